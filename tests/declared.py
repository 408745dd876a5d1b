"""Holds the tables of a result to their declarations."""

import re

from ibmlake.schema import tables_of
from ibmlake.schema.table import EACH_VARIABLE, LEADING


def assert_declared(result):
    """Each table is declared for its kind, and has just the declared columns, in their order."""
    experiment = result.experiment
    under_weather = experiment["kind"] == "ode" and "summary" in result.tables
    declared = tables_of("ensemble" if under_weather else experiment["kind"])
    assert set(result.tables) <= declared.keys()
    for name in result.tables:
        found = "".join(f"{column}," for column in getattr(result, name))
        expected = pattern(declared[name], experiment)
        assert re.fullmatch(expected, found), f"{name} has {found} and not {expected}"


def pattern(table, experiment):
    def each(names):
        return "".join(f"{re.escape(name)}," for name in names)

    lakes = list(experiment.by_model())
    any_variables = f"(({'|'.join(experiment.variables)}),)+"
    named = {
        "KEYS": each(key for key in experiment.sweep.keys if key != "scenario"),
        "VARIABLES": each(experiment.variables) if len(lakes) == 1 else any_variables,
        "FITTED": r"(\w+(\.\w+)+,)+",
        "STATES": any_variables,
        "TRAITS": each(experiment.traits),
    }
    holds = {
        "": True,
        "with `start`": experiment["start"],
        "with scenarios": experiment.scenarios,
        "with species": experiment.species,
        "with a bed": any(lake["bed.depths"] for lake in lakes),
    }
    columns = [*LEADING * table.by_treatment, *table.columns]
    declared = "".join(named.get(c.name, each([c.name])) for c in columns if holds[c.only])
    late = set(experiment.variables) - set(lakes[0].variables)
    return declared + f"(({'|'.join(late)}),)*" * bool(late and EACH_VARIABLE in columns)

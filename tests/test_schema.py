"""The declaration of the result tables. The runs of the built-in experiments are held to it too."""

from collections import Counter
from dataclasses import replace

import pytest

import ibmlake
from ibmlake.experiment.kinds import KINDS
from ibmlake.schema import TABLES, ensemble, tables_of
from ibmlake.schema.table import LEADING, VARIABLES
from ibmlake.study.storing.storage import PARQUET
from tests import declared
from tests.lakes import ROOT, SMALL

EVERYTHING = {
    **SMALL,
    "start": "2001-05-01",
    "keep_individuals": 1,
    "species": {"chara": {}, "elodea": {"growth_rate": 0.2}},
    "bed.depths": [0.5, 1],
    "events": [{"when": {"variable": "population", "above": 22}, "remove": 0.1}],
    "observations.population.points": [[5, 20], [10, 25]],
    "scenarios": [{"name": "clear"}, {"name": "turbid", "turbidity.background": 5}],
    "sweep": {"macrophytes.capacity": [50, 60]},
}


@pytest.fixture(scope="module")
def result():
    return ibmlake.run(EVERYTHING)


def test_the_optional_columns_stand_where_they_are_declared(result):
    assert {"individuals", "events", "depth_limit", "observations"} < {*result.tables}
    assert {"scenario", "date", "species"} < {*result.lineages}
    declared.assert_declared(result)


@pytest.mark.parametrize(
    "change",
    [lambda c: c[:-1], lambda c: [*c, c[0]], lambda c: c[::-1]],
    ids=["undeclared", "missing", "misplaced"],
)
def test_a_wrong_declaration_would_show(result, monkeypatch, change):
    wrong = replace(ensemble.FIT, columns=change(ensemble.FIT.columns))
    monkeypatch.setattr(declared, "tables_of", lambda kind: tables_of(kind) | {"fit": wrong})
    with pytest.raises(AssertionError, match="fit has"):
        declared.assert_declared(result)


def test_every_released_column_is_still_declared():
    for manifest in ROOT.glob("tests/*/*/manifest.json"):
        stored = ibmlake.load_result(manifest.parent)
        experiment = stored.experiment
        named = {"treatment", *experiment.sweep.keys, *experiment.variables, *experiment.traits}
        named |= {*stored.estimates["key"]} if "estimates" in stored.tables else set()
        for name in stored.tables:
            ours = [column.name for column in tables_of(experiment["kind"])[name].columns]
            theirs = [column for column in getattr(stored, name) if column not in named]
            assert theirs == [column for column in ours if column in theirs], name
    assert manifest


def test_the_declarations_are_whole():
    uses = Counter((kind, table.name) for table in TABLES for kind in table.kinds)
    assert {kind for kind, _ in uses} == set(KINDS)
    assert set(uses.values()) == {1}
    assert {table.name for table in TABLES if table.format == "parquet"} == set(PARQUET)
    columns = [*LEADING, *VARIABLES, *(column for table in TABLES for column in table.columns)]
    for text in [*(table.about for table in TABLES), *(column.meaning for column in columns)]:
        assert text.endswith(".")

"""kind = "risk": the chance of a collapse within the run, however small, and the safe limit."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from ibmlake.analysis import pooling
from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.analysis.key_results.risk import key_results, limits_of_scenarios
from ibmlake.engines.interface import Stop
from ibmlake.errors import InputError, SimulationError, counted
from ibmlake.experiment import checks, keys, limits, unused
from ibmlake.experiment.collapse import DENSITY
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.lookup import declaration
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.parameter import INTERVAL, NUMBER, TEXT, Parameter
from ibmlake.report.answer.risk import answer, overview
from ibmlake.report.wording import duration
from ibmlake.schema.risk import CRITICAL, RISK
from ibmlake.study import risks
from ibmlake.study.drawing import pooled_or_all
from ibmlake.study.kinds import Kind
from ibmlake.study.predictions import axis_of
from ibmlake.study.risks import Risk, Sampler
from ibmlake.study.rounds import Rounds
from ibmlake.study.safe_limit import Search, with_value
from ibmlake.study.tasks import Options, Task, joined, notes, of_treatment

_RISK = [name for name in RISK.names() if name != "value"]  # the fields of a `Risk`
_RANGE = [f"risk.range.{name}" for name in ("from", "to", "scale")]

# fmt: off
_KEYS = (
    Parameter("risk.precision", 0.1, at_least=0.005, at_most=0.3,
              meaning="the standard error that is sought, as a share of the chance"),
    Parameter("risk.parameter", None, form=TEXT, meaning="a key whose safe limit is to be found"),
    Parameter("risk.accept", None, at_least=1e-12, at_most=0.5, meaning="the risk at that limit"),
    Parameter("risk.range", None, form=INTERVAL, at_least=None, meaning="where to look for it"),
    Parameter(_RANGE[0], None, at_least=None, meaning="the same as a table: its first end"),
    Parameter(_RANGE[1], None, at_least=None, meaning="its other end"),
    Parameter(_RANGE[2], None, choices=("linear", "log"), meaning="its scale; linear if not set"),
)
# fmt: on


def _span(treatment: Treatment) -> tuple[float, float] | None:
    if treatment["risk.range"] and treatment.chosen.keys() & _RANGE:
        raise InputError("risk.range is given as a list and as a table. Keep one of the two.")
    ends = treatment["risk.range"] or [treatment[key] for key in _RANGE[:2]]
    return None if None in ends else (min(ends), max(ends))


def _check_treatment(treatment: Treatment, treatments: int) -> None:
    key, span = treatment["risk.parameter"], _span(treatment)
    if {name for name in treatment.chosen if name.startswith("risk.")} <= {
        "risk.precision",
        _RANGE[2],
    }:
        return _check_lake(treatment)
    if None in (key, span, treatment["risk.accept"]) or span is None or span[0] == span[1]:
        raise InputError(
            "A search for the safe limit needs parameter, a range of some width and accept, as in "
            'parameter = "turbidity.background", range = [2, 4] and accept = 0.001.'
        )
    declared = declaration(key, treatment.models)
    timed = keys.run_parameter(key) or keys.is_on_the_grid(key)
    if declared.form is not NUMBER or declared.choices or timed:
        raise InputError(f"risk.parameter: {key} cannot take every value in a range. Sweep it.")
    if key in treatment.swept or key in treatment.forcing:
        raise InputError(f"{key} is risk.parameter, and varies a second time. Keep one.")
    if treatment[_RANGE[2]] == "log" and span[0] <= 0:
        raise InputError("risk.range must lie above 0 to have a log scale. Change one of the two.")
    if key.startswith(("forcing.", "events.")) and key not in treatment.chosen:
        raise InputError(f"risk.parameter: the experiment has no {key}. Give it some value first.")
    for end in span:
        at_the_end = with_value(treatment, declared.check(end, f"risk.range: {key}"))
        checks.check_settings(at_the_end)
        _check_lake(at_the_end)
    return None


def _check_lake(treatment: Treatment) -> None:
    checks.check_size(treatment, 0)
    checks.check_steps(treatment)
    _check_start(treatment)
    cells = len(treatment.times) * len(treatment.variables) * risks.batch_size(treatment)
    limits.require(cells, limits.TABLE_ROWS, "recorded numbers at a time", "Raise record_every.")


def _check_start(treatment: Treatment) -> None:
    """Refuse a lake that its settings show to start collapsed. A run notes any other such lake."""
    collapse, founders = treatment.collapse, treatment.initial_count
    starts = {
        DENSITY: founders / treatment["macrophytes.capacity"],
        "population": founders,
        "turbidity": treatment["turbidity.initial"],
        **dict(zip(treatment.states, treatment.lake.water.start[1:], strict=True)),
    }
    start = starts.get(collapse.variable, math.nan)
    if (
        collapse.sign * start < collapse.lower
        and treatment.looked_at[0]
        and 0 not in treatment.lake.schedule.steps
    ):
        cause = f"With {collapse.variable} at {start:g}"
        remedy = "Change its initial value, or collapse.thresholds."
        if collapse.variable in (DENSITY, "population") and collapse.sign > 0:
            cause = f"With {counted(founders, 'founder')}"
            remedy = "Give more, as in macrophytes.initial_density = 1."
        raise InputError(f"{cause} the lake starts collapsed, so its risk is 1. {remedy}")


def _inquiries(experiment: Experiment, options: Options) -> Iterator[Rounds[Tables]]:
    return (_inquiry(experiment, treatment, options) for treatment in experiment.treatments())


def _inquiry(experiment: Experiment, treatment: Treatment, options: Options) -> Rounds[Tables]:
    sampler, tables = Sampler(options), Tables()
    if span := _span(treatment):
        search = Search(treatment, sampler, span, treatment[_RANGE[2]] == "log")
        found = yield from search.critical()
        rows, paths, note = search.rows(), search.tried[-1][1].paths, search.note
        tables["critical"] = pd.DataFrame([found or [math.nan] * 3], columns=CRITICAL.names())
    else:
        risk = yield from sampler.risk(treatment, treatment["risk.precision"])
        rows, paths, note = [(math.nan, risk)], risk.paths, risk.note
    tables["risk"] = pd.DataFrame([_row(*row) for row in rows], columns=RISK.names())
    if paths is not None:
        tables["approach"] = risks.approach(treatment, paths)
    remarks = [note] if note else []
    folds = yield list(_fold_tasks(experiment, treatment))
    return joined([of_treatment(treatment.index, tables), notes(treatment.index, remarks), *folds])


def _row(value: float, risk: Risk) -> tuple[object, ...]:
    return *(getattr(risk, name) for name in _RISK), value


def _fold_tasks(experiment: Experiment, treatment: Treatment) -> Iterator[Task]:
    """The task that finds the ODE's folds, if the lake is steady and a key varies.

    They are sought along the searched key. Without one they are sought along the main swept key,
    once for each combination of the other keys.
    """
    key, span, grid = treatment["risk.parameter"], _span(treatment), experiment.grid
    if not key and grid.keys and (key := grid.main_key) in grid.numeric:
        first = treatment.index in grid.slices(key)[:, 0]
        span = (min(grid.levels[key]), max(grid.levels[key])) if first else None
    changes = treatment.curves or treatment.events or treatment.rules or treatment.subclass
    if span and span[0] < span[1] and not changes and key in checks.continuable(treatment):
        work = partial(_folds, treatment, key, span)
        yield Task("folds", range(treatment.index, treatment.index + 1), work, 0)


def _folds(treatment: Treatment, key: str, span: tuple[float, float], stop: Stop) -> Tables:
    from ibmlake.theory.bifurcation import collapse_folds

    try:
        values = collapse_folds(treatment.lake, axis_of(treatment, [key], span))
    except SimulationError as error:
        return notes(treatment.index, [f"The ODE's fold is left out. {error}"])
    return of_treatment(treatment.index, {"folds": pd.DataFrame({"key": key, "value": values})})


def _headline(dataset: Dataset) -> pd.DataFrame:
    leading = ["treatment", *dataset.experiment.sweep.keys]
    if pooling.is_pooled(dataset.experiment):
        return _pooled_headline(dataset)
    if "critical" in dataset:
        return dataset["critical"].rename(columns={"value": dataset.experiment["risk.parameter"]})
    return dataset["risk"][[*leading, *_RISK]].round({"lakes": 0}).astype({"lakes": int})


def _pooled_headline(dataset: Dataset) -> pd.DataFrame:
    """No quantile may look safer for want of a scenario's risk or limit."""
    experiment, table = dataset.experiment, dataset["risk"]
    if "critical" not in dataset:
        table = table.assign(chance=table["chance"].fillna(table["high"]))
        return pooling.overview(Dataset(experiment, {"risk": table}), "risk", ["chance"])
    table = limits_of_scenarios(dataset)[0].rename_axis("treatment").reset_index(name="value")
    found = pooling.overview(Dataset(experiment, {"critical": table}), "critical", ["value"])
    return found.assign(variable=experiment["risk.parameter"])


def _describe(experiment: Experiment) -> str:
    days = duration(experiment)
    return f"The risk of a collapse within {days}, in {counted(len(experiment), 'treatment')}."


KIND = Kind(
    keys={parameter.name: parameter for parameter in _KEYS},
    has_individuals=True,
    uses={*unused.INDIVIDUALS, "record_every", "thresholds", "collapse"},
    check_treatment=_check_treatment,
    inquiries=_inquiries,
    columns=lambda experiment: {"risk": RISK.names()},
    describe=_describe,
    key_results=key_results,
    answer=answer,
    headline=_headline,
    overview=overview,
    charts=pooled_or_all,
)

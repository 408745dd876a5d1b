"""kind = "risk": the chance of a collapse within the run, however small, and the safe limit."""

import math
from dataclasses import replace

import numpy as np

from ibmlake.errors import InputError, counted
from ibmlake.experiment import checks, keys, limits
from ibmlake.experiment.checks import unused
from ibmlake.experiment.keys.lookup import declaration
from ibmlake.experiment.kinds import Kind
from ibmlake.experiment.parts.collapse import DENSITY
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.parameter import INTERVAL, NUMBER, TEXT, Parameter

_LARGEST_BATCH, _SMALLEST_BATCH, _BYTES = 500, 50, 2e8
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


def search_range(treatment: Treatment) -> tuple[float, float] | None:
    if treatment["risk.range"] and treatment.chosen.keys() & _RANGE:
        raise InputError("risk.range is given as a list and as a table. Keep one of the two.")
    ends = treatment["risk.range"] or [treatment[key] for key in _RANGE[:2]]
    return None if None in ends else (min(ends), max(ends))


def _check_treatment(treatment: Treatment, treatments: int) -> None:
    key, span = treatment["risk.parameter"], search_range(treatment)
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
    cells = len(treatment.times) * len(treatment.variables) * batch_size(treatment)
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


def with_value(treatment: Treatment, value: float) -> Treatment:
    return replace(treatment, swept={**treatment.swept, treatment["risk.parameter"]: value})


def batch_size(treatment: Treatment) -> int:
    """As many lakes as fit into memory together, which follows from the settings alone."""
    one = 200 * treatment.lake.expected_peak + 8 * len(treatment.times) * len(treatment.variables)
    return int(np.clip(_BYTES // one, _SMALLEST_BATCH, _LARGEST_BATCH))


KIND: Kind = Kind(
    keys={parameter.name: parameter for parameter in _KEYS},
    has_individuals=True,
    uses={*unused.INDIVIDUALS, "record_every", "thresholds", "collapse"},
    check_treatment=_check_treatment,
)

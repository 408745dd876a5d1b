"""The keys of an experiment file: those of the run, and those that its models bring."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Annotated, Any

from pydantic import Field

from ibmlake.experiment.kinds import KINDS, kind_named, kind_parameter
from ibmlake.experiment.models import PLANKTON, WATER, Models
from ibmlake.model.declarations import BED, COUPLING, MACROPHYTES, TRAIT, TURBIDITY
from ibmlake.model.parameter import (
    DATE,
    INTERVAL,
    TEXT,
    TEXTS,
    WHOLE,
    Form,
    Number,
    Parameter,
)
from ibmlake.model.plants.interface import PlantModel

COUNTERPARTS = ("fixed", "distribution", "stepped", "lande", "corrected", "driven")
YEAR, DAYS_IN_A_YEAR = "year", 365.0

_PAIR = Form("two numbers [collapse, recovery]", tuple[Number, Number])
_MONTHS = Form(
    "a list of whole numbers",
    Annotated[tuple[WHOLE.annotation, ...], Field(min_length=1)],  # type: ignore[name-defined]
)


class Period(Parameter):
    """A number of days, or a year of the calendar."""

    @property
    def allowed(self) -> str:
        return f'{super().allowed}, or "{YEAR}"'

    def check(self, value: Any, key: str | None = None) -> Any:
        if isinstance(value, str) and value == YEAR:
            return YEAR
        return super().check(value, key)


# fmt: off
RUN = (
    Parameter("title", None, form=TEXT, meaning="heading of the report"),
    Parameter("question", None, form=TEXT, meaning="opens the report, above its answer"),
    Parameter("kind", "ensemble", choices=KINDS, meaning="what to compute"),
    Parameter("start", None, form=DATE,
              meaning="date of time 0; with it, a time may be given as a date"),
    Parameter("duration", 99.0, unit="d", above=0, meaning="length of a run"),
    Parameter("dt", 1.0, unit="d", above=0, meaning="time step of the individuals"),
    Parameter("record_every", 1.0, unit="d", above=0,
              meaning="time between records; 0 and the duration are always recorded"),
    Parameter("replicates", 1000, form=WHOLE, at_least=1, meaning="lakes per treatment"),
    Parameter("seed", None, form=WHOLE,
              meaning="seed of all random draws; drawn and recorded if not set"),
    Parameter("stream", None, form=WHOLE,
              meaning="which of the seed's independent sets of draws the lakes take, 0 if not "
              "set; a scenario may have its own"),
    Parameter("keep_series", 200, form=WHOLE,
              meaning="replicates per treatment kept in full, which give the quantiles; "
              "for ode, the treatments whose series are kept"),
    Parameter("keep_individuals", 0, form=WHOLE,
              meaning="replicates per treatment whose every plant is recorded"),
    Parameter("counterparts", COUNTERPARTS[:3], form=TEXTS, choices=COUNTERPARTS,
              meaning="the deterministic models to set beside the ensemble"),
    Parameter("tolerance", 0.05, above=0,
              meaning="the gap that a verdict accepts, as a share of the variable's scale"),
    Parameter("thresholds", (0.1, 0.5), form=INTERVAL, above=0,
              meaning="a lake collapses when N/K falls below the first, and recovers when it "
              "passes the second"),
    Parameter("window", None, unit="d", form=INTERVAL,
              meaning="span of the statistics of cycles; the second half if not set"),
    Parameter("until", "duration", choices=("duration", "equilibrium"),
              meaning="for ode: whether a run may stop early"),
    Parameter("scenario", None, form=TEXT,
              meaning="name of a scenario; if set, only that one is run"),
    Parameter("claims", None, form=TEXT,
              meaning="built-in experiment whose published claims are tested on the result"),
    Parameter("plant_class", None, form=TEXT,
              meaning="written by ibmlake when a subclass of Macrophyte was run"),
    Parameter("lake_class", None, form=TEXT,
              meaning="written by ibmlake when a subclass of LakeModel was run"),
    Parameter("reporters", None, form=TEXTS,
              meaning="written by ibmlake: the variables that such a subclass records"),
    Parameter("collapse.variable", "density", form=TEXT,
              meaning="what a collapse is judged by: any recorded variable, or the density N/K"),
    Parameter("collapse.thresholds", None, form=_PAIR, at_least=None,
              meaning="a lake collapses past the first, and recovers past the second; for the "
              "density, `thresholds` if not set"),
    Parameter("collapse.months", None, form=_MONTHS, at_least=1, at_most=12,
              meaning="the months in which the lake is judged; all if not set"),
    Parameter("early_warning.variable", "population", form=TEXT, meaning="the series to watch"),
    Parameter("early_warning.window", 0.5, above=0, below=1,
              meaning="rolling window, as a share of the record before the collapse"),
    Parameter("early_warning.bandwidth", 0.1, above=0, at_most=1,
              meaning="sd of the detrending kernel, as a share of that record"),
    Parameter("early_warning.lead", 100.0, unit="d",
              meaning="time left out before a collapse, so that the fall itself gives no warning"),
)

RAMP = {
    "rate": Parameter("rate", None, meaning="change per day towards `to`; 0 stays at `from`"),
    "delay": Parameter("delay", 0.0, unit="d", meaning="time at which the ramp begins"),
    "repeat": Period("repeat", None, unit="d", above=0, meaning="period of the points"),
}

SEASON = {
    "amplitude": Parameter("amplitude", None, meaning="how far it rises above its `mean`"),
    "period": Period("period", 365.0, unit="d", above=0, meaning="time from peak to peak"),
    "peak": Parameter("peak", 0.0, unit="d", at_least=None, meaning="a time at which it peaks"),
}

NOISE = {
    "sd": Parameter("sd", None, at_most=3, meaning="sd of the logarithm of the key's value"),
    "correlation_time": Parameter("correlation_time", None, unit="d",
                                  meaning="time in which its autocorrelation falls to 1/e"),
}

OBSERVATION = {
    "error": Parameter("error", "normal", choices=("normal", "lognormal"),
                       meaning="whether the error is added to the true value or multiplies it"),
    "sd": Parameter("sd", None, above=0,
                    meaning="sd of that error, or of its logarithm; estimated if not set"),
}
# fmt: on

RUN_PARAMETERS = {parameter.name: parameter for parameter in RUN}
OF_A_SCENARIO = ("dt", "stream")  # the keys of the run that may differ between scenarios
_PLANT_MODEL = Parameter(
    "model", None, form=TEXT, constant=True, meaning="a .py file; the standard plant if not set"
)
_PLANKTON_MODEL = Parameter(
    "model", None, form=TEXT, constant=True, meaning="a published model, or a .py file"
)
_WATER_MODEL = Parameter(
    "model", None, form=TEXT, constant=True, meaning="a built-in water model, or a .py file"
)

STARTS = ("plankton.initial", "water.initial")  # Each can be swept as a whole table.
MODEL_KEY = r"(?:(?:species\.[^.]+\.)?traits\.[^.]+|species\.[^.]+|[^.]+)\.[^.]+"
SPECIES_KEY = re.compile(r"species\.([^.]+)\.(.+)")
FORCING_KEY = re.compile(rf"forcing\.({MODEL_KEY})\.(.+)")
NOISE_KEY = re.compile(rf"noise\.({MODEL_KEY})\.(.+)")
WEATHER_KEY = re.compile(r"noise\..+|events\.\d+\.rate")
EVENT_KEY = re.compile(r"events\.(\d{1,6})\.([^.]+)(?:\.(.+))?")

# Ways of saying the same thing. Giving one replaces the others.
_CONFLICTS = (
    (("initial_count",), ("initial_density",)),
    (("initial_range", "initial_shape"), ("initial_mean", "initial_sd"), ("founders",)),
    (("depths", "shares"), ("table",)),
)


def run_parameters() -> dict[str, Parameter]:
    """The keys of the run, with those of each kind's own table. This imports every kind."""
    return RUN_PARAMETERS | {key: p for name in KINDS for key, p in kind_named(name).keys.items()}


def run_parameter(key: str) -> Parameter | None:
    return RUN_PARAMETERS.get(key) or kind_parameter(key)


def is_on_the_grid(key: str) -> bool:
    """Whether its value must be a whole number of time steps."""
    return key.endswith((".time", ".every"))


def of_species(name: str, shared: str) -> str:
    """A species' own form of a key of [macrophytes] or [traits]."""
    return f"species.{name}.{shared.removeprefix('macrophytes.')}"


def shared_key(key: str) -> str:
    """The key of [macrophytes] or [traits] behind a species' own. Any other key stays as it is."""
    if key.startswith("species.") and (found := SPECIES_KEY.fullmatch(key)):
        return found[2] if found[2].startswith("traits.") else f"macrophytes.{found[2]}"
    return key


@cache
def model_parameters(models: Models) -> dict[str, Parameter]:
    """The declarations of a lake with these models, by dotted key.

    A key that several plant models have is declared as by the first of them.
    """
    declared: dict[str, Parameter] = {}
    for plant in models.plants:
        declared |= {k: p for k, p in plant_parameters(plant).items() if k not in declared}
    tables = {"turbidity": TURBIDITY, "bed": BED, "coupling": COUPLING}
    declared |= {f"{table}.{p.name}": p for table, listed in tables.items() for p in listed}
    declared |= {PLANKTON: _PLANKTON_MODEL, WATER: _WATER_MODEL}
    if module := models.module:
        declared |= {f"{models.module_table}.{p.name}": p for p in module.parameters}
        for state in module.states:
            declared[f"{models.module_table}.initial.{state.name}"] = Parameter(
                f"initial.{state.name}",
                state.initial,
                unit=state.unit,
                meaning=f"{state.meaning} at time 0",
                constant=True,
            )
    return {key: p for key, p in declared.items() if key not in replaced_by_water(models)}


@cache
def plant_parameters(plant: PlantModel) -> dict[str, Parameter]:
    """The keys of [macrophytes] and [traits] for this model."""
    tables = {
        "macrophytes": (_PLANT_MODEL, *MACROPHYTES, *plant.parameters),
        **{f"traits.{name}": (*TRAIT, *plant.trait_parameters) for name in plant.all_traits},
    }
    return {f"{table}.{p.name}": p for table, listed in tables.items() for p in listed}


def replaced_by_water(models: Models) -> list[str]:
    """The keys that a lake with this water model does not have, because they could not act."""
    if not models.water:
        return []
    of_the_target = ["turbidity.background", "turbidity.half_saturation"]
    of_plankton = [f"coupling.{parameter.name}" for parameter in COUPLING]
    return [*of_the_target, *of_plankton] if models.water.turbidity else of_plankton


@cache
def disputed_defaults(models: Models) -> dict[str, Any]:
    """Where the species' models give one key different defaults, the default of each species."""
    shared, own = model_parameters(models), [(n, plant_parameters(m)) for n, m in models.species]
    disputed = {k for _, each in own for k, p in each.items() if p.default != shared[k].default}
    return {
        of_species(name, key): parameter.default
        for name, each in own
        for key, parameter in each.items()
        if key in disputed
    }


def conflicting_keys(key: str, among: Iterable[str]) -> list[str]:
    """Those of the keys that describe the same founders or bed as `key` does, in another way."""
    others = _other_ways(key)
    return [other for other in among if other.startswith(others)] if others else []


@cache
def _other_ways(key: str) -> tuple[str, ...]:
    for ways in _CONFLICTS:
        for way in ways:
            tables = r"macrophytes|bed|(?:species\.[^.]+\.)?traits\.\w+|species\.[^.]+"
            found = re.fullmatch(rf"({tables})\.({'|'.join(way)})(\..*)?", key)
            if found:
                return tuple(f"{found[1]}.{name}" for w in ways if w != way for name in w)
    return ()

"""The keys of an experiment file that are not the model's own, and the look-up of any key."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Annotated, Any

from pydantic import Field

from ibmlake.errors import InputError, suggest
from ibmlake.experiment.kind import KINDS, kind_named, kind_parameter
from ibmlake.experiment.models import PLANKTON, PLANT, Models
from ibmlake.model.declarations import BED, COUPLING, MACROPHYTES, TRAIT, TURBIDITY
from ibmlake.model.parameter import (
    DATE,
    FLAG,
    INTERVAL,
    TEXT,
    TEXTS,
    WHOLE,
    Form,
    Number,
    Parameter,
)

COUNTERPARTS = ("fixed", "distribution", "stepped", "lande", "corrected", "driven")
YEAR, DAYS_IN_A_YEAR = "year", 365.0

_PAIR = Form("two numbers [collapse, recovery]", tuple[Number, Number])
_MONTHS = Form(
    "a list of whole numbers",
    Annotated[tuple[WHOLE.annotation, ...], Field(min_length=1)],  # type: ignore[name-defined]
)
_NAME = Form("some text in quotes", Annotated[str, Field(strict=True, pattern=r"\S")])


class Period(Parameter):
    """A number of days, or a year of the calendar."""

    @property
    def allowed(self) -> str:
        return f'{super().allowed}, or "{YEAR}"'

    def check(self, value: Any, key: str | None = None) -> Any:
        if isinstance(value, str) and value == YEAR:
            return YEAR
        return super().check(value, key)


class Addition(Parameter):
    """An amount that an event adds to a state, which must not become negative."""

    def check(self, value: Any, key: str | None = None) -> Any:
        if isinstance(value, int | float) and value < 0:
            raise InputError(
                f"{key} = {value:g} is not possible, because an event cannot subtract. To clear "
                'the water or thin the plankton, use set, as in set = { "turbidity.background" = '
                "1 } or with a higher loss rate, and set the key back with a second event."
            )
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

EVENT = {
    "name": Parameter("name", None, form=_NAME, meaning="what answers and figures call it"),
    "time": Parameter("time", None, unit="d", meaning="when it happens"),
    "every": Period("every", None, unit="d", above=0,
                    meaning="time until it happens again; for a rule, while its condition holds"),
    "rate": Parameter("rate", None, unit="1/d", meaning="how often it happens, at random times"),
    "when.variable": Parameter("when.variable", None, form=TEXT,
                               meaning="the recorded variable that sets it off"),
    "when.above": Parameter("when.above", None, at_least=None, meaning="by coming above this"),
    "when.below": Parameter("when.below", None, at_least=None, meaning="by coming below this"),
    "once": Parameter("once", False, form=FLAG,
                      meaning="with `when` or `rate`: only the first time counts"),
    "plant": Parameter("plant", 0, form=WHOLE, meaning="new founders"),
    "remove": Parameter("remove", 0.0, at_most=1, meaning="each plant's chance of being removed"),
    "species": Parameter("species", None, form=TEXT,
                         meaning="the species to plant or remove; all are removed if not set"),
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
_ADDITION = Addition("add", None, meaning="amount added to a state")
_STARTS = Form("a table such as { A = 1, Z = 0.1 }", dict[str, Number])

MODEL_KEY = r"(?:(?:species\.[^.]+\.)?traits\.[^.]+|species\.[^.]+|[^.]+)\.[^.]+"
SPECIES_KEY = re.compile(r"species\.([^.]+)\.(.+)")
_OF_THE_WHOLE_LAKE = ("capacity", "rule", "shared_founders", "model")
FORCING_KEY = re.compile(rf"forcing\.({MODEL_KEY})\.(.+)")
NOISE_KEY = re.compile(rf"noise\.({MODEL_KEY})\.(.+)")
WEATHER_KEY = re.compile(r"noise\..+|events\.\d+\.rate")
EVENT_KEY = re.compile(r"events\.(\d{1,6})\.([^.]+)(?:\.(.+))?")

# Ways of saying the same thing. Giving one replaces the others.
_RIVALS = (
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
    """The declarations of a lake with these models, by dotted key."""
    plant, plankton = models
    tables = {
        "macrophytes": (_PLANT_MODEL, *MACROPHYTES, *plant.parameters),
        **{f"traits.{name}": (*TRAIT, *plant.trait_parameters) for name in plant.all_traits},
        **{"turbidity": TURBIDITY, "bed": BED, "coupling": COUPLING, "plankton": [_PLANKTON_MODEL]},
    }
    declared = {f"{table}.{p.name}": p for table, listed in tables.items() for p in listed}
    if plankton:
        declared |= {f"plankton.{p.name}": p for p in plankton.parameters}
        for state in plankton.states:
            declared[f"plankton.initial.{state.name}"] = Parameter(
                f"initial.{state.name}",
                state.initial,
                unit=state.unit,
                meaning=f"{state.meaning} at time 0",
                constant=True,
            )
    return declared


def declaration(key: str, models: Models) -> Parameter:
    """What `key` may be, or an InputError that offers the nearest valid key."""
    declared, plankton = model_parameters(models), models.plankton
    if found := declared.get(key) or run_parameter(key):
        return found
    if own := SPECIES_KEY.fullmatch(key):
        return _species_declaration(key, own[1], models)
    if key == "plankton.initial" and plankton:
        return Parameter(key, None, form=_STARTS, meaning="the starting state", constant=True)
    if forced := FORCING_KEY.fullmatch(key):
        target = changeable(forced[1], models)
        levels = dict.fromkeys(("from", "to", "mean"), target)
        return _pick(key, forced[2], levels | RAMP | SEASON, ("points", "file"))
    if noisy := NOISE_KEY.fullmatch(key):
        _require_open_range(noisy[1], changeable(noisy[1], models))
        return _pick(key, noisy[2], NOISE, ())
    if event := EVENT_KEY.fullmatch(key):
        return _event_declaration(key, event[2], event[3], models)
    if key.startswith("forcing."):
        raise InputError(
            f"'{key}' needs a dotted model key and a table, such as "
            '"turbidity.background" = { points = [[0, 2], [100, 5]] }.'
        )
    if key.partition(".")[0] == "noise":
        raise InputError(
            f"'{key}' needs a dotted model key and a table. Under [noise], write for instance "
            '"turbidity.background" = { sd = 0.25, correlation_time = 30 }.'
        )
    if key.startswith("plankton.") and plankton is None:
        raise InputError(f"'{key}' needs a plankton model. Name one in {PLANKTON}.")
    trait = key.split(".")[1] if key.startswith("traits.") else None
    if trait and trait not in models.plant.all_traits:
        raise InputError(
            f"There is no key '{key}': the plant model {models.plant.name} has no trait '{trait}'. "
            f"{suggest(trait, models.plant.all_traits)} For traits of your own, see {PLANT}."
        )
    raise InputError(f"There is no key '{key}'. {_nearest(key, [*declared, *run_parameters()])}")


def changeable(key: str, models: Models) -> Parameter:
    """The declaration of a key that is to change during a run."""
    parameter = declaration(key, models)
    of_the_model = shared_key(key) in model_parameters(models)
    if not of_the_model or parameter.constant or not parameter.is_number:
        raise InputError(
            f"{key} cannot change during a run. Give it one value, or sweep it. "
            "Forcing and events take the rates and the environment of the model."
        )
    return parameter


def rivals(key: str, among: Iterable[str]) -> list[str]:
    """Those of the keys that describe the same founders or bed as `key` does, in another way."""
    others = _other_ways(key)
    return [other for other in among if other.startswith(others)] if others else []


@cache
def _other_ways(key: str) -> tuple[str, ...]:
    for ways in _RIVALS:
        for way in ways:
            tables = r"macrophytes|bed|(?:species\.[^.]+\.)?traits\.\w+|species\.[^.]+"
            found = re.fullmatch(rf"({tables})\.({'|'.join(way)})(\..*)?", key)
            if found:
                return tuple(f"{found[1]}.{name}" for w in ways if w != way for name in w)
    return ()


def _species_declaration(key: str, name: str, models: Models) -> Parameter:
    declared, shared = model_parameters(models), shared_key(key)
    last = shared.removeprefix("macrophytes.")
    last = f"bed.{last}" if f"bed.{last}" in declared and shared not in declared else last
    elsewhere = shared not in declared and (last in declared or run_parameter(last))
    if elsewhere or last in _OF_THE_WHOLE_LAKE:
        place = last if elsewhere else shared
        raise InputError(f"{key}: this belongs to the whole lake. Give it once, as {place}.")
    if shared not in declared:
        of_plants = [k for k in declared if k.startswith(("macrophytes.", "traits."))]
        known = [
            of_species(name, k) for k in of_plants if k.split(".")[1] not in _OF_THE_WHOLE_LAKE
        ]
        raise InputError(f"There is no key '{key}'. {suggest(key, known)}")
    return declared[shared]


def _event_declaration(key: str, action: str, target: str | None, models: Models) -> Parameter:
    plankton = models.plankton
    if action == "set" and target:
        return changeable(target, models)
    if action == "add" and target:
        states = ["turbidity", *(state.name for state in (plankton.states if plankton else ()))]
        if target not in states:
            raise InputError(f"{key}: there is no state '{target}'. {suggest(target, states)}")
        return _ADDITION
    if action in ("set", "add"):
        raise InputError(f'{key} must be a table, such as {action} = {{ "name" = 0.1 }}.')
    if action == "when" and not target:
        raise InputError(
            f'{key} must be a table, such as when = {{ variable = "turbidity", above = 4 }}.'
        )
    option = "once" if (action, target) == ("when", "once") else key.split(".", 2)[2]
    return _pick(key, option, EVENT, ("set", "add"))


def _require_open_range(key: str, parameter: Parameter) -> None:
    """Noise multiplies a value by any factor above 0."""
    upper = parameter.at_most, parameter.below
    if upper != (None, None) or parameter.at_least or parameter.above or parameter.form is WHOLE:
        raise InputError(
            f"{key} must be {parameter.allowed}, which noise would not keep to. "
            "Put the noise on a key without such a limit."
        )


def _pick(
    key: str, option: str, options: Mapping[str, Parameter], others: Iterable[str]
) -> Parameter:
    if option not in options:
        raise InputError(f"There is no key '{key}'. {suggest(option, [*options, *others])}")
    return replace(options[option], constant=True)


def _nearest(key: str, keys: list[str]) -> str:
    """A key in the wrong table is the commonest slip, so an exact last part wins."""
    last = key.rpartition(".")[2]
    if key not in keys and last in RUN_PARAMETERS and f"macrophytes.{last}" not in keys:
        return f"Did you mean '{last}'? It belongs above the first [table] of the file."
    if key == "species" or re.fullmatch(r"species\.[^.]+", key):
        return "Give each species a table of its own, such as [species.chara]."
    if key in (
        "macrophytes",
        "turbidity",
        "traits",
        "plankton",
        "coupling",
        "bed",
        "collapse",
        "labels",
    ):
        return f"Write [{key}] on a line of its own, with its keys below."
    if "." not in key:
        key = next((known for known in keys if known.endswith(f".{last}")), key)
    return suggest(key, [known for known in keys if known.endswith(f".{last}")] or keys)

"""The words on axes and above panels. They come from [labels], or else from the declarations."""

import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ibmlake.errors import InputError
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.design.sweep import cell
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys import (
    EVENT_KEY,
    FORCING_KEY,
    NOISE_KEY,
    SEASON,
    SPECIES_KEY,
    STARTS,
    shared_key,
)
from ibmlake.experiment.keys.labels import Label
from ibmlake.experiment.keys.lookup import declaration
from ibmlake.experiment.kinds import has_range
from ibmlake.experiment.models import Models
from ibmlake.experiment.parts.calendar import is_moment, spelled
from ibmlake.lake.variables import ALL, WATER_OUTPUT, WATER_STATE, Variable
from ibmlake.model.parameter import Parameter
from ibmlake.model.plants import standard
from ibmlake.report.words.terminal import printable

TIME = "Time (d)"
COUNTERPART_NAMES = {
    "fixed": "classical ODE (fixed traits)",
    "distribution": "evolving ODE",
    "stepped": "stepped ODE",
    "corrected": "corrected ODE (to order 1/K)",
    "driven": "driven ODE (in the lakes' weather)",
    "lande": "Lande ODE",
}
_VARIABLES = {
    "population": "Plants",
    "turbidity": "Turbidity",
    "extinct_share": "Share extinct",
}
# For the keys whose declared meaning is a definition, and no name. {} is the trait.
_NAMES = {
    "dt": "time step",
    "macrophytes.capacity": "capacity",
    "macrophytes.initial_density": "founders' share of capacity",
    "macrophytes.immigration": "immigration",
    "macrophytes.model": "plant model",
    "traits.initial_range": "founders' range of {}",
    "traits.initial_shape": "founders' beta shape",
    "traits.initial_mean": "founders' mean {}",
    "traits.initial_sd": "founders' SD of {}",
    "traits.mutation_sd": "mutation SD of {}",
    "traits.bounds": "bounds of {}",
    "traits.environment_sd": "environmental SD of {}",
    "traits.segregation_sd": "segregation SD of {}",
    "turbidity.background": "background turbidity",
    "turbidity.rate": "response rate of turbidity",
    "turbidity.half_saturation": "plant density that halves turbidity",
    "bed.depths": "depths",
    "bed.shares": "shares of the bed",
    "bed.dispersal": "dispersal",
    "bed.exponent": "exponent of depth",
    "plankton.initial": "start",
    "water.initial": "start",
    "water.model": "water model",
}
_STANDARD_PLANT = {
    "macrophytes.growth_rate": "growth rate",
    "macrophytes.death_rate": "death rate",
    "macrophytes.tolerance": "turbidity tolerance",
    "traits.effect": "effect of {}",
    "traits.cost": "cost of {}",
    "traits.optimum": "cost-free value of {}",
}
_EVENT_PARTS = {
    "plant": "plants put in",
    "remove": "share removed",
}
_EVENT_TIMING = {"time": "time", "every": "interval", "rate": "rate"}


def plain(text: str) -> str:
    """A user's text, such that Matplotlib shows it as it is.

    It would take what stands between dollar signs for mathematics, and would leave out of a legend
    whatever begins with an underscore.
    """
    text = printable(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def slug(text: str) -> str:
    """The text as part of a figure's name. The letters of every script are kept."""
    letters = (letter if f"_{letter}".isidentifier() else " " for letter in text)
    return "-".join("".join(letters).split())


def capital(text: str) -> str:
    """The text with a capital first letter. A word such as pH stays as it is."""
    return text if text[1:2].isupper() else text[:1].upper() + text[1:]


def variable(experiment: Experiment, name: str, *, width: int = 200) -> str:
    """The label of a recorded variable on an axis."""
    if quantity := _quantity(experiment, name):
        words = _with_unit(_clause(quantity.meaning) or name, quantity.unit)
        return textwrap.fill(plain(capital(words)), width)
    found = experiment.recorded.get(name)
    if found is None:
        return _VARIABLES.get(name) or capital(_spaced(name))
    whole = _VARIABLES.get(found.quantity) or capital(_spaced(found.quantity))
    if found.statistic:
        whole = (
            f"{'Mean' if found.statistic == 'mean' else 'SD of'} {_spaced(found.quantity)} trait"
        )
    if found.species != ALL:
        return f"{whole} of {_spaced(experiment.species[found.species])}"
    if found.zone != ALL:
        depths = next(each.depths for each in experiment.by_model() if name in each.variables)
        return f"{whole} at {depths[found.zone]:g} m"
    return whole


def state(experiment: Experiment, name: str) -> str:
    """A variable within a phrase, without its unit."""
    quantity = _quantity(experiment, name)
    if quantity:
        return plain(_clause(quantity.meaning) or name)
    text = variable(experiment, name)
    return text if text[1:2].isupper() else text[:1].lower() + text[1:]


def axis(experiment: Experiment, key: str) -> str:
    """The label of a setting on an axis."""
    return capital(_with_unit(words(experiment, key), unit(experiment, key)))


def words(experiment: Experiment, key: str) -> str:
    """What a key is called. If two swept keys are called the same, each also gets its own name."""
    name = _words(experiment, key)
    twins = any(
        _words(experiment, other) == name for other in experiment.sweep.keys if other != key
    )
    return plain(f"{name} ({key})" if twins and key in experiment.sweep.keys else name)


def is_dated(experiment: Experiment, key: str) -> bool:
    """Whether the values of this key are shown as dates."""
    return experiment["start"] is not None and is_moment(key)


def day(experiment: Experiment, time: float) -> str:
    """Such as "day 150", or with a calendar "2001-05-31"."""
    return spelled(experiment["start"], time) if experiment["start"] else f"day {time:,.10g}"


def level(experiment: Experiment, key: str, setting: Any) -> str:
    """One value of a swept key."""
    if word := label(experiment, key).word(setting):
        return plain(word)
    return day(experiment, setting) if is_dated(experiment, key) else _value(setting)


def label(experiment: Experiment, key: str) -> Label:
    """What [labels] has for this key, which may be nothing."""
    return experiment.labels.get(key, Label())


def is_in_words(experiment: Experiment, key: str) -> bool:
    """Whether this key is swept, and [labels] has a word for each of its values."""
    levels = experiment.swept_levels.get(key, ())
    return bool(levels) and all(map(label(experiment, key).word, levels))


def unit(experiment: Experiment, key: str) -> str:
    if is_dated(experiment, key) or is_in_words(experiment, key):
        return ""
    if (forced := FORCING_KEY.fullmatch(key)) and forced[2] == "rate":
        return f"{unit(experiment, forced[1])} per day".strip()
    if (event := EVENT_KEY.fullmatch(key)) and event[2] == "add":
        quantity = _quantity(experiment, event[3])
        return plain(quantity.unit) if quantity else ""
    declared = _declared(experiment.example.models, key)
    return plain(declared.unit) if declared and not key.endswith("initial_count") else ""


def _words(experiment: Experiment, key: str) -> str:
    if name := label(experiment, key).name:
        return name
    if forced := FORCING_KEY.fullmatch(key):
        part = {"rate": "speed", "from": "start", "to": "end"}.get(forced[2], forced[2])
        several, which = len(experiment.example.forcing) > 1, _words(experiment, forced[1])
        if part in ("mean", *SEASON):
            return f"seasonal {part} of {which}" if several else f"seasonal {part}"
        return f"{part} of the ramp in {which}" if several else f"{part} of the ramp"
    if noisy := NOISE_KEY.fullmatch(key):
        part = "SD" if noisy[2] == "sd" else _spaced(noisy[2])
        if len(experiment.example.noises) > 1:
            return f"{part} of the noise in {_words(experiment, noisy[1])}"
        return f"{part} of the noise"
    if event := EVENT_KEY.fullmatch(key):
        return _event_words(experiment, int(event[1]), event[2], event[3])
    models = experiment.example.models
    if own := SPECIES_KEY.fullmatch(key):
        alone = models._replace(plant=models.plant_of(own[1]), species=())
        return f"{_spaced(own[1])}: {_model_words(experiment, shared_key(key), alone)}"
    return _model_words(experiment, key, models)


def _model_words(experiment: Experiment, key: str, models: Models) -> str:
    last = key.rpartition(".")[2]
    trait = _spaced(key.split(".")[1]) if key.startswith("traits.") else ""
    names = _NAMES | (_STANDARD_PLANT if standard.MODEL in models.plants else {})
    if name := names.get(f"traits.{last}" if trait else key):
        if trait and "{}" not in name and len(experiment.traits) > 1:
            return f"{name} ({trait})"
        return name.format(trait)
    if key.rpartition(".")[0] in STARTS:
        return f"initial {state(experiment, last)}"
    declared = _declared(models, key)
    name = _clause(declared.meaning) if declared and declared.is_number else ""
    name = name or _spaced(last)
    return f"{name} ({trait})" if trait else name


def _event_words(experiment: Experiment, number: int, action: str, target: str | None) -> str:
    name = experiment.given.get(f"events.{number}.name")
    if action in _EVENT_TIMING:
        return f"{_EVENT_TIMING[action]} of {name or 'the event'}"
    if action == "when":
        return f"{'variable' if target == 'variable' else 'threshold'} of {name or 'the rule'}"
    if action == "set" and target and name:
        return f"{_words(experiment, target)} after {name}"
    timed = f"events.{number}.time"
    if action == "set" and target:
        varies = timed in experiment.varied or has_range(
            experiment.given, experiment["kind"], timed
        )
        when = None if varies else experiment.given.get(timed)
        since = (
            f"from {day(experiment, when)}" if isinstance(when, int | float) else "after the event"
        )
        return f"{_words(experiment, target)} {since}"
    done = _EVENT_PARTS.get(action, _spaced(action))
    if action == "add" and target:
        done = f"{state(experiment, target)} added"
    if action == "multiply" and target:
        done = f"factor for {state(experiment, target)}"
        return f"{done} in {name}" if name else done
    return f"{done} by {name}" if name else done


def _declared(models: Models, key: str) -> Parameter | None:
    try:
        return declaration(key, models)
    except InputError:  # not every swept column is a key of the first model
        return None


def _quantity(experiment: Experiment, name: str) -> Variable | None:
    """A variable that a plankton or water model declares."""
    found = experiment.recorded.get(name)
    return found if found and found.source in (WATER_STATE, WATER_OUTPUT) else None


def _clause(meaning: str) -> str:
    """The name in a meaning: "r, the net growth; 0 is none" gives "net growth"."""
    named = re.sub(r"^(?:\w{1,2}|\w+_\w+)[,:] ", "", meaning)
    return re.split(r"[;,:] ", named)[0].removeprefix("the ")


def _spaced(name: str) -> str:
    return plain(name.replace("_", " "))


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({_raised(unit)})" if unit else name


def _raised(unit: str) -> str:
    return re.sub(r"(?<=m)[23]\b", lambda power: "²³"[int(power[0]) - 2], unit)


def _value(setting: Any) -> str:
    return plain(f"{setting:.4g}" if isinstance(setting, float) else str(cell(setting)))


def setting(experiment: Experiment, key: str, value: Any) -> str:
    """Such as "fish biomass = 8 mg/L", or "varied founders"."""
    name, shown = words(experiment, key), level(experiment, key, value)
    if key == SCENARIO:
        return shown
    own = label(experiment, key)
    if own.name and own.word(value):
        return f"{shown} {name}"
    if own.word(value) or isinstance(value, str | Mapping) or is_dated(experiment, key):
        return f"{name}: {shown}"
    after = re.sub(r"^1/d$", "per day", _raised(unit(experiment, key)))
    span = key.replace(".initial_shape", ".initial_range")
    if span != key and not any(other.endswith("_range") for other in experiment.sweep.keys):
        (a, b), (low, high) = np.broadcast_to(value, 2), experiment.example[span]
        after = f"(SD {(high - low) * (a * b / (a + b + 1)) ** 0.5 / (a + b):.2g})"
    return f"{name} = {shown} {after}".rstrip()


def settings(experiment: Experiment, swept: Mapping[str, Any], *, width: int = 0) -> str:
    """A line for each setting, or all in one if they fit the `width`."""
    parts = [setting(experiment, key, value) for key, value in swept.items()]
    return (", " if len(", ".join(parts)) <= width else "\n").join(parts)


def treatment(
    experiment: Experiment, index: int, *, without: Iterable[str] = (), width: int = 0
) -> str:
    """What sets a treatment apart, leaving out keys that the figure shows otherwise."""
    grid, hidden = experiment.sweep, set(without)
    swept = grid.values(int(index))
    return settings(experiment, {k: v for k, v in swept.items() if k not in hidden}, width=width)

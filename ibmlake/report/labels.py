"""The words on axes and above panels."""

import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys import declaration
from ibmlake.experiment.sweep import cell
from ibmlake.model.plankton.interface import Output, State

_VARIABLES = {
    "population": "Plants",
    "turbidity": "Turbidity",
    "extinct_share": "Share extinct",
}
_SYMBOLS = {
    "turbidity.background": "T0",
    "turbidity.initial": "initial T",
    "macrophytes.capacity": "capacity",
    "macrophytes.initial_count": "founders",
    "plankton.initial": "start",
    "traits.shade.initial_mean": "founders' shade",
}
_AXES = {"turbidity.background": "Background turbidity T0", "macrophytes.capacity": "Capacity K"}
TIME = "Time (d)"


def plain(text: str) -> str:
    """Matplotlib would take what stands between dollar signs for mathematics."""
    return text.replace("$", r"\$")


def slug(text: str) -> str:
    """For a file name."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", text).strip("-")


def variable(experiment: Experiment, name: str, *, width: int = 30) -> str:
    for model in experiment.plankton_models:
        quantities: list[State | Output] = [*model.states, *model.outputs]
        for quantity in quantities:
            if quantity.name == name:
                unbroken = quantity.unit.replace(" ", "\u00a0")
                return textwrap.fill(_described(name, quantity.meaning, unbroken), width)
    if name in (*experiment.example.plant.sums, *(experiment["reporters"] or ())):
        return plain(name)
    for subset in {subset for each in experiment.by_model() for subset in each.subsets}:
        if (whole := name.removesuffix(f"_{subset}")) != name and whole in experiment.variables:
            return f"{variable(experiment, whole)}, {subset}"
    trait, _, statistic = name.rpartition("_")
    return _VARIABLES.get(name) or f"{'Mean' if statistic == 'mean' else 'SD of'} {trait} trait"


def axis(experiment: Experiment, key: str) -> str:
    """For a setting along an axis. A number of the plankton goes by its meaning."""
    if key.startswith("forcing.") and key.endswith(".rate"):
        return plain(f"Speed of the ramp in {key[len('forcing.') : -len('.rate')]} (per day)")
    declared = declaration(key, experiment.example.models)
    if key.rpartition(".")[0] == "plankton" and declared.is_number:
        return _described(declared.name, declared.meaning, declared.unit)
    return plain(_AXES.get(key, key) + f" ({declared.unit})" * bool(declared.unit))


def _described(name: str, meaning: str, unit: str) -> str:
    meaning = meaning.partition(";")[0]
    return plain(f"{meaning[:1].upper()}{meaning[1:]} {name}" + f" ({unit})" * bool(unit))


def short(experiment: Experiment, key: str) -> str:
    """The least of a swept key that tells it from the others."""
    if key in _SYMBOLS:
        return _SYMBOLS[key]
    if key.startswith("forcing."):
        return f"ramp {key.rpartition('.')[2]}"
    if key.startswith("events."):
        return f"event {key.split('.')[1]}: {key.rpartition('.')[2]}"
    parts = key.split(".")
    others = [other for other in experiment.sweep.keys if other != key]
    for count in range(1, len(parts)):
        ending = ".".join(parts[-count:])
        if not any(other.endswith(f".{ending}") for other in others) and ending not in (
            "rate",
            "time",
        ):
            return f"initial {ending}" if key.startswith("plankton.initial.") else ending
    return key


def value(setting: Any) -> str:
    return plain(f"{setting:.4g}" if isinstance(setting, float) else str(cell(setting)))


def settings(experiment: Experiment, swept: Mapping[str, Any], *, width: int = 32) -> str:
    """Such as "T0 = 4, initial_shape = 2", broken into lines between its parts."""
    lines, room = [""], width
    for key, setting in swept.items():
        name = f"{plain(short(experiment, key))} = "
        # By the longest value, so that the titles of all panels break at the same places.
        length = len(name) + max(len(value(level)) for level in experiment.sweep.levels[key][:50])
        if lines[-1] and length > room:
            lines, room = [*lines, ""], width
        lines[-1] += ", " * bool(lines[-1]) + name + value(setting)
        room -= length + 2
    return "\n".join(lines)


def treatment(
    experiment: Experiment, index: int, *, without: Iterable[str] = (), width: int = 32
) -> str:
    """What sets a treatment apart, leaving out keys that the figure shows otherwise."""
    grid, hidden = experiment.sweep, set(without)
    swept = grid.values(int(index))
    return settings(experiment, {k: v for k, v in swept.items() if k not in hidden}, width=width)

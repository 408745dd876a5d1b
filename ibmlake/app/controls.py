"""The menus, fields and sliders of the page, each with the value that the lake really has."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from ibmlake.app.choice import NO_PLANKTON, movable, plankton_name, slider_range, tipping_key
from ibmlake.app.player import SPEEDS, Player
from ibmlake.experiment.design.sweep import Grid
from ibmlake.model.declarations import RULES
from ibmlake.model.plankton import published_models
from ibmlake.report.words import labels, wording

_CHANGED = -1  # in a menu of treatments, when the lake no longer has any of its values


class Control(NamedTuple):
    """A menu, or without `options` a field for a whole number.

    A new value is passed to `action`, after the `arguments`.
    """

    label: str
    value: Any
    options: dict[Any, str] | None  # the words for each value
    action: Callable[..., None]
    arguments: tuple[str, ...] = ()


class Slider(NamedTuple):
    key: str
    label: str
    meaning: str
    value: float
    low: float
    high: float
    is_held: bool

    @property
    def step(self) -> float:
        return 10.0 ** math.floor(math.log10((self.high - self.low) / 40))


def choices(player: Player) -> Iterator[Control]:
    """Which of the experiment's lakes is watched, and which of its traits."""
    choice, lake = player.lake.choice, player.lake.treatment
    experiment = choice.experiment
    if isinstance(experiment.sweep, Grid):
        for (key, levels), place in zip(
            experiment.sweep.levels.items(), player.places, strict=True
        ):
            unit = wording.unit(experiment, key)
            label = labels.capital(wording.key(experiment, key)) + (f" ({unit})" if unit else "")
            options = {n: wording.level(experiment, key, level) for n, level in enumerate(levels)}
            if key in choice.changes():
                place, options[_CHANGED] = _CHANGED, "changed"
            yield Control(label, place, options, player.choose_level, (key,))
    else:
        label = f"Treatment (0 to {len(experiment) - 1})"
        yield Control(label, choice.treatment, None, player.choose_treatment)
    if player.trait and len(lake.traits) > 1:
        yield Control("Trait", player.trait, _as_named(lake.traits), player.choose_trait)
    yield Control("Seed", lake.chosen["seed"], None, player.choose, ("seed",))
    yield Control("Replicate", choice.replicate, None, player.choose, ("replicate",))


def speed(player: Player) -> Control:
    days = {steps: steps * player.lake.dt for steps in SPEEDS}
    options = {n: "1 day" if d == 1 else f"{d:g} days" for n, d in days.items()}
    return Control("Between pictures", player.speed, options, player.choose_speed)


def starting_settings(player: Player) -> Iterator[Control]:
    """The settings that cannot change while a lake runs."""
    lake, choose = player.lake.treatment, player.choose
    whose = f" of {lake.species_names[0]}" if lake.species_names else ""
    yield Control(f"Founders{whose}", lake.species[0].initial_count, None, choose, ("founders",))
    if lake.has_standard_plants and len(lake.species) == len(lake.depths) == 1:
        yield Control("Step rule", lake["macrophytes.rule"], _as_named(RULES), choose, ("rule",))
    if lake.models.water:  # A lake cannot have plankton beside it.
        return
    choice = player.lake.choice
    own = plankton_name(choice.experiment.treatment(choice.treatment))
    models = _as_named([NO_PLANKTON, *published_models(), own])
    yield Control("Plankton", plankton_name(lake), models, choose, ("plankton",))


def sliders(player: Player) -> list[Slider]:
    """First come those that tip a lake, and then those that the experiment itself varies."""
    lake, choice = player.lake, player.lake.choice
    planned = choice.experiment.treatment(choice.treatment)
    varied = {*choice.experiment.varied, *planned.drivers}

    def rank(slider: Slider) -> tuple[bool, ...]:
        key = slider.key
        return (
            key != tipping_key(lake.treatment),
            not key.endswith(".immigration"),
            key not in varied,
        )

    found = []
    for key, parameter in movable(lake.treatment).items():
        name, value = labels.capital(wording.key(lake.experiment, key)), lake.value(key)
        label = f"{name} = {value:.4g} {parameter.unit}".rstrip()
        low, high = slider_range(lake.treatment, key, parameter)
        found.append(Slider(key, label, parameter.meaning, value, low, high, key in choice.sliders))
    return sorted(found, key=rank)


def _as_named(names: Iterable[str]) -> dict[Any, str]:
    return {name: name for name in names}

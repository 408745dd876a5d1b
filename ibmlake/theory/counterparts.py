"""The deterministic counterparts of a lake, and what each can represent."""

from dataclasses import dataclass, field

import numpy as np

from ibmlake.experiment.treatment import Treatment
from ibmlake.model import averages
from ibmlake.model.declarations import BALANCED, TRAITS
from ibmlake.model.vector import Floats, trait
from ibmlake.numerics.integration import integrate
from ibmlake.theory import lake_ode
from ibmlake.theory.density import Density
from ibmlake.theory.trait_grid import TraitGrid
from ibmlake.theory.variables import Moments, over_time, unchanged


@dataclass(frozen=True)
class Prediction:
    """A series for each variable that the counterpart speaks of, at the recorded times."""

    values: dict[str, Floats]
    grid: TraitGrid | None = None
    shares: dict[int, Floats] = field(default_factory=dict)  # on the grid, by record


def obstacle(lake: Treatment, name: str) -> str | None:
    """Why this counterpart cannot represent this lake, if it cannot."""
    if lake["plant_class"]:
        return "it does not know what the subclass of Macrophyte does"
    if name == "lande":
        for own in lake.traits:
            variance = averages.variance(trait(lake.vector, TRAITS.index(own)))
            if 2 * lake.highest(f"traits.{own}.cost") * variance >= 1:
                return f"the mean cost of {own} is infinite unless 2 * cost * variance < 1"
    if name in ("distribution", "stepped") and lake.has_plants:
        if len(selected := _selected(lake)) > 1:
            return f"it follows one trait, and {' and '.join(selected)} vary and have effects"
        if selected and (reason := _not_on_a_grid(lake, selected[0])):
            return reason
    return None


def has_linear_noise(lake: Treatment) -> bool:
    """It describes identical plants under the balanced rule."""
    return lake.has_plants and lake.rule == BALANCED and not _selected(lake)


def predict(lake: Treatment, name: str, snapshots: frozenset[int] = frozenset()) -> Prediction:
    """`snapshots` are the records at which the distribution of the trait is wanted."""
    if name == "fixed":
        states = integrate(*lake_ode.fixed_problem(lake), lake.times).states
        return Prediction(over_time(lake, states, lake.times, unchanged(lake, lake.traits)))
    if name == "lande":
        states = integrate(*lake_ode.lande_problem(lake), lake.times).states
        means = lake_ode.lande_means(lake, states)
        traits: Moments = {}
        for own, role in zip(lake.traits, lake.roles, strict=True):
            traits[own] = means[:, role], averages.variance(trait(lake.vector, role)) ** 0.5
        return Prediction(over_time(lake, states, lake.times, traits))
    return _on_a_grid(lake, name, snapshots)


def _selected(lake: Treatment) -> list[str]:
    return [name for name in lake.traits if lake.varies(name) and lake.acts(name)]


def _not_on_a_grid(lake: Treatment, name: str) -> str | None:
    if lake.varies(name) and lake.highest("macrophytes.sexual_share"):
        return "it describes offspring of one parent, and sexual_share is above 0"
    if lake[f"traits.{name}.environment_sd"]:
        return f"it has no environmental variance, and traits.{name}.environment_sd is above 0"
    if TraitGrid(lake, name).too_coarse:
        return f"traits.{name}.bounds are too wide for its grid"
    return None


def _on_a_grid(lake: Treatment, name: str, snapshots: frozenset[int]) -> Prediction:
    """A trait that varies without effect is followed only if the grid is free for it."""
    varying = [own for own in lake.traits if lake.varies(own) and not _not_on_a_grid(lake, own)]
    followed = (_selected(lake) or varying or ["shade"])[0]
    grid = TraitGrid(lake, followed)
    density = Density(lake, grid)
    head, shares = density.head, {}
    states = np.empty((len(lake.times), 1 + head))
    means, sds = np.full((2, len(lake.times)), np.nan)
    for record, state in enumerate(
        density.stepped() if name == "stepped" else density.distribution()
    ):
        cells = np.maximum(state[head:], 0.0)
        states[record] = cells.sum(), *state[:head]
        # Below this, what is left of a population is the solver's error.
        if states[record, 0] > 1e-10 * lake["macrophytes.capacity"]:
            cells /= states[record, 0]
            means[record] = cells @ grid.nodes
            sds[record] = np.sqrt(cells @ (grid.nodes - means[record]) ** 2)
            if record in snapshots:
                shares[record] = cells
    traits = unchanged(lake, [own for own in lake.traits if not lake.varies(own)])
    if followed in varying:
        traits[followed] = means, sds
    return Prediction(
        over_time(lake, states, lake.times, traits), grid, shares if followed in varying else {}
    )

"""The deterministic counterparts of a lake, and what each can represent."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ibmlake.lake.description import Description
from ibmlake.model.declarations import BALANCED
from ibmlake.model.founders import Measured
from ibmlake.model.vector import Floats
from ibmlake.numerics.ode.integration import Leg, integrate
from ibmlake.theory.counterparts import corrected, density, lande, noise
from ibmlake.theory.counterparts.accuracy import Prediction
from ibmlake.theory.course import Course
from ibmlake.theory.faults import CannotRepresentError, check, explained
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.selected_traits import carriers, selected, varying
from ibmlake.theory.variables import variables


def predict(lake: Description, name: str, snapshots: frozenset[int] = frozenset()) -> Prediction:
    """Solve the counterpart of this name, or raise a CannotRepresentError that says why not.

    `snapshots` are the records at which the distribution of the trait is wanted.
    """
    _require_no_subclass(lake)
    if name == "fixed":
        field = MeanField(lake)
        watch = (course := Course(lake)).watched(field.cohorts, partial(variables, field))
        return Prediction(fixed(course), history=watch.verdict)
    if name == "lande":
        _require_independent_traits(lake)
        found = lande.predict(lake)
        return replace(found, notes=[*found.notes, *_beyond_lande(lake)])
    if name == "corrected":
        return corrected.predict(lake, _followed(lake))
    name = "stepped" if name == "driven" else name  # in calm weather
    return density.predict(lake, name, _followed(lake), snapshots)


def fixed(course: Course) -> dict[str, Floats]:
    field = MeanField(course.lake)

    def solve(state: Floats, legs: Iterable[Leg], times: Floats) -> Floats:
        return integrate(field.system, state, legs, times).states

    with explained(field, course.happened):
        found = course.solved(field, field.start, solve, field.jump, partial(variables, field))
        states = found if isinstance(found, np.ndarray) else np.array(list(found))
    check(field, states, vectors := course.vectors_at(course.lake.clock.times))
    return variables(field, states, vectors)


def with_rules_followed(lake: Description) -> Description:
    """The same lake, with a timed event for each time that a rule acts in the `fixed` ODE."""
    if not lake.schedule.rules:
        return lake
    fixed(course := Course(lake))
    return lake.with_rules_timed(course.happened)


def driven(lake: Description, replicates: range) -> Iterator[Prediction]:
    """`stepped` in the weather of each of these replicates."""
    _require_no_subclass(lake)
    return density.driven(lake, _followed(lake), replicates)


def has_linear_noise(lake: Description) -> bool:
    """The linear noise needs identical plants, the balanced rule, and no weather or rules."""
    if lake.has_weather or lake.schedule.rules:
        return False
    small = (
        len(lake.populations) * len(lake.space.shares) + len(lake.water.states) < noise.MOST_STATES
    )
    return lake.has_plants and lake.step_rule == BALANCED and small and not selected(lake)


def _require_no_subclass(lake: Description) -> None:
    if lake.subclass:
        raise CannotRepresentError(f"it does not know what the subclass {lake.subclass} does")


def _require_independent_traits(lake: Description) -> None:
    for population in lake.populations:
        founders = {trait.name: trait.founders for trait in population.traits}
        linked = [n for n, f in founders.items() if isinstance(f, Measured) and f.in_rows and f.sd]
        if len(linked) > 1 and {*linked} & {*selected(lake)}:
            raise CannotRepresentError(
                "its traits are independent, and the founders take "
                f"{' and '.join(linked)} from the same rows"
            )


def _beyond_lande(lake: Description) -> list[str]:
    """Settings that change the variance by much, where `lande` has to hold it constant."""
    places, births, chosen = [], lake.turnover * lake.clock.duration, selected(lake)
    for population in lake.populations:
        for trait in (trait for trait in population.traits if trait.name in chosen):
            h, mutation = lake.heredity(trait), int(trait.places.mutation_sd)
            if births * lake.highest[mutation] ** 2 > 0.1 * h.initial_sd**2:
                places.append(mutation)
            off = abs(2 * h.segregation_sd**2 - h.initial_sd**2) > 0.1 * h.initial_sd**2
            if off and lake.highest[population.sexual_share_at]:
                places.append(int(trait.places.segregation_sd))
    if not places:
        return []
    keys = " and ".join(dict.fromkeys(lake.parameter_names[place] for place in places))
    return [f"The counterpart lande keeps the founders' variance, which {keys} would change."]


def _followed(lake: Description) -> str | None:
    """The trait on the grid. One that varies without effect gets it only if it is free."""
    if not lake.has_plants:
        return None
    if len(chosen := selected(lake)) > 1:
        raise CannotRepresentError(
            f"it follows one trait, and {' and '.join(chosen)} vary and may have effects"
        )
    if chosen and (reason := _not_on_a_grid(lake, chosen[0])):
        raise CannotRepresentError(reason)
    idle = (name for name in lake.traits if varying(lake, name) and not _not_on_a_grid(lake, name))
    return chosen[0] if chosen else next(idle, None)


def _not_on_a_grid(lake: Description, name: str) -> str | None:
    if any(lake.highest[population.sexual_share_at] for population, _ in varying(lake, name)):
        return "it describes offspring of one parent, and sexual_share is above 0"
    traits = [trait for _, trait in carriers(lake, name)]
    if any(lake.highest[int(trait.places.environment_sd)] for trait in traits):
        return f"it has no environmental variance, and traits.{name}.environment_sd is above 0"
    if len({(h.low, h.high) for h in map(lake.heredity, traits)}) > 1:
        return f"the species share its grid, and have different bounds of {name}"
    return None

"""The deterministic counterparts of a lake, and what each can represent."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ibmlake.experiment.treatment import Treatment
from ibmlake.model.declarations import BALANCED
from ibmlake.model.founders import Measured
from ibmlake.model.vector import Floats
from ibmlake.numerics.integration import Leg, integrate
from ibmlake.theory import corrected, density, lande, noise
from ibmlake.theory.accuracy import CannotRepresentError, Prediction
from ibmlake.theory.course import Course
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.selection import selected


def predict(treatment: Treatment, name: str, snapshots: frozenset[int] = frozenset()) -> Prediction:
    """Solve the counterpart of this name, or raise a CannotRepresentError that says why not.

    `snapshots` are the records at which the distribution of the trait is wanted.
    """
    _require_no_subclass(treatment)
    if name == "fixed":
        field = MeanField(treatment)
        watch = (course := Course(treatment)).watched(field.cohorts, field.variables)
        return Prediction(fixed(course), history=watch.verdict)
    if name == "lande":
        _require_independent_traits(treatment)
        found = lande.predict(treatment)
        return replace(found, notes=[*found.notes, *_beyond_lande(treatment)])
    if name == "corrected":
        return corrected.predict(treatment, _followed(treatment))
    name = "stepped" if name == "driven" else name  # in calm weather
    return density.predict(treatment, name, _followed(treatment), snapshots)


def fixed(course: Course) -> dict[str, Floats]:
    field = MeanField(course.treatment)

    def solve(state: Floats, legs: Iterable[Leg], times: Floats) -> Floats:
        return integrate(field.system, state, legs, times).states

    with field.explained():
        found = course.solved(field, field.start, solve, field.jump, field.variables)
        states = found if isinstance(found, np.ndarray) else np.array(list(found))
    field.check(states, vectors := course.vectors_at(course.treatment.times))
    return field.variables(states, vectors)


def rules_followed(treatment: Treatment) -> Course:
    """The course of the `fixed` ODE once solved, which then knows when each rule has fired."""
    fixed(course := Course(treatment))
    return course


def driven(treatment: Treatment, replicates: range) -> Iterator[Prediction]:
    """`stepped` in the weather of each of these replicates."""
    _require_no_subclass(treatment)
    return density.driven(treatment, _followed(treatment), replicates)


def has_linear_noise(treatment: Treatment) -> bool:
    """The linear noise needs identical plants, the balanced rule, and no weather or rules."""
    if treatment.surprises.has_weather or treatment.surprises.rules:
        return False
    small = treatment.layout.groups + len(treatment.states) < noise.MOST_STATES
    return treatment.has_plants and treatment.rule == BALANCED and small and not selected(treatment)


def _require_no_subclass(treatment: Treatment) -> None:
    if treatment.subclass:
        raise CannotRepresentError(f"it does not know what the subclass {treatment.subclass} does")


def _require_independent_traits(treatment: Treatment) -> None:
    for species in treatment.species:
        founders = {name: species.founders(name) for name in treatment.traits}
        linked = [n for n, f in founders.items() if isinstance(f, Measured) and f.in_rows and f.sd]
        if len(linked) > 1 and {*linked} & {*selected(treatment)}:
            raise CannotRepresentError(
                "its traits are independent, and the founders take "
                f"{' and '.join(linked)} from the same rows"
            )


def _beyond_lande(treatment: Treatment) -> list[str]:
    """Settings that change the variance by much, where `lande` has to hold it constant."""
    keys = []
    for species in treatment.species:
        for name in selected(treatment):
            h, mutation = species.heredities[name], f"traits.{name}.mutation_sd"
            births = treatment.turnover * treatment["duration"]
            if births * species.highest(mutation) ** 2 > 0.1 * h.initial_sd**2:
                keys.append(species.key(mutation))
            off = abs(2 * h.segregation_sd**2 - h.initial_sd**2) > 0.1 * h.initial_sd**2
            if off and species.highest("macrophytes.sexual_share"):
                keys.append(species.key(f"traits.{name}.segregation_sd"))
    changed_by = " and ".join(dict.fromkeys(keys))
    return [
        f"The counterpart lande keeps the founders' variance, which {changed_by} would change."
    ] * bool(keys)


def _followed(treatment: Treatment) -> str | None:
    """The trait on the grid. One that varies without effect gets it only if it is free."""
    if not treatment.has_plants:
        return None
    if len(chosen := selected(treatment)) > 1:
        raise CannotRepresentError(
            f"it follows one trait, and {' and '.join(chosen)} vary and may have effects"
        )
    if chosen and (reason := _not_on_a_grid(treatment, chosen[0])):
        raise CannotRepresentError(reason)
    varying = (name for name in treatment.traits if any(s.varies(name) for s in treatment.species))
    return next(
        iter(chosen or (name for name in varying if not _not_on_a_grid(treatment, name))), None
    )


def _not_on_a_grid(treatment: Treatment, name: str) -> str | None:
    if any(s.varies(name) and s.highest("macrophytes.sexual_share") for s in treatment.species):
        return "it describes offspring of one parent, and sexual_share is above 0"
    if treatment.highest_of_any(f"traits.{name}.environment_sd"):
        return f"it has no environmental variance, and traits.{name}.environment_sd is above 0"
    if len({species[f"traits.{name}.bounds"] for species in treatment.species}) > 1:
        return f"the species share its grid, and have different bounds of {name}"
    return None

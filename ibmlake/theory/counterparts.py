"""The deterministic counterparts of a lake, and what each can represent."""

from dataclasses import replace

from ibmlake.experiment.treatment import Treatment
from ibmlake.model.declarations import BALANCED
from ibmlake.model.founders import Measured
from ibmlake.numerics.integration import integrate
from ibmlake.theory import density, lande, noise
from ibmlake.theory.accuracy import CannotRepresentError, Prediction
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.selection import selected


def predict(treatment: Treatment, name: str, snapshots: frozenset[int] = frozenset()) -> Prediction:
    """One that cannot represent this lake raises a CannotRepresentError, which says why.

    `snapshots` are the records at which the distribution of the trait is wanted.
    """
    if treatment.subclass:
        raise CannotRepresentError(f"it does not know what the subclass {treatment.subclass} does")
    if name == "fixed":
        field = MeanField(treatment)
        with field.explained():
            states = integrate(field.system, field.start, field.legs(), treatment.times).states
        field.check(states, vectors := field.vectors_at(treatment.times))
        return Prediction(field.variables(states, vectors))
    if name == "lande":
        _require_independent_traits(treatment)
        found = lande.predict(treatment)
        return replace(found, notes=[*found.notes, *_beyond_lande(treatment)])
    return density.predict(treatment, name, _followed(treatment), snapshots)


def has_linear_noise(treatment: Treatment) -> bool:
    """It describes identical plants under the balanced rule."""
    small = treatment.layout.groups + len(treatment.states) < noise.MOST_STATES
    return treatment.has_plants and treatment.rule == BALANCED and small and not selected(treatment)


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
            f"it follows one trait, and {' and '.join(chosen)} vary and have effects"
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

"""Checks of a treatment's plants: their founders, species and bed, their model and their step."""

import math
import re
from collections import Counter

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import limits
from ibmlake.experiment.checks.trying import try_out
from ibmlake.experiment.keys import (
    conflicting_keys,
    disputed_defaults,
    of_species,
    plant_parameters,
    shared_key,
)
from ibmlake.experiment.keys.lookup import changeable, declaration
from ibmlake.experiment.parts.species import Species
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.declarations import BALANCED
from ibmlake.model.plants import standard


def check_plants(treatment: Treatment) -> None:
    _check_bed(treatment)
    _check_species(treatment)
    _check_founders(treatment)
    _check_shared_keys(treatment)
    if treatment.rule != BALANCED and (not treatment.has_standard_plants or _groups(treatment) > 1):
        raise InputError(
            f'The rule "{treatment["macrophytes.rule"]}" is for Fowler-Morrow\'s lake, with one '
            'species of the standard plant on a flat floor. Use "balanced".'
        )
    for name, count in Counter(treatment.variables).items():
        if count > 1:
            raise InputError(f"Two of this lake's variables are called {name}. Rename one.")
    try_out(treatment)


def _groups(treatment: Treatment) -> int:
    return len(treatment.species) * len(treatment.depths)


def check_step(treatment: Treatment) -> None:
    """The rule must be able to turn every rate that the run can reach into a chance.

    That can be known of the standard plant only. Other models' capped chances are counted.
    """
    for species in treatment.species:
        if species.model is standard.MODEL:
            _check_step(treatment, species)


def _check_step(treatment: Treatment, species: Species) -> None:
    dt, death_rate = treatment["dt"], species.highest("macrophytes.death_rate")
    if treatment.rule != BALANCED:
        rule = f'The rule "{treatment["macrophytes.rule"]}"'
        if dt != 1:
            raise InputError(f'{rule} needs dt = 1, not {dt:g}. Set that, or use "balanced".')
        if death_rate > 1:
            raise InputError(f"{rule} takes macrophytes.death_rate as a chance. Give at most 1.")
        return
    effects, values = species.extremes("traits.growth.effect"), species.reach("growth")
    exponent = max(effect * value for effect in effects for value in values)
    growth = standard.fastest_growth(species.highest("macrophytes.growth_rate"), exponent)
    total = sum(standard.birth_and_death(growth, death_rate))
    if dt * total > 1 + 1e-12:
        digit = 10.0 ** (math.floor(math.log10(max(1 / total, 1e-300))) - 3)
        raise InputError(
            f"dt = {dt:g} is too long for a growth rate of up to {growth:g} and a death rate "
            f"of {death_rate:g}: a plant's chances to die and to breed could add up to over 1. "
            f"The largest dt that works is {math.floor(1 / total / digit + 1e-9) * digit:.4g}."
        )


def _check_bed(treatment: Treatment) -> None:
    depths, shares = treatment["bed.depths"] or (), treatment["bed.shares"]
    if shares and len(shares) != len(depths):
        raise InputError(
            f"bed.depths has {len(depths)} values and bed.shares has {len(shares)}. "
            "Give one depth and one share for each zone."
        )
    remedy = "Merge zones of similar depth."
    limits.require(_groups(treatment), limits.GROUPS, "species times zones", remedy)


def _check_species(treatment: Treatment) -> None:
    names = treatment.species_names
    taken = {
        "population",
        "turbidity",
        *treatment.states,
        *treatment.outputs,
        *treatment.models.sums,
    }
    for name in names:
        if not re.fullmatch(r"\w+", name) or re.fullmatch(r"zone\d+", name) or name in taken:
            raise InputError(
                f"[species.{name}]: this name is that of a variable or a zone, or is not one word "
                "of letters, digits and underscores. Choose another."
            )
    for event in treatment.listed_events:
        key = f"events.{event.number}.species"
        if event.species is not None and event.species not in names:
            offer = suggest(event.species, names) if names else "Give it a table [species.NAME]."
            raise InputError(f"{key}: there is no species '{event.species}'. {offer}")
        if event.species is None and event.plant and len(names) > 1:
            raise InputError(f"{key} must say which species is planted: {', '.join(names)}.")
        if (
            event.species
            and not {f"events.{event.number}.{verb}" for verb in ("plant", "remove")}
            & treatment.chosen.keys()
        ):
            raise InputError(
                f"{key} serves plant and remove only. To change a species' rate, set its own key, "
                f'such as "species.{event.species}.immigration".'
            )
    for key in treatment.drivers:
        shared = shared_key(key)
        inherits = key not in treatment.forcing and key not in treatment.chosen
        if shared != key and inherits and shared in treatment.drivers:
            raise InputError(
                f"An event or noise changes {key}, which would also follow the changing {shared}. "
                f"Give {key} a value of its own."
            )


def _check_shared_keys(treatment: Treatment) -> None:
    """A shared key has been checked as one model declares it, and must suit all that it reaches."""
    models = treatment.models
    for species in treatment.species if len(models.plants) > 1 else ():
        for key, parameter in plant_parameters(species.model).items():
            if key not in treatment.explicit_keys or species.key(key) != key:
                continue
            own = of_species(str(species.name), key)
            has_value = key in treatment.chosen or key in treatment.forcing
            if key in treatment.drivers and not has_value and own in disputed_defaults(models):
                raise InputError(
                    f"An event or noise changes {key}, to which the species' models give different "
                    f"defaults. Give it one value, or change a species' own key, such as {own}."
                )
            if parameter == treatment.declared[key]:
                continue
            if key in treatment.noises:
                declaration(f"noise.{own}.sd", models)
            if key in treatment.drivers:
                changeable(own, models)
            for value in treatment.extremes(key) if key in treatment.drivers else [treatment[key]]:
                parameter.check(value, f"For the species {species.name}, {key}")


def _check_founders(treatment: Treatment) -> None:
    for key in treatment.chosen:
        for conflicting in conflicting_keys(key, treatment.chosen):
            raise InputError(
                f"{key} and {conflicting} both describe the founders. Keep one of the two."
            )
    for name in treatment.traits:
        key = f"traits.{name}"
        if treatment[f"{key}.initial_mean"] is not None and treatment[f"{key}.initial_sd"] is None:
            raise InputError(f"{key}.initial_mean needs initial_sd. Give 0 for identical plants.")
        carriers = [species for species in treatment.species if name in species.traits]
        for bounds in {species.key(f"{key}.bounds") for species in carriers}:
            low, high = treatment[bounds]
            if not low < high or not math.isfinite((high - low) * (high - low)):
                raise InputError(
                    f"{bounds} = [{low:g}, {high:g}] must have a width above 0 and below 1e150. "
                    "For identical plants, narrow initial_range and set mutation_sd = 0."
                )

"""Notes on settings that are possible, but will not do what they seem to."""

import itertools
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ibmlake.errors import SimulationError, counted
from ibmlake.experiment.checks.trying import founder_rates
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys import DAYS_IN_A_YEAR, FORCING_KEY, NOISE_KEY, is_on_the_grid
from ibmlake.experiment.parts import calendar
from ibmlake.experiment.parts.species import Species
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.declarations import BALANCED
from ibmlake.model.founders import Measured

# With so many births and deaths per plant and step, the exact mean time to extinction of a small
# logistic population is about a tenth shorter than with very short steps.
_MOST_PER_STEP = 0.4
_CLEAR_CORRELATION = 0.2
_FEWEST_GENERATIONS = 10


def on_treatment(treatment: Treatment) -> Iterator[str]:
    yield from _on_forcing(treatment)
    yield from _on_events(treatment)
    yield from _on_calendar(treatment)
    for species in treatment.species:
        yield from _on_clipping(species)
        if treatment.kind.has_individuals and species.highest("macrophytes.sexual_share"):
            yield from _on_blending(species)
            yield from _on_correlation(species)
    if treatment.kind.has_individuals and _has_long_steps(treatment):
        yield (
            f"dt = {treatment['dt']:g} is long beside the plants' rates of birth and death. "
            "Growth, times to extinction and risks may be off by a tenth or more. Run it again "
            "with half the step, and see whether the result holds."
        )
    yield from treatment.kind.remarks(treatment)


def on_scenarios(experiment: Experiment) -> Iterator[str]:
    """A shared forcing or noise is of no use if no scenario keeps it."""
    shapes = {scenario.shape: scenario for scenario in experiment.scenarios.values()}.values()
    if not shapes:
        return
    kept = {_entry(key) for scenario in shapes for key in scenario.keeps(experiment.given)}
    for entry in dict.fromkeys(map(_entry, experiment.given)):
        if entry and entry not in kept:
            table, _, key = entry.partition(".")
            yield (
                f"The shared {table} of {key} has no effect, because every scenario replaces it. "
                f'To keep it, let the scenarios give only one of its fields, as "{entry}.FIELD".'
            )


def on_collapse_without_plants(treatment: Treatment) -> Iterator[str]:
    """For the kinds that seek a collapse only in a lake with plants."""
    named = [key for key in treatment.chosen if key.startswith("collapse.")]
    if named and not treatment.lake.has_plants:
        yield f"A lake without plants is not judged, so {' and '.join(named)} cannot act on it."


def _entry(key: str) -> str | None:
    """The entry of [forcing] or [noise] to which a key belongs."""
    found = FORCING_KEY.fullmatch(key) or NOISE_KEY.fullmatch(key)
    return key[: found.end(1)] if found else None


def _on_forcing(treatment: Treatment) -> Iterator[str]:
    for key in treatment.forcing:
        if key in treatment.chosen:
            yield f"{key} follows [forcing], so its plain value is not used."
        if treatment.chosen.get(f"forcing.{key}.delay", 0) >= treatment["duration"]:
            yield f"The ramp of {key} has a delay as long as the duration, so it never begins."
    for key in treatment.noises:
        if key not in {*treatment.swept, *treatment.varied_by_kind} and not any(
            treatment.extremes(key)
        ):
            yield f"The noise of {key} has no effect, because it multiplies a value of 0."


def _on_events(treatment: Treatment) -> Iterator[str]:
    if "macrophytes.capacity" in treatment.set_by_untimed_events:
        yield (
            "A collapse is judged against the capacity as it would be without "
            "rules and random events."
        )
    for event in treatment.listed_events:
        if event.time > treatment["duration"]:
            yield f"The event at time {event.time:g} lies beyond the duration and does not happen."
    last_to_set = {(e.time, key): e.number for e in treatment.events for key in e.set}
    acting = {(number, key) for (_, key), number in last_to_set.items()}
    times_vary = any(map(is_on_the_grid, [*treatment.swept, *treatment.varied_by_kind]))
    for event in treatment.possible_events:
        for key in event.set if event.trigger == "time" and not times_vary else ():
            if (event.number, key) not in acting:
                yield (
                    f"events.{event.number}.set.{key} has no effect, because a later event sets "
                    "the same key at the same time."
                )


def _on_calendar(treatment: Treatment) -> Iterator[str]:
    """A period of 365 days loses a day in each leap year."""
    timed = (event for event in treatment.possible_events if event.trigger == "time")
    firsts = {f"events.{event.number}.every": event.time for event in timed}
    firsts |= {f"forcing.{key}.repeat": 0.0 for key in treatment.forcing}
    for key, first in firsts.items() if treatment["start"] else ():
        if treatment.chosen.get(key) == DAYS_IN_A_YEAR:
            years = (treatment["duration"] - first) // DAYS_IN_A_YEAR
            same_date = calendar.years_later(treatment["start"], first, years)
            if lost := round(float(same_date) - first - years * DAYS_IN_A_YEAR):
                yield (
                    f"{key} = 365 leaves out leap days, so in the end it comes "
                    f'{counted(lost, "day")} early in the calendar. To keep its dates, give "year".'
                )


def _on_clipping(species: Species) -> Iterator[str]:
    for name in species.traits:
        key, founders = species.key(f"traits.{name}.bounds"), species.founders(name)
        low, high = species.treatment[key]
        first = max(founders.support[0], founders.mean - 3 * founders.sd)
        last = min(founders.support[1], founders.mean + 3 * founders.sd)
        if first < low or last > high:
            yield f"Founders reach past {key}, and are clipped to them."


def _on_blending(species: Species) -> Iterator[str]:
    """By default segregation keeps only the founders' variance, and not what mutation adds."""
    treatment, share = species.treatment, species.highest("macrophytes.sexual_share")
    generations = max(treatment["duration"] * treatment.lake.turnover, _FEWEST_GENERATIONS)
    generations = min(generations, treatment.highest("macrophytes.capacity"))  # Drift sets a limit.
    for name in species.traits:
        founding = species.founders(name).sd ** 2
        mutation = species.highest(f"traits.{name}.mutation_sd") ** 2
        with_sex, in_clones = founding + 2 * mutation / share, founding + generations * mutation
        if species[f"traits.{name}.segregation_sd"] is None and with_sex < in_clones / 2:
            yield (
                f"Sex blends away most of the variance that mutation adds to {name}, because "
                f"{species.key(f'traits.{name}.segregation_sd')} follows the founders, which are "
                "much alike. To keep a variance V, set it to the square root of V/2."
            )


def _on_correlation(species: Species) -> Iterator[str]:
    founders = {name: species.founders(name) for name in species.traits}
    rows = {
        name: each.values
        for name, each in founders.items()
        if isinstance(each, Measured) and each.in_rows and each.sd
    }
    for first, second in itertools.combinations(rows, 2):
        correlation = np.corrcoef(rows[first], rows[second])[0, 1]
        if abs(correlation) >= _CLEAR_CORRELATION:
            yield (
                f"The founders' {first} and {second} have a correlation of {correlation:.2f}, "
                "which sexual_share will wear away: each trait segregates on its own, so every "
                "sexual generation halves it."
            )


def _has_long_steps(treatment: Treatment) -> bool:
    """Deaths beyond the births do not count. They belong to a passing crash, not to the plant."""
    if treatment.rule != BALANCED or not treatment.lake.has_plants:
        return False
    times = np.linspace(0, min(treatment["duration"], 365), 13 if treatment.forcing else 1)
    densities = {treatment.initial_count / treatment["macrophytes.capacity"] or 0.1, 0.1}
    most = 0.0
    for vector, density in itertools.product(treatment.lake.parameters_at(times), densities):
        with suppress(SimulationError):  # A lake may never come to the state that is tried here.
            for birth, death in founder_rates(treatment, vector, density):
                most = max(most, birth + min(birth, death))
    return bool(most * treatment["dt"] > _MOST_PER_STEP)

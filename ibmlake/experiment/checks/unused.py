"""Settings that have no effect, because the kind does not use them or the lake leaves them idle.

A kind lists in `uses` the topics that it acts on. The topic of a key of the run is its first part,
such as `replicates` or `collapse`. Every kind uses the rates of the lake. Whatever else is set away
from its default gets a note, so a new key is noted until some kind says that it uses it.
"""

import re
from collections.abc import Iterator
from typing import Any

from ibmlake.experiment import keys
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.kinds import KINDS, is_range
from ibmlake.experiment.models import PLANT
from ibmlake.experiment.parts.observed import observed_series
from ibmlake.experiment.treatment import Treatment

TIME = frozenset({"duration", "start", "initial state"})
"""The topics of every kind that follows a lake through time."""

INDIVIDUALS = TIME | {"dt", "stream", "individuals", "variation"}
"""The topics of every kind that runs individuals."""

# These describe or choose the run. The seed is among them because every run records one.
_ALWAYS = {
    *("title", "question", "kind", "scenario", "claims", "seed"),
    *("plant_class", "lake_class", "reporters"),
}
_TOPICS = {
    "individuals": r"macrophytes\.(rule|shared_founders|sexual_share)"
    r"|traits\.[^.]+\.(mutation|environment|segregation)_sd",
    "variation": r"traits\.[^.]+\.(initial_(sd|shape|range)|founders\..+)",
    "initial state": r"macrophytes\.initial_(count|density)"
    r"|turbidity\.initial"
    r"|(plankton|water)\.initial\..+",
    "observation errors": r"observations\.[^.]+\.(error|sd)",
    "observations": r"observations\..+",
}
_NONE_AT_ZERO = re.compile(
    r"traits\.[^.]+\.(initial|mutation)_sd|macrophytes\.initial_(count|density)"
)
_FIELDS = "events.", "forcing.", "noise."
_REASONS = {
    "individuals": "in a kind without individuals",
    "variation": "beyond giving the founders' mean, in a kind without individuals",
    "initial state": "on equilibria, beyond saying what the lake contains",
    "observation errors": "outside a calibration",
    "observed density": "outside a calibration",
    "counterparts": 'unless kind = "ensemble". The other kinds know only the ODE "fixed"',
    "until": 'unless kind = "ode", in calm weather',
    **{name: f'unless kind = "{name}"' for name in KINDS},
}


def reasons(treatment: Treatment) -> dict[str, str | None]:
    """For each setting, the end of the sentence "It has no effect ...", or None if it has one.

    Settings that ask for nothing unusual are left out.
    """
    uses, found = _uses(treatment), dict[str, str | None]()
    densities = {f"observations.{s.variable}" for s in observed_series(treatment) if s.is_density}
    overwritten = {
        key
        for event in treatment.listed_events
        if event.time == 0 and f"events.{event.number}.time" not in treatment.varied_by_kind
        for key in event.set
    }
    for key in _set_keys(treatment):
        topic = _topic(key)
        if topic == "observations":
            key = key.rpartition(".")[0]  # The note names the series, and not each of its parts.
            topic = "observed density" if key in densities else topic
        if topic and topic not in uses:
            found[key] = _REASONS.get(topic, f'with kind = "{treatment["kind"]}"')
        else:
            found[key] = _idle_in_this_lake(treatment, key, overwritten)
    return found


def notes(reason_of: dict[str, str | None]) -> Iterator[str]:
    """One note for each reason."""
    by_reason: dict[str, list[str]] = {}
    for key, reason in reason_of.items():
        if reason:
            by_reason.setdefault(reason, []).append(key)
    for reason, (*others, last) in by_reason.items():
        subject = f"{', '.join(others)} and {last} have" if others else f"{last} has"
        yield f"{subject} no effect {reason}."


def replaced_by_ranges(experiment: Experiment) -> dict[str, str | None]:
    """The keys that are given a value, although the kind searches, samples or fits them."""
    lake = experiment.example
    followed = {key for axis in lake.kind.axes for key in lake.keys_named_by(axis)}
    return {
        key: f'as it is given, because kind = "{lake["kind"]}" takes it from its range'
        for key in lake.varied_by_kind
        if key in lake.given and key not in {*experiment.placeholders, *followed}
        if not key.startswith(_FIELDS) and _is_unusual(lake, key, lake.given[key])
    }


def _uses(treatment: Treatment) -> set[str]:
    uses = {*treatment.kind.uses, treatment["kind"]}
    if treatment.kind.draws_samples:
        uses.add("stream")
    if treatment.rules:  # Any kind that takes rules checks them after each step.
        uses.add("dt")
    if not treatment["turbidity.rate"]:  # The water then stays as it starts.
        uses.add("initial state")
    return uses


def _topic(key: str) -> str | None:
    """None for what every kind uses."""
    if keys.run_parameter(key) or is_range(key):
        return None if key in _ALWAYS else key.partition(".")[0]
    shared = keys.shared_key(key)
    return next(
        (topic for topic, pattern in _TOPICS.items() if re.fullmatch(pattern, shared)), None
    )


def _set_keys(treatment: Treatment) -> Iterator[str]:
    """The keys that are varied, that change during the run, or that are not at their default."""
    yield from treatment.drivers
    yield from (key for key in treatment.varied_by_kind if key not in treatment.chosen)
    for key, value in treatment.chosen.items():
        if key.startswith(_FIELDS):
            continue  # Their effect is that of the keys which they drive.
        # A table of samples gives each row a stream, which nobody has asked for.
        is_varied = key in treatment.swept and key != "stream"
        if is_varied or key in treatment.varied_by_kind or _is_unusual(treatment, key, value):
            yield key


def _is_unusual(treatment: Treatment, key: str, value: Any) -> bool:
    """Whether a value differs from the default, and from what a kind without that key does."""
    shared = keys.shared_key(key)
    if key == "stream":
        return bool(treatment.given.get(key))
    if key == "counterparts" and not treatment.kind.has_individuals and {*value} <= {"fixed"}:
        return False
    if _NONE_AT_ZERO.fullmatch(shared) and value == 0:
        return False
    if key.rpartition(".")[0] in keys.STARTS and not (value and treatment.declared[key].default):
        return False  # It says whether the lake contains this state, which counts in every kind.
    if key.startswith("observations."):
        declared = keys.OBSERVATION.get(key.rpartition(".")[2])
    else:
        declared = treatment.declared.get(shared) or keys.run_parameter(key)
    return declared is None or bool(value != declared.default)


def _idle_in_this_lake(treatment: Treatment, key: str, overwritten: set[str]) -> str | None:
    table, _, name = keys.shared_key(key).rpartition(".")
    if table == "coupling" and not treatment.plankton:
        return "without a plankton model"
    if table == "bed" and not treatment["bed.depths"]:
        return "without bed.depths"
    if key == PLANT and treatment.models.plant not in treatment.plants:
        return "because every species has a model of its own"
    if treatment.species_names and treatment.places.get(key) == []:
        return "because every species has a value of its own"
    is_given = key in treatment.chosen or key in treatment.varied_by_kind
    if key in overwritten and is_given and not _acts_on_founders(treatment, key):
        return "as it is given, because an event at time 0 sets it anew"
    if table.startswith("traits.") and name == "segregation_sd":
        return None if _can_be_above_0(treatment, "sexual_share") else "without sexual_share"
    if (table, name) == ("macrophytes", "death_rate") and _only_net_growth_counts(treatment):
        return "on the ODE of a flat lake, in which the standard plant's births make up for it"
    if key == "thresholds" and treatment["collapse.thresholds"] and not treatment["bed.depths"]:
        return "beside collapse.thresholds"
    if key == "tolerance" and not treatment.counterparts and not treatment["claims"]:
        return "without counterparts"
    return None


def _only_net_growth_counts(treatment: Treatment) -> bool:
    is_flat_ode = not treatment.kind.has_individuals and len(treatment.depths) == 1
    return is_flat_ode and treatment.has_standard_plants


def _acts_on_founders(treatment: Treatment, key: str) -> bool:
    by_density = any(s["macrophytes.initial_density"] for s in treatment.species)
    return key == "macrophytes.capacity" and by_density


def _can_be_above_0(treatment: Treatment, name: str) -> bool:
    fitted = any(key.endswith(f".{name}") for key in treatment.varied_by_kind)
    return fitted or treatment.highest_of_any(f"macrophytes.{name}") > 0

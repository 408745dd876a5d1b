"""The events of an experiment in words: as a table, and as short names."""

import math
from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis.ensemble.pooling import is_pooled
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.kinds import has_range
from ibmlake.experiment.parts.events import Event
from ibmlake.report.words import labels, wording


def schedule(experiment: Experiment) -> pd.DataFrame:
    """A row for each event. Many scenarios that are pooled have too many to list."""
    if is_pooled(experiment):
        return pd.DataFrame()
    lakes = {"": experiment.example}
    if len(experiment.scenarios) > 1:
        firsts = experiment.grid.slices(SCENARIO)[0].tolist()
        names = (wording.level(experiment, SCENARIO, name) for name in experiment.scenarios)
        lakes = dict(zip(names, map(experiment.treatment, firsts), strict=True))
    found: dict[tuple[str, str, str], list[str]] = {}
    for scenario, lake in lakes.items():
        for event in lake.listed_events:
            words = _Words(experiment, event)
            row = event.name or f"event {event.number}", words.when(), "; ".join(words.actions())
            found.setdefault(row, []).append(scenario)
    table = pd.DataFrame(list(found), columns=["event", "when", "what it does"])
    if len(experiment.scenarios) > 1:
        table["scenarios"] = [
            "all" if len(having) == len(lakes) else ", ".join(having) for having in found.values()
        ]
    return table


def event_name(experiment: Experiment, event: Event) -> str:
    """Its own name, or else what it does."""
    plants = event.species or "plants"
    done = [f"{wording.key(experiment, key)} set to {to:g}" for key, to in event.set.items()]
    for name, factor in event.multiply.items():
        done.append(f"{wording.variable(experiment, name)} times {factor:g}")
    done += [f"{by:+g} {wording.variable(experiment, name)}" for name, by in event.add.items()]
    if event.remove:
        done.append(f"{100 * event.remove:g} % of {plants} removed")
    if event.plant:
        done.append(f"{event.plant:,} {plants} put in")
    return event.name or ", ".join(done) or "an event without effect"


def sorts_of_action(experiment: Experiment, event: Event) -> Iterator[str]:
    """What it does, without the numbers, for a figure's legend."""
    plants = labels.plain(event.species or "plants")
    if event.remove:
        yield f"{plants} removed"
    if event.plant:
        yield f"{plants} put in"
    for name, factor in event.multiply.items():
        if factor != 1:
            yield f"{labels.state(experiment, name)} {'raised' if factor > 1 else 'lowered'}"
    for name, amount in event.add.items():
        if amount:
            yield f"{labels.state(experiment, name)} {'added' if amount > 0 else 'lowered'}"


class _Words:
    """The parts of one event. A part that is swept, searched or fitted has no one value."""

    def __init__(self, experiment: Experiment, event: Event) -> None:
        self.experiment, self.event = experiment, event

    def when(self) -> str:
        event = self.event
        if event.trigger == "rate":
            words = f"at random, at a rate of {self._value('rate', event.rate)} per day"
        elif event.trigger == "when":
            limits = (
                f"{side} {self._value(f'when.{side}', limit)}"
                for side, limit in (("above", event.when.above), ("below", event.when.below))
                if math.isfinite(limit)
            )
            variable = wording.variable(self.experiment, event.when.variable)
            words = f"on finding {variable} {' and '.join(limits)}"
        elif self._varies("time"):
            words = "on a day that is varied"
        else:
            words = f"on {wording.day(self.experiment, event.time)}"
        if event.every:
            interval = "year" if event.yearly else f"{self._value('every', event.every)} days"
            words += f", and then every {'(varied)' if self._varies('every') else interval}"
            if event.trigger == "when":
                words += " while that holds"
        return f"{words}, once only" if event.once else words

    def actions(self) -> Iterator[str]:
        experiment, event = self.experiment, self.event
        for key, value in event.set.items():
            shown = f"{self._value(f'set.{key}', value)} {wording.unit(experiment, key)}"
            yield f"sets {wording.key(experiment, key)} to {shown.strip()}"
        for name, factor in event.multiply.items():
            shown = self._value(f"multiply.{name}", factor)
            yield f"multiplies {wording.variable(experiment, name)} by {shown}"
        for name, amount in event.add.items():
            shown = self._value(f"add.{name}", amount)
            yield f"adds {shown} to {wording.variable(experiment, name)}"
        plants = f"plants of {event.species}" if event.species else "plants"
        if event.remove or self._varies("remove"):
            yield f"removes {self._value('remove', 100 * event.remove)} % of the {plants}"
        if event.plant or self._varies("plant"):
            yield f"puts in {self._value('plant', event.plant)} {plants}"

    def _varies(self, part: str) -> bool:
        experiment, key = self.experiment, f"events.{self.event.number}.{part}"
        lake = experiment.example
        searched = [name for axis in lake.kind.axes for name in lake.keys_named_by(axis)]
        ranged = has_range(experiment.given, experiment["kind"], key)
        return key in experiment.sweep.keys or ranged or key in searched

    def _value(self, part: str, value: float) -> str:
        return "(varied)" if self._varies(part) else wording.number(value, 6)

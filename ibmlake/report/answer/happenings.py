"""What happens to a lake: its schedule, and how often it collapses or meets an event."""

import math
from collections.abc import Iterator
from functools import partial

from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.pooling import is_pooled
from ibmlake.experiment.events import Event
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.scenarios import SCENARIO
from ibmlake.report import wording
from ibmlake.report.wording import FEW, estimate, listed, percent, sentence


def schedule(experiment: Experiment) -> Iterator[str]:
    """The events and rules, if they are few."""
    if is_pooled(experiment):
        return
    firsts = experiment.grid.slices(SCENARIO)[0].tolist() if experiment.scenarios else [0]
    found: dict[str, list[int]] = {}
    for index in firsts:
        for event in experiment.treatment(index).possible_events:
            if said := _event(experiment, event):
                found.setdefault(said, []).append(index)
    if len(found) > 2 * FEW:
        return
    for said, having in found.items():
        names = listed(f"'{experiment.grid.values(i).get(SCENARIO)}'" for i in having)
        yield sentence(f"in scenario {names}" * (len(having) < len(firsts)), said)
    if any(said.startswith("whenever") for said in found):
        yield "A rule does not fire again while its condition goes on holding."


def _event(experiment: Experiment, event: Event) -> str:
    swept = partial(_is_swept, experiment, event)
    done = [
        f"sets {wording.key(experiment, key)} to "
        + ("the swept value" if swept(f"set.{key}") else wording.level(experiment, key, value))
        for key, value in event.set.items()
    ]
    if event.add:
        done.append(f"adds {listed(wording.variable(experiment, name) for name in event.add)}")
    plants = "plants" + f" of {event.species}" * bool(event.species)
    if event.remove or swept("remove"):
        share = "the swept share" if swept("remove") else f"{100 * event.remove:g} %"
        done.append(f"removes {share} of the {plants}")
    if event.plant or swept("plant"):
        done.append(f"puts in {'the swept number of' if swept('plant') else event.plant} {plants}")
    return f"{_trigger(experiment, event)}, an event {listed(done)}" if done else ""


def _trigger(experiment: Experiment, event: Event) -> str:
    swept = partial(_is_swept, experiment, event)
    if event.trigger == "rate":
        known = event.rate and not swept("rate")
        usual = f", on average after {wording.number(1 / event.rate)} days" if known else ""
        return f"{'once' if event.once else 'again and again'} at random{usual}"
    if event.trigger == "when":
        limits = [
            f"{side} {'the swept value' if swept(f'when.{side}') else wording.number(limit)}"
            for side, limit in (("above", event.when.above), ("below", event.when.below))
            if math.isfinite(limit)
        ]
        name = wording.variable(experiment, event.when.variable)
        name = "the number of plants" if event.when.variable == "population" else name
        return f"{'the first time' if event.once else 'whenever'} {name} gets {listed(limits)}"
    when = "the swept day" if swept("time") else wording.day(experiment, event.time)
    again = "at intervals" if swept("every") or not event.every else f"every {event.every:g} days"
    return f"on {when}" + f" and then {again}" * bool(event.every)


def _is_swept(experiment: Experiment, event: Event, part: str) -> bool:
    return f"events.{event.number}.{part}" in experiment.swept_levels


def repeated_collapses(dataset: Dataset) -> Iterator[str]:
    """Says how often lakes collapse and for how long, if any of them collapses twice."""
    lakes = dataset["transitions"]
    if "collapses" not in lakes or lakes["collapses"].max() < 2:
        return
    experiment, grouped = dataset.experiment, lakes.groupby("treatment")
    counts, shares = (
        {index: estimates.mean(each.to_numpy()).within(0, most) for index, each in grouped[column]}
        for column, most in (("collapses", math.inf), ("turbid_share", 1))
    )
    said = {index: _times(count) for index, count in counts.items()}
    yield f"On average a lake collapses {wording.each(experiment, counts, said)}."
    said = {index: percent(share) for index, share in shares.items()}
    spent = wording.each(experiment, shares, said)
    yield f"The share of the time that it spends collapsed is {spent}."


def events(dataset: Dataset) -> Iterator[str]:
    if "event_counts" not in dataset:
        return
    experiment, found = dataset.experiment, dict[str, dict[int, Estimate]]()
    for row in dataset["event_counts"].query("what != 'scheduled'").itertuples():
        count = estimates.with_error(row.mean, row.se, experiment["replicates"]).within(0)
        found.setdefault(_subject(experiment, row.treatment, row.event), {})[row.treatment] = count
    for subject, counts in list(found.items())[:FEW]:
        said = {index: _times(count) for index, count in counts.items()}
        yield f"In an average lake, {subject} {wording.each(experiment, counts, said)}."


def plankton(dataset: Dataset) -> Iterator[str]:
    """The states on the last day, for lakes without plants."""
    experiment = dataset.experiment
    last = dataset["summary"].query(f"time == {experiment['duration']!r}")
    for name in experiment.example.states[: 2 * FEW]:
        rows = list(last[last["variable"] == name].itertuples())
        means = {r.treatment: estimates.with_error(r.mean, r.se, r.n).within(0) for r in rows}
        if any(mean.value for mean in means.values()):
            said = wording.each(
                experiment, means, {index: estimate(m) for index, m in means.items()}
            )
            yield f"The last day's mean of {wording.variable(experiment, name)} is {said}."


def _times(count: Estimate) -> str:
    return "once" if estimate(count) == "1" else f"{estimate(count)} times"


def _subject(experiment: Experiment, index: int, number: int) -> str:
    treatment = experiment.treatment(index)
    event = treatment.listed_events[number]
    several = sum(other.trigger == event.trigger for other in treatment.listed_events) > 1
    name = f" (event {number})" * several
    if event.trigger == "rate":
        return f"the random event{name} happens"
    return f"the rule on {wording.variable(experiment, event.when.variable)}{name} fires"

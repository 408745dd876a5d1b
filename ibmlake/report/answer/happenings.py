"""How often things happen to a lake: its collapses, and its random events and rules."""

import math
from collections.abc import Iterator, Mapping

from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.experiment.experiment import Experiment
from ibmlake.report import wording
from ibmlake.report.wording import FEW, at, estimate, listed, percent, spaced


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
    yield f"On average a lake collapses {_each(experiment, counts, said)}."
    said = {index: percent(share) for index, share in shares.items()}
    yield f"The share of the time that it spends collapsed is {_each(experiment, shares, said)}."


def events(dataset: Dataset) -> Iterator[str]:
    if "event_counts" not in dataset:
        return
    experiment, found = dataset.experiment, dict[str, dict[int, Estimate]]()
    for row in dataset["event_counts"].query("what != 'scheduled'").itertuples():
        count = estimates.with_error(row.mean, row.se, experiment["replicates"]).within(0)
        found.setdefault(_subject(experiment, row.treatment, row.event), {})[row.treatment] = count
    for subject, counts in list(found.items())[:FEW]:
        said = {index: _times(count) for index, count in counts.items()}
        yield f"In an average lake, {subject} {_each(experiment, counts, said)}."


def plankton(dataset: Dataset) -> Iterator[str]:
    """The states on the last day, for lakes without plants."""
    experiment = dataset.experiment
    last = dataset["summary"].query(f"time == {experiment['duration']!r}")
    for name in experiment.example.states[: 2 * FEW]:
        rows = list(last[last["variable"] == name].itertuples())
        means = {r.treatment: estimates.with_error(r.mean, r.se, r.n).within(0) for r in rows}
        if any(mean.value for mean in means.values()):
            said = _each(experiment, means, {index: estimate(m) for index, m in means.items()})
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


def _each(experiment: Experiment, found: Mapping[int, Estimate], said: Mapping[int, str]) -> str:
    """All of a few treatments, or else the lowest and the highest."""
    if len(set(said.values())) == 1 and len(said) == len(experiment):
        return next(iter(said.values()))
    ends = min(found, key=found.__getitem__), max(found, key=found.__getitem__)
    parts = [spaced(said[i], at(experiment, i)) for i in (found if len(found) <= FEW else ends)]
    return listed(parts) if len(found) <= FEW else f"from {parts[0]} to {parts[1]}"

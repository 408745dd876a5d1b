"""Chooses the figure of an ensemble that shows what its headline says."""

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results.ensemble import subject
from ibmlake.report.answer.common import Findings
from ibmlake.report.answer.vegetation import main_trait
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.chart import Chart

_MOST_COURSES = 8  # More panels over time cannot be taken in at a glance.
_SIDE_BY_SIDE = 4  # A distribution or a cross-section shows no more treatments.
_OF_SUBJECT = {
    "warnings": ["early-warning"],
    "gap": ["convergence", "gap"],
    "convergence": ["convergence"],
    "loop": ["loop"],
    "species": ["species"],
    "cline": ["cline"],
}


def main_first(dataset: Dataset, charts: list[Chart]) -> list[Chart]:
    """The others keep their order, and so do all if the headline has no subject."""
    if "key_results" not in dataset or not subject(dataset):
        return charts
    by_name = {chart.name: chart for chart in charts}
    main = next((by_name[name] for name in _candidates(dataset) if name in by_name), None)
    return sorted(charts, key=lambda chart: chart is not main)


def _candidates(dataset: Dataset) -> list[str]:
    """The names of the figures that would serve, the best first. A result has only some."""
    experiment, topic = dataset.experiment, subject(dataset)
    judged = [f"time-{experiment.example.collapse.variable}"] if topic == "collapse" else []
    over_time = [*judged, f"time-{layout.shown_variables(experiment)[0]}", "time"]
    at_the_end = ["survival-map", "collapsed", "final"]
    if trait := headline_trait(dataset):
        if topic == "spread" or len(experiment) <= _SIDE_BY_SIDE:
            return [f"distribution-{trait}", f"time-{trait}_mean", "time"]
        return [f"time-{trait}_mean"]
    if topic == "fit":
        seen = dataset["observations"].iloc[0]
        return [f"time-{seen['variable']}", *over_time] if seen["along"] == "time" else ["final"]
    if topic == "depth":
        return ["cross-section"] if len(experiment) <= _SIDE_BY_SIDE else ["depth-limit"]
    # What is done to the lakes on a schedule shows only over time.
    is_scheduled = any(lake.curves or lake.events for lake in experiment.cases())
    if is_scheduled and len(experiment) <= _MOST_COURSES:
        return [*_OF_SUBJECT.get(topic, ()), *over_time]
    return [*_OF_SUBJECT.get(topic, ()), *at_the_end, *over_time]


def headline_trait(dataset: Dataset) -> str:
    """The trait that the headline is about, if any."""
    if "key_results" not in dataset or subject(dataset) not in ("trait", "spread"):
        return ""
    found = Findings(dataset)
    if split := found.first("lower_type"):
        return split.of
    return dataset.experiment.recorded[main_trait(found)].quantity

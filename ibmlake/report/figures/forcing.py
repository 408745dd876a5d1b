"""A forced lake: its state against the forced parameter, and its early warnings."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.early_warning import INDICATORS
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import (
    BLUE,
    GREY,
    RED,
    Chart,
    counterpart_line,
    legend,
    panels,
    wrapped,
)
from ibmlake.report.words import labels


def charts(dataset: Dataset) -> Iterator[Chart]:
    forcing = dataset.experiment.example.forcing
    alike = all(
        treatment.forcing.keys() == forcing.keys() for treatment in dataset.experiment.cases()
    )
    if "outcomes" in dataset and len(forcing) == 1 and alike:
        ((key, curve),) = forcing.items()
        turns = np.count_nonzero(
            np.diff(np.sign(np.diff(curve.values)[np.diff(curve.values) != 0]))
        )
        if turns == 1 and not dataset.experiment.example.has_seasons:
            treatments, choice = layout.some(dataset["outcomes"]["treatment"].tolist(), 12)
            caption = (
                "The ensemble's mean and the middle 95 % of its lakes, as the parameter goes out "
                "and comes back. A loop means that the lake remembers its past." + choice
            )
            yield Chart(
                "loop", "There and back", caption, partial(_loop, dataset, key, treatments), 6
            )
    if "skill" in dataset:
        treatments, choice = layout.some(dataset["skill"]["treatment"].unique().tolist(), 3)
        caption = (
            "The median and quartiles of each indicator as its window rolls up to the "
            "last record used. Then the share of collapsing lakes whose Kendall's tau passes a "
            "threshold, against that share in the unforced control; the dot is at 5 % false alarms."
        )
        draw = partial(_warnings, dataset, treatments)
        yield Chart("early-warning", "Early warnings", caption + choice, draw, 3)


def _loop(dataset: Dataset, key: str, treatments: list[int]) -> Canvas:
    experiment = dataset.experiment
    figure, axes = wrapped(len(treatments), 3, height=2.8, width=2.9, sharex=True, sharey=True)
    for panel, treatment in zip(axes, treatments, strict=True):
        rows, theory = (
            dataset.of(t, [treatment]).query("variable == 'population'")
            for t in ("summary", "theory")
        )
        curve = experiment.treatment(treatment).forcing[key]
        value = curve.at(rows["time"].to_numpy())
        change = np.sign(np.diff(value))
        outward = change[change != 0][0] if change.any() else 1
        turn = int(np.argmax(outward * value))
        for part, way in [(slice(turn + 1), outward), (slice(turn, None), -outward)]:
            shade, leg = RED if way > 0 else BLUE, rows.iloc[part]
            panel.fill_between(
                value[part], leg["q025"], leg["q975"], color=shade, alpha=0.15, linewidth=0
            )
            panel.plot(
                value[part],
                leg["mean"],
                color=shade,
                linewidth=2.6 if way == outward else 1.5,
                label=f"{labels.words(experiment, key)} {'rising' if way > 0 else 'falling'}",
            )
        for counterpart, line in theory.query("counterpart in ('fixed', 'lande')").groupby(
            "counterpart"
        ):
            panel.plot(value, line["value"], **counterpart_line(counterpart))
        panel.set_title(labels.treatment(experiment, treatment))
    figure.supxlabel(labels.axis(experiment, key))
    figure.supylabel("Plants")
    legend(figure)
    return figure


def _warnings(dataset: Dataset, treatments: list[int]) -> Canvas:
    figure, axes = panels(len(treatments), 3, height=2.3, width=2.6, sharex="col")
    for (*courses, roc), treatment in zip(axes, treatments, strict=True):
        rows, curves, skill = (dataset.of(t, [treatment]) for t in ("indicators", "roc", "skill"))
        for panel, name, line in zip(courses, INDICATORS, ("-", "--"), strict=True):
            for run, colour in [("forced", RED), ("control", GREY)]:
                course = rows[(rows["indicator"] == name) & (rows["run"] == run)]
                panel.fill_between(
                    course["progress"],
                    course["q250"],
                    course["q750"],
                    color=colour,
                    alpha=0.2,
                    linewidth=0,
                )
                panel.plot(course["progress"], course["q500"], color=colour, label=run)
            panel.set_ylabel("Variance" if name == "variance" else "Lag-1 autocorrelation")
            curve, point = (table[table["indicator"] == name] for table in (curves, skill))
            roc.plot(curve["false_alarm_rate"], curve["hit_rate"], line, color=BLUE, label=name)
            roc.plot(point["false_alarm_rate"], point["hit_rate"], "o", color=BLUE, markersize=4)
        roc.plot([0, 1], [0, 1], ":", color=GREY, linewidth=0.8)
        roc.set_ylabel("Hit rate")
        for panel in (*courses, roc):
            panel.set_title(labels.treatment(dataset.experiment, treatment))
    for panel, text in zip(
        axes[-1], ["Progress of the window"] * 2 + ["False alarm rate"], strict=True
    ):
        panel.set_xlabel(text)
    legend(figure)
    return figure

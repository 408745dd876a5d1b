"""What the mean hides: the spread of the lakes, and their own cycles."""

from collections.abc import Iterator
from functools import partial

from ibmlake.analysis.comparison.cycles import clearest
from ibmlake.analysis.dataset import Dataset
from ibmlake.report.plotting import layout, timeline
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import (
    BLUE,
    COUNTERPARTS,
    GREY,
    INK,
    MEAN,
    Chart,
    counterpart_line,
    legend,
    panels,
    wrapped,
)
from ibmlake.report.plotting.date_axis import time_label
from ibmlake.report.words import labels


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "summary" in dataset and "theory" in dataset:
        predicted = dataset["theory"].query("sd > 0")["treatment"].unique().tolist()
        if predicted and dataset.experiment["replicates"] > 1:
            treatments, choice = layout.some(predicted, 12)
            caption = (
                "A prediction holds for many plants and lakes that stay near the ODE. The linear "
                "noise also needs a small dt. Near a tipping point it may leave the panel." + choice
            )
            yield Chart(
                "spread",
                "The spread of the lakes",
                caption,
                partial(_spread, dataset, treatments),
                32,
            )
    if "cycles" in dataset:
        treatments, choice = layout.some(dataset["cycles"]["treatment"].unique().tolist(), 4)
        caption = (
            "Left: three single lakes, the ensemble's mean and the ODE. Right: the amplitude "
            "(max - min) over the shaded window. Chance shifts each lake's phase, so the mean "
            "flattens while the lakes go on cycling, and a verdict on it then says little." + choice
        )
        yield Chart(
            "cycles",
            "Each lake's own cycle",
            caption,
            partial(_cycles, dataset, treatments),
            25,
        )


def _spread(dataset: Dataset, treatments: list[int]) -> Canvas:
    figure, axes = wrapped(len(treatments), sharex=True)
    for panel, treatment in zip(axes, treatments, strict=True):
        measured, predicted = (
            dataset.of(table, [treatment]).query("variable == 'population'").dropna(subset="sd")
            for table in ("summary", "theory")
        )
        panel.plot(measured["time"], measured["sd"], label="measured", **MEAN)
        for name, rows in predicted.groupby("counterpart"):
            label = "linear-noise prediction" if name == "fixed" else "prediction to order 1/K"
            panel.plot(rows["time"], rows["sd"], label=label, **COUNTERPARTS[name])
        top = min(max(measured["sd"].max(), predicted["sd"].max()), 2 * measured["sd"].max())
        panel.set(title=labels.treatment(dataset.experiment, treatment), ylim=(0, 1.05 * top or 1))
    timeline.mark(figure, dataset.experiment, dict(zip(axes, treatments, strict=True)))
    figure.supxlabel(time_label(dataset.experiment, figure.axes))
    figure.supylabel("SD of the plants among lakes")
    legend(figure)
    return figure


def _cycles(dataset: Dataset, treatments: list[int]) -> Canvas:
    experiment = dataset.experiment
    figure, axes = panels(
        len(treatments), 2, height=1.9, width=4, width_ratios=[3.2, 1], sharex="col"
    )
    for (course, bars), treatment in zip(axes, treatments, strict=True):
        row = clearest(dataset.of("cycles", [treatment])).iloc[0]
        name, counterpart = row["variable"], row["counterpart"]
        course.axvspan(*experiment.example.window, color="0.94", linewidth=0, zorder=0)
        for _, lake in (
            dataset.of("series", [treatment]).query("replicate < 3").groupby("replicate")
        ):
            course.plot(lake["time"], lake[name], color=GREY, linewidth=0.6, label="single lakes")
        theory, mean = (
            dataset.of(t, [treatment]).query("variable == @name", local_dict={"name": name})
            for t in ("theory", "summary")
        )
        theory = theory[theory["counterpart"] == counterpart]
        course.plot(
            theory["time"], theory["value"], **counterpart_line(counterpart) | {"linewidth": 0.9}
        )
        course.plot(
            mean["time"], mean["mean"], color=BLUE, linewidth=1.8, label="mean of the lakes"
        )
        course.set(
            ylabel=labels.variable(experiment, name),
            title=labels.treatment(experiment, treatment),
        )
        heights = row["predicted"], row["mean"], row["of_ensemble_mean"]
        bars.bar(["ODE", "lakes", "mean"], heights, color=[INK, GREY, BLUE])
        bars.set_ylabel("Amplitude")
    timeline.mark(figure, experiment, dict(zip(axes[:, 0], treatments, strict=True)))
    axes[-1, 0].set_xlabel(time_label(experiment, axes[:, 0]))
    legend(figure)
    return figure

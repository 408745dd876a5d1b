"""What the mean hides: the spread of the lakes, and their own cycles."""

from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure

from ibmlake.analysis.cycles import clearest
from ibmlake.analysis.findings import Findings
from ibmlake.report import labels, layout
from ibmlake.report.plate import BLUE, COUNTERPARTS, GREY, INK, Plate, legend, panels, wrapped


def plates(findings: Findings) -> Iterator[Plate]:
    if "summary" in findings and "theory" in findings:
        predicted = findings["theory"].query("sd > 0")["treatment"].unique().tolist()
        if predicted and findings.experiment["replicates"] > 1:
            treatments, choice = layout.some(predicted, 12)
            caption = (
                "The linear-noise prediction holds for many plants, a small dt and lakes that stay "
                "near the ODE. It fails near a tipping point, where it may leave the panel."
                + choice
            )
            yield Plate(
                "spread",
                "The spread of the lakes",
                caption,
                partial(_spread, findings, treatments),
                32,
            )
    if "cycles" in findings:
        treatments, choice = layout.some(findings["cycles"]["treatment"].unique().tolist(), 4)
        caption = (
            "Left: three single lakes, the ensemble's mean and the ODE. Right: the amplitude "
            "(max - min) over the shaded window." + choice
        )
        yield Plate(
            "cycles",
            "Each lake's own cycle",
            caption,
            partial(_cycles, findings, treatments),
            25,
        )


def _spread(findings: Findings, treatments: list[int]) -> Figure:
    figure, axes = wrapped(len(treatments), sharex=True)
    for own, treatment in zip(axes, treatments, strict=True):
        measured, predicted = (
            findings.of(table, [treatment]).query("variable == 'population'").dropna(subset="sd")
            for table in ("summary", "theory")
        )
        own.plot(measured["time"], measured["sd"], color=BLUE, label="measured")
        own.plot(predicted["time"], predicted["sd"], label="linear noise", **COUNTERPARTS["fixed"])
        top = min(max(measured["sd"].max(), predicted["sd"].max()), 2 * measured["sd"].max())
        own.set(title=labels.treatment(findings.experiment, treatment), ylim=(0, 1.05 * top or 1))
    figure.supxlabel(labels.TIME)
    figure.supylabel("SD of the plants among lakes")
    legend(figure)
    return figure


def _cycles(findings: Findings, treatments: list[int]) -> Figure:
    experiment = findings.experiment
    figure, axes = panels(
        len(treatments), 2, height=1.9, width=4, width_ratios=[3.2, 1], sharex="col"
    )
    for (course, bars), treatment in zip(axes, treatments, strict=True):
        row = clearest(findings.of("cycles", [treatment])).iloc[0]
        name, counterpart = row["variable"], row["counterpart"]
        course.axvspan(*experiment.example.window, color="0.94", linewidth=0)
        for _, lake in (
            findings.of("series", [treatment]).query("replicate < 3").groupby("replicate")
        ):
            course.plot(lake["time"], lake[name], color=GREY, linewidth=0.6, label="single lakes")
        theory, mean = (
            findings.of(t, [treatment]).query("variable == @name", local_dict={"name": name})
            for t in ("theory", "summary")
        )
        theory = theory[theory["counterpart"] == counterpart]
        course.plot(
            theory["time"],
            theory["value"],
            linewidth=0.9,
            label=counterpart,
            **COUNTERPARTS[counterpart],
        )
        course.plot(mean["time"], mean["mean"], color=BLUE, linewidth=1.8, label="ensemble mean")
        course.set(
            ylabel=labels.variable(experiment, name, width=20),
            title=labels.treatment(experiment, treatment, width=80),
        )
        heights = row["predicted"], row["mean"], row["of_ensemble_mean"]
        bars.bar(["ODE", "each\nlake", "their\nmean"], heights, color=[INK, GREY, BLUE])
        bars.set_ylabel("Amplitude")
    axes[-1, 0].set_xlabel(labels.TIME)
    legend(figure)
    return figure

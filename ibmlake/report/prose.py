"""The report's words beside its answer: what was run, and how to read the printed table."""

import math
from collections.abc import Iterator

from ibmlake.analysis.cycles import clearest
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ode_outcomes import main_variable
from ibmlake.analysis.outcomes import mixed_ends
from ibmlake.analysis.pooling import is_pooled
from ibmlake.errors import counted
from ibmlake.experiment.experiment import Experiment
from ibmlake.report import labels
from ibmlake.report.wording import at, duration, number


def replicated(experiment: Experiment) -> str:
    """What was run, for a kind with individuals."""
    lakes = counted(experiment["replicates"], "individual-based lake")
    days = duration(experiment) + f" from {experiment['start']}" * bool(experiment["start"])
    return f"{counted(len(experiment), 'treatment')} of {lakes}, over {days}."


def verdict(experiment: Experiment, word: str, gap: float, time: float) -> str:
    """A cell of the printed table: the verdict, with the worst gap and its day."""
    if math.isnan(time):
        return word
    shown = round(gap, 2 if abs(gap) >= 0.1 else 4)
    when = labels.day(experiment, time).replace(",", "")
    return f"{word} ({'+' * (shown > 0)}{number(shown)} on {when})"


def legend(dataset: Dataset) -> str:
    """Explains the printed table of an ensemble."""
    if is_pooled(dataset.experiment) and "summary" in dataset:
        return (
            "The median (q500) and the middle 95 % (q025 to q975) on the last day. Among the "
            "scenarios, each is the mean of its lakes."
        )
    if "summary" not in dataset:
        return ""
    name = main_variable(dataset.experiment)
    mean, scale = "The population is the mean number of plants", "the capacity"
    if name != "population":
        mean, scale = f"The column {name} is the mean of the lakes", "its highest prediction"
    text = f"{mean} on the last day, with its standard error. "
    if "outcomes" in dataset:
        text += (
            "Beside it are the shares of the lakes that end without plants and that were collapsed "
            "at any time, and whether they end in one group or two. "
        )
    if "comparison" in dataset:
        text += (
            "A counterpart agrees if that mean stays within "
            f"{100 * dataset.experiment['tolerance']:g} % of {scale} of it at every recorded "
            "time, and differs if it is outside that margin at some time, each with 95 % "
            "confidence. Beside the verdict is the widest gap: the mean less the counterpart."
        )
    return text.strip()


def cautions(dataset: Dataset) -> Iterator[str]:
    """Paragraphs that warn where the mean of an ensemble hides what its lakes do."""
    if "outcomes" in dataset:
        yield from _minorities(dataset)
    if "cycles" in dataset:
        widest = clearest(dataset["cycles"])
        flat = (widest["of_ensemble_mean"] < 0.75 * widest["mean"]).sum()
        yield (
            f"A counterpart cycles in {len(widest)} of the treatments. Chance shifts each "
            "replicate's phase, so in time peaks and troughs cancel and the ensemble's mean "
            f"flattens while each lake goes on cycling. In {flat} of them the mean has lost over a "
            "quarter of the lakes' own amplitude. A verdict on the mean then says little: see the "
            "table of each replicate's own mean and amplitude."
        )


def _minorities(dataset: Dataset) -> Iterator[str]:
    """Lakes that end unlike the rest, but are too few or too scattered to be a second group."""
    mixed, split = mixed_ends(dataset), bool(dataset["outcomes"]["two_groups"].any())
    for rare, common, words in [
        ("vegetated", "collapsed", "Some lakes survive where more collapse"),
        ("collapsed", "vegetated", "Some lakes collapse where others thrive"),
    ]:
        fewer = mixed[rare] < mixed[common] if rare == "vegetated" else mixed[rare] <= mixed[common]
        if fewer.any():
            count, row = len(dataset.experiment), mixed.loc[mixed[rare][fewer].idxmax()]
            among = f", in {fewer.sum()} {'more ' * split}of the {count} treatments"
            yield (
                f"{words}{among * (count > 1)}. {_place(dataset, row['treatment'])}, "
                f"{100 * row['collapsed']:.3g} % of the lakes end with fewer than {row['low']:g} "
                f"plants, and {100 * row['vegetated']:.3g} % with {row['high']:g} or more."
            )


def _place(dataset: Dataset, treatment: int) -> str:
    place = at(dataset.experiment, treatment)
    return labels.capital(place) or "Here"

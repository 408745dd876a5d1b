"""The report's words beside its answer: what was run, and what its terms and tables mean."""

import math
from collections.abc import Iterator

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.pooling import is_pooled
from ibmlake.analysis.ode.outcomes import main_variable
from ibmlake.errors import counted
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys import shared_key
from ibmlake.report.words import labels, wording
from ibmlake.report.words.labels import COUNTERPART_NAMES, capital
from ibmlake.report.words.wording import duration, number

_COUNTERPARTS = {
    "fixed": "The ODE with each trait held at the founders' mean.",
    "distribution": "The ODE of an infinite population in which selection and mutation act.",
    "stepped": "An infinite, evolving population that takes the same time steps as the lakes.",
    "lande": "The ODE of quantitative genetics, in which each trait is normally distributed.",
    "corrected": "The stepped ODE, plus the predicted effect of a finite population.",
    "driven": "The stepped ODE, run in the random weather of each of the lakes.",
}
_VERDICT = (
    "A counterpart agrees if the lakes' mean stays within a margin of it at every recorded time, "
    "and differs if the mean is outside that margin at some time, each with 95 % confidence. "
    "Otherwise it is undecided, and replicates_needed in comparison.csv says how many lakes may "
    "settle it. For the plants, the margin is {:g} % of the capacity."
)
_WARNING = "A rise in an indicator that at most 5 % of the lakes show when nothing forces them."
_TOTAL = (
    "The share of the variance that is due to a key, alone or together with others. The total "
    "shares can therefore add up to more than 100 %."
)


def replicated(experiment: Experiment) -> str:
    """What was run, for a kind with individuals."""
    lakes = counted(experiment["replicates"], "individual-based lake")
    days = duration(experiment)
    if experiment["start"]:
        days += f" from {experiment['start']}"
    return f"{counted(len(experiment), 'treatment')} of {lakes}, over {days}."


def verdict(experiment: Experiment, word: str, gap: float, time: float) -> str:
    """A cell of the printed table: the verdict, with the worst gap and its day."""
    if math.isnan(time):
        return word
    shown = round(gap, 2 if abs(gap) >= 0.1 else 4)
    when = labels.day(experiment, time).replace(",", "")
    return f"{word} ({'+' if shown > 0 else ''}{number(shown)} on {when})"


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
    mean = "The population is the mean number of plants"
    if name != "population":
        mean = f"The column {name} is the mean of the lakes"
    text = f"{mean} on the last day, with its standard error. "
    if "outcomes" in dataset:
        text += (
            "Beside it are the shares of the lakes that end without plants and that were collapsed "
            "at any time, and whether they end in one group or two. "
        )
    if "comparison" in dataset:
        text += "Beside each verdict is the widest gap: the mean less the counterpart."
    return text.strip()


def definitions(dataset: Dataset) -> Iterator[tuple[str, str]]:
    """The terms that this result's answer, figures and tables may use, each with its meaning."""
    experiment = dataset.experiment
    if any(name in dataset for name in ("outcomes", "risk", "theory_transitions")):
        yield "Collapse", wording.collapse(experiment)
    if "depth_limit" in dataset:
        share = f"{100 * experiment['thresholds'][0]:g} %"
        yield "Vegetated depth", f"One at which the plants hold at least {share} of its capacity."
    if "comparison" in dataset:
        for name in dataset["comparison"]["counterpart"].unique():
            yield (
                capital(COUNTERPART_NAMES[name]),
                f"{_COUNTERPARTS[name]} Tables call it '{name}'.",
            )
        yield "Verdict", _VERDICT.format(100 * experiment["tolerance"])
    if "skill" in dataset:
        yield "Early warning", _WARNING
    if "sensitivity" in dataset and experiment["sensitivity.method"] == "sobol":
        yield "Total share", _TOTAL
    for key in experiment.swept_levels:
        if declared := experiment.example.declared.get(shared_key(key)):
            unit = f", in {declared.unit}" if declared.unit else ""
            yield capital(wording.key(experiment, key)), f"The key {key}{unit}: {declared.meaning}."

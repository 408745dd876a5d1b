"""The report's words on what was run, and on what the tables say."""

from collections.abc import Iterator

from ibmlake.analysis.cycles import clearest
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.outcomes import mixed_ends
from ibmlake.experiment.experiment import Experiment
from ibmlake.report import labels
from ibmlake.report.wording import counted

_CAUSES = {
    "evolution": "trait variation and evolution",
    "step": "the time step and the rule",
    "finite_population": "the finite population",
}


def replicated(experiment: Experiment) -> str:
    """What was run, for a kind with individuals."""
    lakes = counted(experiment["replicates"], "individual-based lake")
    days = f"{experiment['duration']:,.12g} days"
    return f"{counted(len(experiment), 'treatment')} of {lakes}, over {days}."


def paragraphs(dataset: Dataset) -> Iterator[str]:
    if "comparison" in dataset and any(
        treatment.has_plants for treatment in dataset.experiment.cases()
    ):
        yield from _verdicts(dataset)
        yield from _causes(dataset)
    if "outcomes" in dataset and len(split := dataset["outcomes"].query("two_groups")):
        count = len(dataset.experiment)
        among = f" in {len(split)} of the {count} treatments" * (count > 1)
        first = split.loc[(split["lower_share"] - 0.5).abs().idxmin()]
        yield (
            f"The replicates end in two groups{among}, so the mean describes no single lake. "
            f"{_place(dataset, first['treatment'])}, {100 * first['lower_share']:.0f} % of the "
            f"lakes average {first['lower_mean']:.1f} plants, "
            f"and the rest {first['upper_mean']:.1f}."
        )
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
            among = f", in {fewer.sum()} {'more ' * split}"
            among += f"of the {count} treatments"
            yield (
                f"{words}{among * (count > 1)}. {_place(dataset, row['treatment'])}, "
                f"{100 * row['collapsed']:.3g} % of the lakes end with fewer than {row['low']:g} "
                f"plants, and {100 * row['vegetated']:.3g} % with {row['high']:g} or more."
            )


def _place(dataset: Dataset, treatment: int) -> str:
    settings = labels.treatment(dataset.experiment, treatment, width=1000).replace("\\$", "$")
    return f"At {settings}" if settings else "Here"


def _verdicts(dataset: Dataset) -> Iterator[str]:
    compared = dataset["comparison"].query("variable == 'population'")
    parts = []
    for name, verdicts in compared.groupby("counterpart", sort=False)["verdict"]:
        counts = verdicts.value_counts()
        words = {"agrees": "agrees in", "differs": "differs in", "undecided": "is undecided in"}
        said = [f"{words[word]} {counts[word]}" for word in words if word in counts]
        parts.append(
            f"{name} {', '.join(said)}" if len(verdicts) > 1 else f"{name}: {verdicts.iloc[0]}"
        )
    yield (
        "A counterpart agrees if the mean number of plants stays within "
        f"{100 * dataset.experiment['tolerance']:g} % of the capacity of it at every recorded "
        "time, and differs if it is outside that margin at some time, each with 95 % confidence. "
        f"{'Counted by treatment' if compared['treatment'].nunique() > 1 else 'Here'}, "
        f"{'; '.join(parts)}."
    )


def _causes(dataset: Dataset) -> Iterator[str]:
    gaps = (
        dataset["gap"]
        .query("variable == 'population'")
        .set_index("treatment")[list(_CAUSES)]
        .dropna()
    )
    if len(gaps):
        widest = gaps.abs().sum(axis=1).idxmax()
        parts = gaps.loc[widest]
        shares = ", ".join(f"{parts[cause]:+.2f} from {words}" for cause, words in _CAUSES.items())
        yield (
            f"{_place(dataset, widest)}{', where the causes are strongest,' * (len(gaps) > 1)} "
            f"the mean ends {abs(parts.sum()):.2f} plants "
            f"{'above' if parts.sum() > 0 else 'below'} the fixed-trait ODE: {shares}."
        )

"""The report's words on what was run, and on what the tables say."""

from collections.abc import Iterator

from ibmlake.analysis.cycles import clearest
from ibmlake.analysis.findings import Findings
from ibmlake.report import labels

_CAUSES = {
    "evolution": "trait variation and evolution",
    "step": "the time step and the rule",
    "finite_population": "the finite population",
}


def lead(findings: Findings) -> str:
    experiment = findings.experiment
    count = f"{len(experiment):,} treatment{'s' * (len(experiment) > 1)}"
    days = f"{experiment['duration']:,.12g} days"
    if experiment["kind"] == "bifurcation":
        return f"Equilibria and cycles of the ODE, in {count}."
    if experiment["kind"] == "ode":
        return f"{count} of the ODE, over {days}."
    lakes = (
        f"{experiment['replicates']:,} individual-based lake{'s' * (experiment['replicates'] > 1)}"
    )
    return f"{count} of {lakes}, over {days}."


def paragraphs(findings: Findings) -> Iterator[str]:
    if "comparison" in findings and any(lake.has_plants for lake in findings.experiment.cases()):
        yield from _verdicts(findings)
        yield from _causes(findings)
    if "outcomes" in findings and len(split := findings["outcomes"].query("two_groups")):
        count = len(findings.experiment)
        among = f" in {len(split)} of the {count} treatments" * (count > 1)
        first = split.loc[(split["lower_share"] - 0.5).abs().idxmin()]
        yield (
            f"The replicates end in two groups{among}, so the mean describes no single lake. "
            f"{_place(findings, first['treatment'])}, {100 * first['lower_share']:.0f} % of the "
            f"lakes average {first['lower_mean']:.1f} plants, "
            f"and the rest {first['upper_mean']:.1f}."
        )
    if "cycles" in findings:
        widest = clearest(findings["cycles"])
        flat = (widest["of_ensemble_mean"] < 0.75 * widest["mean"]).sum()
        yield (
            f"A counterpart cycles in {len(widest)} of the treatments. Chance shifts each "
            "replicate's phase, so in time peaks and troughs cancel and the ensemble's mean "
            f"flattens while each lake goes on cycling. In {flat} of them the mean has lost over a "
            "quarter of the lakes' own amplitude. A verdict on the mean then says little: see the "
            "table of each replicate's own mean and amplitude."
        )


def _place(findings: Findings, treatment: int) -> str:
    settings = labels.treatment(findings.experiment, treatment, width=1000).replace("\\$", "$")
    return f"At {settings}" if settings else "Here"


def _verdicts(findings: Findings) -> Iterator[str]:
    own = findings["comparison"].query("variable == 'population'")
    parts = []
    for name, verdicts in own.groupby("counterpart", sort=False)["verdict"]:
        counts = verdicts.value_counts()
        words = {"agrees": "agrees in", "differs": "differs in", "undecided": "is undecided in"}
        said = [f"{words[word]} {counts[word]}" for word in words if word in counts]
        parts.append(
            f"{name} {', '.join(said)}" if len(verdicts) > 1 else f"{name}: {verdicts.iloc[0]}"
        )
    yield (
        "A counterpart agrees if the mean number of plants stays within "
        f"{100 * findings.experiment['tolerance']:g} % of the capacity of it at every recorded "
        "time, and differs if it is outside that margin at some time, each with 95 % confidence. "
        f"{'Counted by treatment' if own['treatment'].nunique() > 1 else 'Here'}, "
        f"{'; '.join(parts)}."
    )


def _causes(findings: Findings) -> Iterator[str]:
    gaps = (
        findings["gap"]
        .query("variable == 'population'")
        .set_index("treatment")[list(_CAUSES)]
        .dropna()
    )
    if len(gaps):
        widest = gaps.abs().sum(axis=1).idxmax()
        parts = gaps.loc[widest]
        shares = ", ".join(f"{parts[cause]:+.2f} from {words}" for cause, words in _CAUSES.items())
        yield (
            f"{_place(findings, widest)}{', where the causes are strongest,' * (len(gaps) > 1)} "
            f"the mean ends {abs(parts.sum()):.2f} plants "
            f"{'above' if parts.sum() > 0 else 'below'} the fixed-trait ODE: {shares}."
        )

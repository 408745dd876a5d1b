"""Where the ODEs miss an ensemble's lakes and why, in words."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis import collapse, misses
from ibmlake.analysis.collapse import Transition
from ibmlake.analysis.dataset import Dataset
from ibmlake.experiment.experiment import Experiment
from ibmlake.model.declarations import BALANCED
from ibmlake.report import wording
from ibmlake.report.answer.collapse import VERBS
from ibmlake.report.wording import (
    LINE,
    at,
    day,
    estimate,
    listed,
    number,
    percent,
    sentence,
    spaced,
)

_COUNTERPARTS = {
    "fixed": "the classical ODE with constant traits",
    "distribution": "the ODE of an infinite population that evolves",
    "lande": "the ODE whose traits evolve with a constant variance",
    "stepped": "an infinite population that evolves in the lakes' own time steps",
    "corrected": "the prediction for a lake of this size",
    "driven": "an infinite population in each lake's own weather",
}
_CAUSES = {
    "evolution": "trait variation and evolution",
    "step": "the time step",
    "environment": "the weather",
    "finite_population": "chance in a finite population",
}
_ISOLATED_BY = {"evolution": "distribution", "step": "stepped", "environment": "driven"}


def verdicts(dataset: Dataset) -> Iterator[str]:
    """The simplest counterpart, and the next one too if the first misses and it does otherwise."""
    experiment, judged = dataset.experiment, misses.verdicts_on(dataset, "population")
    judged = judged[judged["treatment"].isin(dataset["outcomes"]["treatment"])]
    names = [name for name in _COUNTERPARTS if name in set(judged["counterpart"])]
    first = collapse.story(dataset).first
    margin = f"{100 * experiment['tolerance']:g} % of capacity"
    yield f"An ODE agrees if its plants never differ from the lakes' mean by more than {margin}."
    earlier: list[float] = []
    known: object = None
    undecided = False
    for name in [name for name in names if name in (*names[:2], "corrected", "driven")]:
        rows = judged[judged["counterpart"] == name]
        gaps = rows["worst_gap"].round(2).tolist()
        if gaps == earlier:
            continue
        yield sentence(f"{_COUNTERPARTS[name]} ({name}) {_verdicts(rows['verdict'])}")
        yield from _turns(dataset, name, first, rows["treatment"].tolist())
        undecided |= bool((rows["verdict"] == "undecided").any())
        if not (differs := rows["verdict"] == "differs").any():
            break
        miss = misses.worst_miss(dataset, rows[differs])
        where_and_why = miss.treatment, miss.day, miss.main_cause
        if where_and_why != known:
            yield _miss(experiment, miss, name)
        earlier, known = gaps, where_and_why
    if undecided:
        yield "Undecided means that the lakes are too few to tell, so raise replicates."


def _turns(dataset: Dataset, name: str, first: Transition, solved: list[int]) -> Iterator[str]:
    """Where this counterpart collapses, or recovers, if that is not just where most lakes do."""
    if name not in ("fixed", "distribution", "lande"):  # the others are means over lakes
        return
    experiment, verb = dataset.experiment, VERBS[first.event]
    turning = collapse.ode_turning(dataset, name, first.event)
    if turning == [index for index in first.usual if index in solved]:
        if 0 < len(turning) < len(solved):
            yield f"It {verb}s in the same treatments as most lakes."
    elif not turning:
        yield f"It never {verb}s."
    else:
        starting = [i for i in turning if collapse.starts_collapsed(experiment.treatment(i))]
        starting *= first.event == "collapse"
        groups = {f"{verb}s": sorted({*turning} - {*starting}), "starts collapsed": starting}
        said = (spaced(does, wording.where(experiment, g)) for does, g in groups.items() if g)
        yield f"It {', and '.join(said)}."


def _verdicts(verdicts: pd.Series) -> str:
    words = {"agrees": "agrees", "differs": "differs", "undecided": "is undecided"}
    counts = verdicts.value_counts()
    if len(counts) == 1:
        every = "both" if len(verdicts) == 2 else f"all {len(verdicts)}"
        return words[counts.index[0]] + f" in {every} treatments" * (len(verdicts) > 1)
    said = [f"{words[word]} in {counts[word]}" for word in words if word in counts]
    return f"{listed(said)} of the {len(verdicts)} treatments"


def _miss(experiment: Experiment, miss: misses.Miss, name: str) -> str:
    rule = {"step": "the rule for births and deaths"}  # a published one brings its own step
    treatment = experiment.treatment(miss.treatment)
    words = _CAUSES | (rule if treatment.rule != BALANCED else {})
    causes, possible = [words[c] for c in miss.main_cause], misses.possible_causes(treatment)
    narrowed = 0 < len(causes) < len(possible)  # to name them all would say nothing
    why = f"mainly through {listed(causes, 'or')}" if narrowed else ""
    said = sentence(
        spaced(
            f"it is furthest off on {day(experiment, miss.day)}", at(experiment, miss.treatment)
        ),
        f"with {number(round(miss.predicted, 2))} plants against the lakes' {estimate(miss.mean)}",
        why,
    )
    helpful = {counterpart for cause, counterpart in _ISOLATED_BY.items() if cause in possible}
    unused = helpful - {*experiment["counterparts"]}
    names = listed(map(repr, sorted(unused))) if unused else ""
    hint = f" To learn why, run it with {names} among its counterparts." * bool(unused)
    vague = not narrowed or ("environment" in possible and len(causes) > 1)
    return said + hint * (vague and name == "fixed")


def predicted_share(dataset: Dataset) -> Iterator[str]:
    """`corrected` agrees within a margin that may be wider than the gap which it is to predict."""
    experiment, shares = dataset.experiment, misses.predicted_shares(dataset)
    said, keys = {index: percent(share) for index, share in shares.items()}, experiment.grid.keys
    if not said:
        return
    if len(keys) == 1 and not experiment.scenarios and len(said) <= LINE:
        parts = "; ".join(wording.along(experiment, keys[0], said))
    else:
        parts = wording.each(experiment, shares, said)
    yield f"Of the gap that chance makes on the last day, 'corrected' predicts {parts}."


def convergence(dataset: Dataset) -> Iterator[str]:
    if "convergence" not in dataset:
        return
    for (key, cause), rows in dataset["convergence"].groupby(["key", "cause"], sort=False):
        surest = rows.loc[rows["slope_se"].idxmin()]
        slope = misses.slope(surest)
        place = at(dataset.experiment, surest["treatment"], without=[key])
        yield sentence(
            place,
            f"the last day's gap that is due to {_CAUSES[cause]}, as a share of capacity, goes as "
            f"the {wording.key(dataset.experiment, key)} to the power {estimate(slope)}",
        )

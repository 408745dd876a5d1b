"""The answer of an ensemble: the lakes first, and then the ODEs."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis import effects, estimates, misses, pooling, trait_change
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.outcomes import clearly_split
from ibmlake.analysis.trait_change import Change
from ibmlake.experiment.experiment import Experiment
from ibmlake.model.declarations import BALANCED
from ibmlake.report import wording
from ibmlake.report.answer import collapse, common, happenings, pooled
from ibmlake.report.wording import (
    BRACKETS,
    FEW,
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
    "distribution": "the ODE of an endless population that evolves",
    "lande": "the ODE whose traits evolve with a constant variance",
    "stepped": "an endless population that evolves in the lakes' own time steps",
    "corrected": "the prediction for a lake of this size",
    "driven": "an endless population in each lake's own weather",
}
_CAUSES = {
    "evolution": "trait variation and evolution",
    "step": "the time step",
    "environment": "the weather",
    "finite_population": "chance in a finite population",
}
_ISOLATED_BY = {"evolution": "distribution", "step": "stepped", "environment": "driven"}


def answer(dataset: Dataset) -> Iterator[str]:
    experiment = dataset.experiment
    if "summary" not in dataset:
        return
    keys = wording.explained(experiment, [*experiment.sweep.keys, *experiment.example.forcing])
    if pooling.is_pooled(experiment):
        yield from _pooled(dataset, keys)
    elif "outcomes" in dataset:
        yield spaced(collapse.defined(experiment), keys, BRACKETS)
        yield spaced(*collapse.sentences(dataset), *_two_groups(dataset), *_plantless(dataset))
        yield spaced(*happenings.repeated_collapses(dataset), *happenings.events(dataset))
        yield spaced(*_warnings(dataset))
        if experiment["replicates"] > 1:
            yield spaced(*_scenarios(dataset), *_effects(dataset))
            yield spaced(*_traits(dataset))
        else:
            yield "One replicate cannot tell an effect or evolution from chance. Run more."
        yield spaced(*common.species_and_depth(dataset))
    elif any(treatment.surprises.has_weather for treatment in experiment.cases()):
        yield spaced("The lakes have no plants, and differ by their weather alone.", keys, BRACKETS)
        yield spaced(*happenings.plankton(dataset), *happenings.events(dataset))
    else:
        yield 'The lake has no plants, so its replicates are all alike. Try kind = "ode".'
    if not pooling.is_pooled(experiment):
        yield spaced(*_reporters(dataset))
    if "fit" in dataset:
        yield spaced(*common.observations(dataset))
    if "outcomes" in dataset and "comparison" in dataset:
        yield spaced(*_counterparts(dataset))
        yield spaced(*_convergence(dataset))


def _pooled(dataset: Dataset, keys: str) -> Iterator[str]:
    experiment, plants = dataset.experiment, "outcomes" in dataset
    collapsing = collapse.defined(experiment) * plants
    yield spaced(collapsing, pooled.explained(experiment), keys, BRACKETS * plants)
    if plants:
        yield spaced(*pooled.collapses(dataset))
    yield spaced(*pooled.last_day(dataset))
    if plants:
        yield spaced(*happenings.events(dataset), *_warnings(dataset))
        yield spaced(*_traits(dataset)) if experiment["replicates"] > 1 else ""
        yield spaced(*common.species_and_depth(dataset))


def _two_groups(dataset: Dataset) -> Iterator[str]:
    split = dataset["outcomes"].query("two_groups")
    clear = clearly_split(dataset)
    split = split[split["treatment"].isin(clear)] if clear else split
    if len(split):
        row = split.loc[(split["lower_share"] - 0.5).abs().idxmin()]
        place = at(dataset.experiment, row["treatment"])
        near = f"near {number(row['lower_mean'], 2)} and {number(row['upper_mean'], 2)} plants"
        yield sentence(
            spaced(place, f"(and in {len(split) - 1} more)" * (len(split) > 1)),
            f"the lakes end in two groups, {near}, so the mean describes no single lake"
            if clear
            else f"the lakes may end in two groups, {near}, but one broad group can look so by "
            "chance, and only more replicates can tell",
        )


def _plantless(dataset: Dataset) -> Iterator[str]:
    """The treatments that the sentences on collapse and on the ODEs leave out."""
    if bare := {*dataset["final"]["treatment"].unique()} - {*dataset["outcomes"]["treatment"]}:
        yield f"The lakes never have any plants {wording.where(dataset.experiment, sorted(bare))}."


def _reporters(dataset: Dataset) -> Iterator[str]:
    """The last value of what a subclass of the lake records: in each treatment, or the extremes."""
    experiment = dataset.experiment
    for name in experiment["reporters"] or ():
        lakes = dataset["final"].dropna(subset=name).groupby("treatment")[name]
        means = {index: estimates.mean(values.to_numpy(dtype=float)) for index, values in lakes}
        shown = sorted(means, key=means.__getitem__)
        few = len(shown) <= FEW
        said = [
            spaced(estimate(means[index]), at(experiment, index))
            for index in (means if few else (shown[0], shown[-1]))
        ]
        if said:
            values = f"is {listed(said)}" if few else f"runs from {' to '.join(said)}"
            yield f"On the last day, the mean of {name} {values}."


def _warnings(dataset: Dataset) -> Iterator[str]:
    if "skill" not in dataset:
        return
    experiment, skill = dataset.experiment, dataset["skill"]
    yield (
        "An early warning is a rise in the fluctuations of "
        f"{wording.variable(experiment, experiment['early_warning.variable'])} that at most 5 % "
        "of unforced lakes show by chance."
    )
    best = skill.groupby("treatment")["hit_rate"].max()
    for index in best.index if len(best) <= FEW else dict.fromkeys([best.idxmin(), best.idxmax()]):
        rows = skill[skill["treatment"] == index].itertuples()
        hits = (f"{r.indicator} of {percent(Estimate(r.hit_rate, r.low, r.high))}" for r in rows)
        said = listed(hits).replace(" of ", " warns of ", 1)
        yield sentence(at(experiment, index), f"{said} of the collapses")


def _scenarios(dataset: Dataset) -> Iterator[str]:
    """Compares each scenario with the baseline. With a sweep, `_effects` does so instead."""
    experiment = dataset.experiment
    if not experiment.scenarios or experiment.swept_levels or "differences" not in dataset:
        return
    rows = dataset["differences"].query("variable == 'population'")
    rows = rows.sort_values("difference", ascending=False, kind="stable")
    baseline, few = next(iter(experiment.scenarios)), len(rows) <= 2 * FEW
    gains = (
        f"{estimate(Estimate(row.difference, row.low, row.high))} in '{row.scenario}'"
        for row in (rows if few else rows.iloc[[-1, 0]]).itertuples()
    )
    yield (
        "On the last day, the number of plants differs from that of the same lake in scenario "
        f"'{baseline}' by {listed(gains) if few else ' up to '.join(gains)}."
    )


def _effects(dataset: Dataset) -> Iterator[str]:
    experiment, found = dataset.experiment, effects.effects(dataset)
    span = "averaged over the run" if effects.over_the_run(dataset) else "on the last day"
    what = "the number of plants" + " (in % of capacity)" * effects.per_capacity(dataset)
    for place, effect in enumerate(found[:FEW]):
        name, difference = wording.key(experiment, effect.key), effect.difference
        if difference.is_clear:
            others = at(experiment, effect.treatment, without=[effect.key])
            said = spaced(
                wording.changing(experiment, effect.key, effect.baseline, effect.treatment),
                f"{'raises' if difference.value > 0 else 'lowers'} {what}",
                f"by {'up to ' * bool(others)}{estimate(difference.size)},",
                f"from {number(effect.before)} to {number(effect.after)}",
                f"({others})" * bool(others),
            )
        else:
            largest = "largest " * (len(experiment) > 2)
            said = f"changing {name} has no clear effect on {what}"
            said += f": the {largest}difference is {estimate(difference)}"
        yield sentence(span * (place == 0), said)
    if found[FEW:]:
        yield "The other keys change less."


def _traits(dataset: Dataset) -> Iterator[str]:
    """Says how the traits evolve within each species. A change in their mixture is no evolution."""
    experiment, moved, still = dataset.experiment, [], []
    for trait in experiment.traits:
        for species in experiment.species or [""]:
            ending = f"_{species}" * bool(species)
            name = f"{trait} trait" + f" of {species}" * bool(species)
            means = trait_change.changes(dataset, f"{trait}_mean{ending}")
            sds = trait_change.changes(dataset, f"{trait}_sd{ending}")
            said = [*_mean(experiment, name, means), *_spread(dataset, name, trait, sds)]
            if said:
                moved.append((max(change.distance for change in means), said))
            elif any(change.farthest.value or change.first for change in sds):
                still.append(name)
    for _, said in sorted(moved, reverse=True)[:FEW]:
        yield from said
    if moved[FEW:]:
        yield f"{wording.counted(len(moved) - FEW, 'more trait')} changed less."
    if still:
        yield f"There is no clear evolution of the {listed(still, 'or')}."


def _mean(experiment: Experiment, name: str, changes: list[Change]) -> Iterator[str]:
    clear, few = [change for change in changes if change.is_clear], len(experiment) <= FEW
    shown = clear if few else sorted(clear, key=lambda change: change.distance)[-1:]
    for change in shown:
        course = f"{estimate(change.last)} on {day(experiment, change.last_day)}"
        if change.last_day < experiment["duration"]:
            course += " (the last record at which half the lakes have plants)"
        if change.turns_back:
            turn = day(experiment, change.farthest_day)
            course = f"{estimate(change.farthest)} on {turn}, then {course}"
        place = at(experiment, change.treatment)
        count = "all" if len(clear) == len(changes) else f"{len(clear)} of the"
        where = "" if few else f" in {count} {len(changes)} treatments, most {place}:"
        start = number(round(change.first, 2) if change.distance > 0.1 else change.first, 2)
        yield sentence(place * few, f"the mean {name} evolves{where} from {start} to {course}")
    if few and clear and (steady := [c.treatment for c in changes if not c.is_clear]):
        yield f"It does not clearly change {wording.where(experiment, steady)}."


def _spread(dataset: Dataset, name: str, trait: str, changes: list[Change]) -> Iterator[str]:
    """Says where a trait's sd within a lake has tripled, and whether its plants have split."""
    experiment = dataset.experiment
    widest = max(changes, key=lambda change: change.last.value, default=None)
    if not widest or not widest.is_clear or not 0 < 3 * widest.first < widest.last.low:
        return
    for change in changes if len(experiment) <= FEW else [widest]:
        recorded, split = trait_change.clusters(dataset, change.treatment, trait)
        groups = ""
        if recorded and not experiment.species:
            groups = "and its plants do not split in " + (
                f"any of {recorded} recorded lakes" if recorded > 1 else "the recorded lake"
            )
            if len(split):
                near = listed(number(mean, 2) for mean in split.mean())
                lakes = f"{len(split)} of {recorded} recorded lakes"
                groups = f"and its plants split into two clusters, near {near}, in "
                groups += lakes if recorded > 1 else "the recorded lake"
        yield sentence(
            at(experiment, change.treatment),
            f"the sd of the {name} within a lake goes from {number(change.first, 2)} to "
            f"{estimate(change.last)}",
            groups,
        )


def _counterparts(dataset: Dataset) -> Iterator[str]:
    """The simplest counterpart, and the next one too if the first misses and it does otherwise."""
    experiment, verdicts = dataset.experiment, misses.verdicts_on(dataset, "population")
    verdicts = verdicts[verdicts["treatment"].isin(dataset["outcomes"]["treatment"])]
    names = [name for name in _COUNTERPARTS if name in set(verdicts["counterpart"])]
    margin = f"{100 * experiment['tolerance']:g} % of capacity"
    yield f"An ODE agrees if it always stays within {margin} of the mean number of plants."
    earlier: list[float] = []
    known: misses.Miss | None = None
    undecided = False
    for name in [name for name in names if name in (*names[:2], "corrected", "driven")]:
        rows = verdicts[verdicts["counterpart"] == name]
        gaps = rows["worst_gap"].round(2).tolist()
        if gaps == earlier:
            continue
        yield sentence(f"{_COUNTERPARTS[name]} ({name}) {_verdicts(rows['verdict'])}")
        undecided |= bool((rows["verdict"] == "undecided").any())
        if not (differs := rows["verdict"] == "differs").any():
            break
        miss = misses.worst_miss(dataset, rows[differs])
        same = known is not None and miss.treatment == known.treatment
        if not (known and same and (miss.day, miss.main_cause) == (known.day, known.main_cause)):
            yield _miss(experiment, miss, name, same_treatment=same)
        earlier, known = gaps, miss
    if undecided:
        yield "Undecided means that the lakes are too few to tell, so raise replicates."


def _verdicts(verdicts: pd.Series) -> str:
    words = {"agrees": "agrees", "differs": "differs", "undecided": "is undecided"}
    counts = verdicts.value_counts()
    if len(counts) == 1:
        every = "both" if len(verdicts) == 2 else f"all {len(verdicts)}"
        return words[counts.index[0]] + f" in {every} treatments" * (len(verdicts) > 1)
    said = [f"{words[word]} in {counts[word]}" for word in words if word in counts]
    return f"{listed(said)} of the {len(verdicts)} treatments"


def _miss(experiment: Experiment, miss: misses.Miss, name: str, *, same_treatment: bool) -> str:
    rule = {"step": "the rule for births and deaths"}  # a published one brings its own step
    treatment = experiment.treatment(miss.treatment)
    words = _CAUSES | (rule if treatment.rule != BALANCED else {})
    causes, possible = [words[c] for c in miss.main_cause], misses.possible_causes(treatment)
    narrowed = 0 < len(causes) < len(possible)  # to name them all would say nothing
    why = f"mainly through {listed(causes, 'or')}" if narrowed else ""
    place = at(experiment, miss.treatment)
    said = sentence(
        spaced(
            f"it is furthest off on {day(experiment, miss.day)}",
            "of that treatment" if place and same_treatment else place,
        ),
        f"with {number(round(miss.predicted, 2))} plants against the lakes' {estimate(miss.mean)}",
        why,
    )
    helpful = {counterpart for cause, counterpart in _ISOLATED_BY.items() if cause in possible}
    unused = helpful - {*experiment["counterparts"]}
    hint = f" To learn why, add {listed(sorted(unused))} to the counterparts." if unused else ""
    vague = not narrowed or ("environment" in possible and len(causes) > 1)
    return said + hint * (vague and name == "fixed")


def _convergence(dataset: Dataset) -> Iterator[str]:
    if "convergence" not in dataset:
        return
    for (key, cause), rows in dataset["convergence"].groupby(["key", "cause"], sort=False):
        surest = rows.loc[rows["slope_se"].idxmin()]
        slope = misses.slope(surest)
        place = at(dataset.experiment, surest["treatment"], without=[key])
        yield sentence(
            place,
            f"the last day's gap from {_CAUSES[cause]}, as a share of capacity, goes as the "
            f"{wording.key(dataset.experiment, key)} to the power {estimate(slope)}",
        )

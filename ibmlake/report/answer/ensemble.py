"""The answer of an ensemble: the lakes first, and then the ODEs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis import effects, estimates, pooling
from ibmlake.analysis.collapse import ever_collapsed
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.misses import verdicts_on
from ibmlake.analysis.ode_outcomes import main_variable, producers
from ibmlake.analysis.outcomes import clearly_split
from ibmlake.errors import counted
from ibmlake.report import prose, wording
from ibmlake.report.answer import collapse, common, counterparts, happenings, pooled, traits
from ibmlake.report.wording import (
    BRACKETS,
    FEW,
    at,
    estimate,
    listed,
    number,
    percent,
    sentence,
    spaced,
)


def answer(dataset: Dataset) -> Iterator[str]:
    experiment = dataset.experiment
    if "summary" not in dataset:
        return
    keys = wording.explained(experiment, [*experiment.sweep.keys, *experiment.example.forcing])
    if pooling.is_pooled(experiment):
        yield from _pooled(dataset, keys)
    elif "outcomes" in dataset:
        yield spaced(collapse.defined(experiment), keys, BRACKETS, *happenings.schedule(experiment))
        yield spaced(*collapse.sentences(dataset), *_two_groups(dataset), *_plantless(dataset))
        yield spaced(*happenings.repeated_collapses(dataset), *happenings.events(dataset))
        yield spaced(*_warnings(dataset))
        if experiment["replicates"] > 1:
            yield spaced(*_scenarios(dataset), *_effects(dataset))
            yield spaced(*traits.evolution(dataset))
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
        yield spaced(*counterparts.verdicts(dataset))
        yield spaced(*counterparts.predicted_share(dataset), *counterparts.convergence(dataset))


def _pooled(dataset: Dataset, keys: str) -> Iterator[str]:
    experiment, plants = dataset.experiment, "outcomes" in dataset
    collapsing = collapse.defined(experiment) * plants
    yield spaced(collapsing, pooled.explained(experiment), keys, BRACKETS * plants)
    if plants:
        yield spaced(*pooled.collapses(dataset))
    yield spaced(*pooled.last_day(dataset))
    if plants:
        yield spaced(*happenings.events(dataset), *_warnings(dataset))
        yield spaced(*traits.evolution(dataset))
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
            spaced(
                place, f"(and in {counted(len(split) - 1, 'other treatment')})" * (len(split) > 1)
            ),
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
        "On the last day, the number of plants differs from that in scenario "
        f"'{baseline}' by {listed(gains) if few else ' up to '.join(gains)}."
    )


def _effects(dataset: Dataset) -> Iterator[str]:
    experiment, found = dataset.experiment, effects.effects(dataset)
    averaged = effects.over_the_run(dataset)
    span = "averaged over the run" if averaged else "on the last day"
    if averaged and experiment["keep_series"] < experiment["replicates"]:
        span += f" in the first {experiment['keep_series']:,} lakes of each treatment"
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


def overview(dataset: Dataset) -> pd.DataFrame:
    return headline(dataset)


def headline(dataset: Dataset) -> pd.DataFrame:
    """How the lakes end, and each counterpart's verdict on the whole run with its worst gap."""
    experiment, summary = dataset.experiment, dataset["summary"]
    variable = main_variable(experiment)
    if pooling.is_pooled(experiment):
        shown = dict.fromkeys([variable, *producers(experiment), "turbidity"])
        return pooling.overview(dataset, "final", shown)
    table = summary[(summary["variable"] == variable) & (summary["time"] == experiment["duration"])]
    table = table[["treatment", *experiment.sweep.keys, "mean", "se"]]
    table = table.rename(columns={"mean": variable}).set_index("treatment")
    if "outcomes" in dataset:
        ends = dataset["outcomes"].set_index("treatment")
        table["extinct"] = ends["extinct_share"]
        table["ever_collapsed"] = ever_collapsed(dataset) / ends["n"]
        table["groups"] = pd.Series(np.where(ends["two_groups"], 2, 1), ends.index, dtype="Int64")
        bare = table.index.difference(ends.index)  # these never have plants
        table.loc[bare, ["extinct", "ever_collapsed", "groups"]] = 1
    compared = verdicts_on(dataset, variable).set_index("treatment")
    if "outcomes" in dataset:  # which leaves out any treatment without plants
        compared = compared[compared.index.isin(dataset["outcomes"]["treatment"])]
    for name, rows in compared.groupby("counterpart", sort=False):
        cells = rows[["verdict", "worst_gap", "worst_time"]].itertuples(index=False)
        table[name] = pd.Series([prose.verdict(experiment, *cell) for cell in cells], rows.index)
        if "outcomes" in dataset:
            table.loc[bare, name] = "no plants"
    return table.reset_index()

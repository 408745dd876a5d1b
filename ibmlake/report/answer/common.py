"""The parts of an answer that several kinds share."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from ibmlake.analysis import regions, vegetation
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.pooling import is_pooled
from ibmlake.catalogue.claims import published
from ibmlake.experiment.experiment import Experiment
from ibmlake.report import wording
from ibmlake.report.wording import FEW, counted, listed, number, sentence, spaced

_MOST_LEVELS = 5


def paragraphs(
    dataset: Dataset, answer: Iterable[str], failures: Iterable[dict[str, Any]]
) -> list[str]:
    """A kind's own paragraphs, with a warning before them and the published claims after."""
    failed = len({failure["treatment"] for failure in failures})
    warning = (
        f"Part of the work failed in {failed:,} of {counted(len(dataset.experiment), 'treatment')}"
        ", and what follows leaves that part out."
    )
    claims = _claims(dataset)
    if claims:
        claims = spaced(claims, published(dataset.experiment["claims"]).get("caveat", ""))
    return [text for text in (warning * bool(failed), *answer, claims) if text]


def _claims(dataset: Dataset) -> str:
    if "claims" not in dataset:
        return ""
    found = dataset["claims"].groupby("claim", sort=False)["holds"].agg(frozenset)
    said = found.map(_reproduced)
    if said.nunique() == 1:
        claims = "The published claim is" if len(said) == 1 else "The published claims are"
        return f"{claims} {said.iloc[0]}."
    parts = [f"{n} {'is' if n == 1 else 'are'} {word}" for word, n in said.value_counts().items()]
    return f"Of {len(said)} published claims, {listed(parts)}."


def _reproduced(cases: frozenset[str]) -> str:
    if "yes" in cases:
        return "reproduced" if len(cases) == 1 else "reproduced in part"
    return "not reproduced" if "no" in cases else "left open"


def observations(dataset: Dataset) -> Iterator[str]:
    experiment = dataset.experiment
    for name, fits in dataset["fit"].dropna(subset="rmse").groupby("variable", sort=False):
        if is_pooled(experiment):  # the best of a sample would flatter it
            yield (
                f"The median scenario misses the observations of "
                f"{wording.variable(experiment, name)} by {number(fits['rmse'].median())} "
                "(root mean square)."
            )
            continue
        best = fits.loc[fits["rmse"].idxmin()]
        place = wording.at(experiment, best["treatment"], without=[best["along"]])
        yield sentence(
            f"{place}, which fits best" * (len(fits) > 1),
            f"the model misses the {counted(best['n'], 'observation')} of "
            f"{wording.variable(experiment, name)} by {number(best['rmse'])} (root mean square)",
            f"and is {number(abs(best['bias']))} too {'high' if best['bias'] > 0 else 'low'} "
            "on average",
        )
        if pd.notna(best["inside_share"]) and experiment["replicates"] > 1:
            yield (
                f"The band that holds 95 % of the lakes holds "
                f"{round(best['inside_share'] * best['n'])} of them."
            )


def species_and_depth(dataset: Dataset) -> Iterator[str]:
    if len(dataset.experiment.species) > 1:
        yield from _species(dataset)
    yield from _depths(dataset)
    if dataset.experiment.has_individuals and len(dataset.experiment) <= FEW:
        yield from _clines(dataset)


def _clines(dataset: Dataset) -> Iterator[str]:
    experiment = dataset.experiment
    for trait in experiment.traits:
        name = wording.variable(experiment, f"{trait}_mean")
        for index, (shallow, deep, top, bottom) in vegetation.clines(dataset, trait).items():
            yield sentence(
                wording.at(experiment, index),
                f"the {name} ends as {wording.estimate(shallow)} at {top:g} m and "
                f"{wording.estimate(deep)} at {bottom:g} m",
            )


def _species(dataset: Dataset) -> Iterator[str]:
    experiment, winners = dataset.experiment, vegetation.winners(dataset)
    for name in dict.fromkeys(winner.species for winner in winners.values()):
        won = {index: winner for index, winner in winners.items() if winner.species == name}
        who = f"the species {name} ends with the most plants" if name else "no species ends ahead"
        if len(winners) > FEW:
            narrowest = wording.percent(min(winner.leads for winner in won.values()))
            yield sentence(
                spaced(who, wording.where(experiment, won)),
                f"in at least {narrowest} of the lakes" * bool(name and experiment.has_individuals),
            )
            continue
        for index, winner in won.items():
            lakes = f" in {wording.percent(winner.leads)} of the lakes"
            counts = listed(f"{n} {wording.estimate(p)}" for n, p in winner.plants.items())
            yield sentence(
                wording.at(experiment, index),
                f"{who}{lakes * bool(name and experiment.has_individuals)} (plants: {counts})",
            )


def _depths(dataset: Dataset) -> Iterator[str]:
    experiment = dataset.experiment
    found = vegetation.depths(dataset) if "population_zone0" in experiment.variables else {}
    if found:
        share = f"{100 * experiment['thresholds'][0]:g} %"
        yield f"A depth counts as vegetated if plants fill {share} of the room there."
    for metres in sorted({depth.metres for depth in found.values()}, reverse=True):
        alike = {index: depth for index, depth in found.items() if depth.metres == metres}
        lakes = wording.percent(min(depth.lakes for depth in alike.values()))
        bottom = " (the deepest zone)" * all(depth.is_the_deepest for depth in alike.values())
        reach = f"vegetation reaches down to {metres:g} m{bottom}"
        yield sentence(
            spaced(
                "in the end",
                reach if metres else "no depth is vegetated",
                wording.where(experiment, alike),
            ),
            f"in {'at least ' * (len(alike) > 1)}{lakes} of the lakes" * experiment.has_individuals,
        )


def beginnings(experiment: Experiment, along: str, firsts: pd.Series, *hidden: str) -> str:
    """How the value at which something begins, by treatment, depends on the other keys."""
    grid, name = experiment.grid, wording.key(experiment, along)
    if firsts.min() == firsts.max():
        return f"That begins at {name} = {number(firsts.min(), 4)}."
    said = [f"That begins between {name} = {number(firsts.min())} and {number(firsts.max())}."]
    for key in (key for key in grid.keys if key not in (along, *hidden)):
        medians = regions.medians_by_level(grid, key, firsts)
        if medians.nunique() > 1 and len(medians) <= _MOST_LEVELS:
            trend = listed(
                f"{number(median)} at {wording.level(experiment, key, grid.levels[key][place])}"
                for place, median in medians.items()
            )
            said.append(f"By {wording.key(experiment, key)}, the median is {trend}.")
    return spaced(*said)

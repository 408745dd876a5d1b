"""The parts of an answer that several kinds share."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from ibmlake.analysis import vegetation
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.pooling import is_pooled
from ibmlake.catalogue.claims import published
from ibmlake.errors import counted
from ibmlake.report import wording
from ibmlake.report.wording import FEW, listed, number, sentence, spaced


def paragraphs(
    dataset: Dataset, answer: Iterable[str], failures: Iterable[dict[str, Any]]
) -> list[str]:
    """A kind's own paragraphs, with a warning before them and the published claims after."""
    failed = len({failure["treatment"] for failure in failures})
    warning = (
        f"Part of the work failed in {failed:,} of {counted(len(dataset.experiment), 'treatment')}"
        ", and what follows leaves that part out."
    )
    return [text for text in (warning * bool(failed), *answer, _claims(dataset)) if text]


def _claims(dataset: Dataset) -> str:
    if "claims" not in dataset:
        return ""
    rows, source = dataset["claims"], published(dataset.experiment["claims"])
    if tuned := source.get("not_counted"):  # cases that were made to agree
        rows = rows[~rows["case"].str.contains(tuned, regex=False)]
    said = rows.groupby("claim", sort=False)["holds"].agg(frozenset).map(_reproduced)
    if said.nunique() == 1:
        claims = "The published claim is" if len(said) == 1 else "The published claims are"
        tally = f"{claims} {said.iloc[0]}."
    else:
        counts = said.value_counts().items()
        parts = [f"{n} {'is' if n == 1 else 'are'} {word}" for word, n in counts]
        tally = f"Of {len(said)} published claims, {listed(parts)}." if parts else ""
    return spaced(tally, source.get("caveat", ""))


def _reproduced(cases: frozenset[str]) -> str:
    if "yes" in cases:
        return "reproduced" if len(cases) == 1 else "reproduced in part"
    return "not reproduced" if "no" in cases else "left open"


def observations(dataset: Dataset) -> Iterator[str]:
    experiment = dataset.experiment
    model = "the mean of the lakes" if "summary" in dataset else "the model"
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
            f"{model} misses the {counted(best['n'], 'observation')} of "
            f"{wording.variable(experiment, name)} by {number(best['rmse'])} (root mean square)",
            f"and is {number(abs(best['bias']))} too {'high' if best['bias'] > 0 else 'low'} "
            "on average",
        )
        points = dataset.of("observations", [best["treatment"]]).query("variable == @name")
        if len(points) > 2:
            plain = points["observed"].std(ddof=0)
            verdict = "better" if best["rmse"] < plain else "worse"
            verdict = "no better" if number(plain) == number(best["rmse"]) else verdict
            yield f"That is {verdict} than a line at their mean, which misses by {number(plain)}."
        if pd.notna(best["inside_share"]) and experiment["replicates"] > 1:
            widths = (points["q975"] - points["q025"]).agg(["min", "max"]).map(number)
            yield (
                f"The band that holds 95 % of the lakes holds "
                f"{round(best['inside_share'] * best['n'])} of the observations, and is "
                f"{' to '.join(widths.unique())} wide there."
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
    if experiment.has_individuals and winners:
        shares = {index: winner.together for index, winner in winners.items()}
        said = wording.each(experiment, shares, {i: wording.percent(s) for i, s in shares.items()})
        every = "both" if len(experiment.species) == 2 else "all"
        yield f"The share of the lakes that end with {every} species is {said}."


def _depths(dataset: Dataset) -> Iterator[str]:
    experiment = dataset.experiment
    found = vegetation.depths(dataset) if "population_zone0" in experiment.variables else {}
    if found:
        share = f"{100 * experiment['thresholds'][0]:g} %"
        yield f"A depth counts as vegetated if plants fill {share} of the room there."
    for metres in sorted({depth.metres for depth in found.values()}, reverse=True):
        alike = {index: depth for index, depth in found.items() if depth.metres == metres}
        shares = {depth.lakes for depth in alike.values()}
        lakes = "at least " * (len(shares) > 1) + wording.percent(min(shares))
        bottom = " (the deepest zone)" * all(depth.is_the_deepest for depth in alike.values())
        reach = f"vegetation reaches down to {metres:g} m{bottom}"
        yield sentence(
            spaced(
                "in the end",
                reach if metres else "no depth is vegetated",
                wording.where(experiment, alike),
            ),
            f"in {lakes} of the lakes" * experiment.has_individuals,
        )

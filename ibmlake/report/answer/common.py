"""The parts of an answer that several kinds share."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from ibmlake.analysis import vegetation
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results import KeyResult, rows_of
from ibmlake.analysis.pooling import is_pooled
from ibmlake.catalogue.claims import published
from ibmlake.errors import counted
from ibmlake.experiment.experiment import Experiment
from ibmlake.report import labels, wording
from ibmlake.report.wording import FEW, listed, number, sentence, spaced


class Findings:
    """The table `key_results`, to look rows up in. They keep the table's order."""

    def __init__(self, dataset: Dataset) -> None:
        self.experiment = dataset.experiment
        self._rows: dict[str, list[KeyResult]] = {}
        for found in rows_of(dataset["key_results"]):
            self._rows.setdefault(found.quantity, []).append(found)

    def __contains__(self, quantity: str) -> bool:
        return quantity in self._rows

    def all(
        self, quantity: str, treatment: int | None = None, *, of: str | None = None
    ) -> list[KeyResult]:
        """The rows of a quantity, and if asked only those of one treatment or subject."""
        return [
            found
            for found in self._rows.get(quantity, [])
            if treatment in (None, found.treatment) and of in (None, found.of)
        ]

    def first(
        self, quantity: str, treatment: int | None = None, *, of: str | None = None
    ) -> KeyResult | None:
        return next(iter(self.all(quantity, treatment, of=of)), None)

    def subjects(self, quantity: str) -> list[str]:
        return list(dict.fromkeys(found.of for found in self.all(quantity)))

    def count(self, quantity: str, treatment: int | None = None, *, of: str | None = None) -> int:
        """The value of a quantity that counts something. Without a row it is 0."""
        found = self.first(quantity, treatment, of=of)
        return int(found.value) if found else 0


def by_treatment(
    experiment: Experiment, treatments: Iterable[int], columns: Mapping[str, Mapping[int, Any]]
) -> pd.DataFrame:
    """An overview with a row for each of these treatments, led by what sets them apart."""
    sweep, indices = experiment.sweep, list(treatments)
    cells = {
        labels.capital(wording.key(experiment, key)): [
            wording.level(experiment, key, sweep.values(index)[key]) for index in indices
        ]
        for key in sweep.keys
        if len(sweep.levels[key]) > 1
    }
    for heading, column in columns.items():
        cells[heading] = [column.get(index, "") for index in indices]
    return pd.DataFrame(cells)


def paragraphs(dataset: Dataset, answer: Iterable[str]) -> list[str]:
    """A kind's own paragraphs, with any failure in the headline and the published claims last."""
    found = Findings(dataset)
    headline, *others = [text for text in answer if text] or [""]
    if failed := found.count("failed_treatments"):
        treatments = counted(found.count("treatments"), "treatment")
        headline = spaced(headline, f"Part of the work failed in {failed:,} of {treatments}.")
    return [text for text in (headline, *others, _claims(found)) if text]


def _claims(found: Findings) -> str:
    if "claims" not in found:
        return ""
    total, *verdicts = found.all("claims")
    caveat = published(found.experiment["claims"]).get("caveat", "")
    if len(verdicts) == 1:
        claims = "claim is" if total.value == 1 else "claims are"
        return spaced(f"The published {claims} {verdicts[0].of}.", caveat)
    parts = [f"{v.value:g} {'is' if v.value == 1 else 'are'} {v.of}" for v in verdicts]
    return spaced(f"Of {total.value:g} published claims, {listed(parts)}." if parts else "", caveat)


def fit(found: Findings) -> str:
    """How well the first observed variable is followed."""
    if not (error := found.first("rmse")):
        return ""
    experiment, name = found.experiment, error.of
    who = "the mean of the lakes" if experiment.is_random else "the model"
    who = "the median scenario" if is_pooled(experiment) else who
    best = "" if error.treatment is None else wording.at(experiment, error.treatment)
    said = (
        f"{who} misses the {counted(found.count('observations', of=name), 'observation')} of "
        f"{wording.variable(experiment, name)} by {number(error.value)} (root mean square)"
    )
    if constant := found.first("rmse_of_constant", of=name):
        verdict = "better" if error.value < 0.95 * constant.value else "no better"
        said += f", which is {verdict} than a constant at their mean ({number(constant.value)})"
    if inside := found.first("observations_inside", of=name):
        said += f"; {inside.value:.0f} of them lie within the lakes' band"
    return sentence(f"at best, {best}" if best else "", said)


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

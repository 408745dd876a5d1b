"""The parts of an answer that several kinds share."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.pooling import is_pooled
from ibmlake.analysis.key_results import KeyResult, rows_of
from ibmlake.catalogue.claims import published
from ibmlake.errors import counted
from ibmlake.experiment.experiment import Experiment
from ibmlake.report.words import labels, wording
from ibmlake.report.words.wording import listed, number, sentence, spaced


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
        said += f", which is {verdict} than a constant's miss of {number(constant.value)}"
    if inside := found.first("observations_inside", of=name):
        said += f"; {inside.value:.0f} of them lie within the lakes' band"
    return sentence(f"at best, {best}" if best else "", said)

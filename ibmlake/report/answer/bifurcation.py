"""The answer of a bifurcation analysis."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results.features import ALTERNATIVE, OF_THE_LAKE, varied_keys
from ibmlake.report.answer.common import Findings
from ibmlake.report.answer.features import Features, fitted
from ibmlake.report.words import wording
from ibmlake.report.words.wording import listed, number, spaced


def answer(dataset: Dataset) -> Iterator[str]:
    found = Findings(dataset)
    if "range" not in found:
        return
    words = _features(found)
    searched = listed(_range(found, name) for name in ("range", "second_range") if name in found)
    said = list(words.sentences().values())
    if not set(words.present) & set(OF_THE_LAKE):
        said.append(f"The lake has one stable equilibrium throughout {searched}.")
    elif ALTERNATIVE not in words.present:
        said.append(f"No alternative states were found within {searched}.")
    covered = f"The search covered {searched}." if ALTERNATIVE in words.present else ""
    yield from fitted(found, said, [covered, words.lost()])


def overview(dataset: Dataset) -> pd.DataFrame:
    return _features(Findings(dataset)).table()


def _features(found: Findings) -> Features:
    along = found.experiment.example.keys_named_by("bifurcation.parameter")
    return Features(found, varied_keys(found.experiment), along)


def _range(found: Findings, quantity: str) -> str:
    experiment, (first, *others) = found.experiment, found.all(quantity)
    name = wording.key(experiment, first.of)
    if any(other.estimate != first.estimate for other in others):
        return f"each treatment's range of {name}"
    ends = f"{number(first.low, 4)} to {number(first.high, 4)}"
    return spaced(f"{name} = {ends}", wording.unit(experiment, first.of))


def headline(dataset: Dataset) -> pd.DataFrame:
    """For each treatment, the points at which a stable state begins or ends."""
    keys = ["treatment", *dataset.experiment.sweep.keys]
    regimes = dataset["regimes"][dataset["regimes"]["second"].isna()]
    table = regimes[keys].drop_duplicates("treatment").set_index("treatment")

    def add(name: str, rows: pd.DataFrame, texts: list[str]) -> None:
        listed = pd.Series(texts, rows["treatment"], dtype=object).groupby(level=0).agg(", ".join)
        table[name] = listed.reindex(table.index, fill_value="none")

    points = dataset["points"][dataset["points"]["attracting"].astype(bool)]
    for kind, of_kind in points.groupby("type"):
        add(kind, of_kind, [f"{value:.6g}" for value in of_kind["value"]])
    for name, holds in {
        "stable cycles": regimes["cycles"] > 0,
        "alternative states": regimes["equilibria"] + regimes["cycles"] > 1,
    }.items():
        run = (holds.ne(holds.shift()) | regimes["treatment"].diff().ne(0)).cumsum()
        ends = {"treatment": "first", "from": "first", "to": "last"}
        spans = regimes[holds].groupby(run[holds]).agg(ends)
        add(name, spans, [f"{a:.5g} to {b:.5g}" for a, b in spans[["from", "to"]].to_numpy()])
    return table.reset_index()

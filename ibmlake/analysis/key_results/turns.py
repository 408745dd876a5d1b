"""How many lakes and which ODEs collapse and recover, also in the folders of earlier releases."""

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset

_OF_ODES = [
    *("treatment", "counterpart", "collapse_time", "recovery_time"),
    *("starts_collapsed", "collapses", "ends_collapsed"),
]


def ever_collapsed(dataset: Dataset) -> pd.Series:
    """The number of lakes that were ever collapsed, by treatment.

    These are the lakes that waited for a recovery, a count that every stored result has.
    """
    waited = dataset["waiting"].query("event == 'recovery'").set_index("treatment")["n"]
    return waited.reindex(dataset["outcomes"]["treatment"], fill_value=0)


def of_lakes(dataset: Dataset) -> pd.DataFrame:
    """By treatment, the number `n` of lakes, and how many of them are collapsed or recover.

    The columns `ever`, `starts` and `ends` count the collapsed ones, and `recovers` the others.
    """
    lakes, outcomes = dataset["transitions"], dataset["outcomes"].set_index("treatment")

    def count(flags: pd.Series) -> pd.Series:
        return flags.groupby(lakes["treatment"]).sum()

    collapse, recovery = lakes["collapse_time"], lakes["recovery_time"]
    counts = pd.DataFrame({"n": outcomes["n"], "ever": ever_collapsed(dataset)})
    counts["starts"] = counts["ever"] - count(collapse.notna() & ~(recovery < collapse))
    counts["recovers"] = count(recovery.notna())
    if "ends_collapsed" in lakes:
        counts["ends"] = count(lakes["ends_collapsed"])
    else:
        counts["ends"] = (outcomes["collapsed_share"] * outcomes["n"]).round()
    return counts


def of_odes(dataset: Dataset) -> pd.DataFrame:
    """The table `theory_transitions`. An older folder lacks it, and is judged by its records."""
    if "theory_transitions" in dataset:
        return dataset["theory_transitions"]
    rows = []
    plants = dataset["theory"].query("variable == 'population'") if "theory" in dataset else None
    for (index, name), series in () if plants is None else plants.groupby(_OF_ODES[:2]):
        treatment, times = dataset.experiment.treatment(index), series["time"].to_numpy()
        if treatment.lake.has_plants and series["value"].notna().all():
            density = series["value"].to_numpy() / treatment.lake.capacities(times)
            rows.append((index, name, *_judged(times, density, *treatment["thresholds"])))
    return pd.DataFrame(rows, columns=_OF_ODES)


def _judged(
    times: np.ndarray, density: np.ndarray, lower: float, upper: float
) -> tuple[float, float, bool, int, bool]:
    decided = np.union1d(0, np.flatnonzero((density < lower) | (density > upper)))
    collapsed = density[decided] < lower
    turns, later = np.diff(collapsed.astype(int)), times[decided[1:]]
    collapse, recovery = (next(iter(later[turns == turn]), np.nan) for turn in (1, -1))
    return collapse, recovery, bool(collapsed[0]), int((turns == 1).sum()), bool(collapsed[-1])

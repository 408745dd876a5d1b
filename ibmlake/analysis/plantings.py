"""Plantings that lift a collapsed lake over the threshold of recovery, and then die off."""

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.experiment.treatment import Treatment

LASTING = 100.0
"""A planting has failed if the lake collapses again by itself within so many days."""


def has_plantings(treatment: Treatment) -> bool:
    return any(event.plant for event in treatment.possible_events)


def failed(turns: pd.DataFrame) -> pd.Series:
    """Which recoveries are failed plantings.

    `turns` has each lake's collapses and recoveries in order, with the columns `replicate`, `time`
    and `what`, and whether plants were `planted` or `removed` just then.
    """
    following = turns.groupby("replicate")[["time", "removed"]].shift(-1)
    soon = following["time"] - turns["time"] <= LASTING
    return (turns["what"] == "recovery") & turns["planted"] & soon & following["removed"].eq(False)


def without_failed(turns: pd.DataFrame) -> pd.DataFrame:
    """The turns without the failed plantings, and without the collapses that end them."""
    brief = failed(turns)
    return turns[~(brief | brief.shift(1, fill_value=False))]


def turns_of_kept_lakes(dataset: Dataset) -> dict[int, pd.DataFrame]:
    """The collapses and recoveries of the kept lakes, in the treatments where a planting failed."""
    found = {}
    for treatment in dataset.experiment.treatments() if "events" in dataset else ():
        if has_plantings(treatment):
            turns = _turns(treatment, dataset.of("events", [treatment.index]))
            if failed(turns).any():
                found[treatment.index] = turns
    return found


def _turns(treatment: Treatment, events: pd.DataFrame) -> pd.DataFrame:
    moments = pd.MultiIndex.from_frame(events[["replicate", "time"]])

    def at_the_same_moment(action: str) -> np.ndarray:
        numbers = [event.number for event in treatment.listed_events if getattr(event, action)]
        return np.asarray(moments.isin(moments[events["event"].isin(numbers).to_numpy(bool)]))

    events = events.assign(
        planted=at_the_same_moment("plant"), removed=at_the_same_moment("remove")
    )
    return events[events["what"].isin(["collapse", "recovery"])]

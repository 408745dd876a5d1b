"""Alternative states: lakes that differ in nothing but their start, and end differently."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.analysis.ode.end_states import EndStates, start_keys, state_variables
from ibmlake.experiment.experiment import Experiment
from ibmlake.model.vector import Flags, Floats
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.variables import variables


def distance(first: Floats, second: Floats, extinct: Flags) -> float:
    """The widest gap between two sets of [minima, maxima]. Above 1 they are different states.

    The unit is 1 % of the variable's highest value. What is `extinct` in both is left out, for
    its remains tell only how long ago it died out.
    """
    margin = 0.01 * np.maximum(first[1], second[1])
    compared = (margin > 0) & ~extinct
    return float((abs(first - second)[:, compared] / margin[compared]).max(initial=0))


def alternatives(dataset: Dataset, irregular: Collection[int]) -> tuple[Tables, list[str]]:
    """For each treatment, which end state it reaches and the verdict on its set of starts.

    `irregular` are the cycles whose extremes in the window do not recur. They can be told from
    an equilibrium, but not from another cycle.
    """
    experiment, ends = dataset.experiment, EndStates.of(dataset)
    names = [name for name in state_variables(experiment) if name in ends.low]
    extremes = np.stack([ends.low[names], ends.high[names]], axis=1)
    extinct = ends.extinct[names].to_numpy()
    outcomes = ends.outcome.to_numpy(dtype=object, na_value="failed")
    numbers = np.full(len(experiment), np.nan)
    verdicts = np.empty(len(experiment), dtype=object)
    notes = set()

    def differ(a: int, b: int) -> bool | None:
        apart = distance(extremes[a], extremes[b], extinct[a] & extinct[b]) > 1
        if a not in irregular and b not in irregular:
            return apart
        if outcomes[a] != outcomes[b]:
            return True
        if not apart:
            return False
        notes.add(
            "Some cycles cannot be compared between starts, because their extremes in the window "
            "do not recur. They may be irregular, or need a later or longer window."
        )
        return None

    keys = start_keys(experiment)
    for starts in experiment.grid.slices(*keys):
        members = starts.ravel().tolist()
        lacking = _lacking(experiment, members, names, extremes[members, 1])
        if lacking:
            notes.add(
                "A start that lacks a population altogether says nothing about alternative "
                "states, and is left out of their verdict. Give it a small amount instead of 0."
            )
        compared = [member for member in members if member not in lacking]
        found: list[int] = []  # the first treatment to reach each end state
        for member in compared:
            if outcomes[member] in ("equilibrium", "cycle"):
                answers = [differ(member, other) for other in found]
                if all(answers):
                    numbers[member] = len(found)
                    found.append(member)
                elif False in answers:
                    numbers[member] = answers.index(False)
        complete = len(compared) > 1 and not np.isnan(numbers[compared]).any()
        verdicts[members] = "alternative" if found[1:] else "single" if complete else "undecided"
    table = {
        "treatment": range(len(experiment)),
        "end_state": pd.Series(numbers).astype("Int64"),
        "verdict": verdicts.tolist(),
    }
    return {"alternatives": pd.DataFrame(table)}, sorted(notes)


def _lacking(
    experiment: Experiment, members: list[int], names: list[str], highest: Floats
) -> list[int]:
    """The treatments that start without some population which another start keeps."""
    missing, found = (highest == 0) & (highest > 0).any(axis=0), []
    for row in np.flatnonzero(missing.any(axis=1)):
        field = MeanField(experiment.treatment(members[row]).lake)
        start = variables(field, field.start[None], field.lake.parameters[None], {})
        if any(start[names[column]][0] == 0 for column in np.flatnonzero(missing[row])):
            found.append(members[row])
    return found

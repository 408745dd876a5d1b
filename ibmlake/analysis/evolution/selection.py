"""Evolution as the records of individuals show it: selection, lineages and distributions.

A plant is alive at the times from `born` up to, but not including, `died`.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ibmlake.model.vector import Flags, Floats, Integers

TERMS = ["survival", "fecundity", "transmission", "arrivals"]
RECOLONISATION = "recolonisation"
SHOWN_LINEAGES = 20


def snapshots(records: int) -> Integers:
    """The hundred or so records at which lineages and distributions are tabulated."""
    return np.unique(np.linspace(0, records - 1, 101).round().astype(np.int64))


def price(plants: pd.DataFrame, traits: Sequence[str], times: Floats, dt: float) -> pd.DataFrame:
    """The Price equation for one lake, step by step, summed from each record to the next.

    With z measured from the mean before a step, and N plants after it, the mean changes by the sum
    of -z/N over the dead (survival), z/N over each offspring's parents (fecundity, half each for
    two), (z - the parents' z)/N over the offspring (transmission) and z/N over newcomers
    (arrivals). A step from or to an empty lake has no such change. When an emptied lake gets plants
    again, the jump from its last mean to theirs is the recolonisation, so that `change` and this
    together lead from the first mean to the last.
    """
    steps = round(times[-1] / dt)
    born = np.round(plants["born"].to_numpy() / dt).astype(np.int64)
    died = np.round(plants["died"].fillna((steps + 1) * dt).to_numpy() / dt).astype(np.int64)
    first = plants["parent"].fillna(-1).to_numpy(dtype=np.int64)
    second = plants["second_parent"].fillna(plants["parent"]).fillna(-1).to_numpy(dtype=np.int64)
    lived = born < died  # an event can remove a plant at the moment of its birth
    offspring, newcomer = lived & (first >= 0), lived & (first < 0)

    def per_step(when: Integers, who: Flags, values: Floats | None = None) -> Floats:
        weights = None if values is None else values[who]
        return np.bincount(when[who], weights, steps + 2)[: steps + 1].astype(float)

    count = np.cumsum(per_step(born, lived) - per_step(died, lived))
    defined = (count[:-1] > 0) & (count[1:] > 0)
    vegetated = np.flatnonzero(count > 0)
    last, first_again = (side[np.diff(vegetated) > 1] for side in (vegetated[:-1], vegetated[1:]))
    edges, parts = np.round(times[:-1] / dt).astype(np.int64), []
    for name in traits:
        z = plants[name].to_numpy() - (plants[name].iloc[0] if len(plants) else 0.0)
        mean = np.cumsum(per_step(born, lived, z) - per_step(died, lived, z)) / np.maximum(count, 1)
        before, parents = np.append(0.0, mean), (z[first] + z[second]) / 2
        sums = [
            per_step(died, lived, before[died] - z),
            per_step(born, offspring, parents - before[born]),
            per_step(born, offspring, z - parents),
            per_step(born, newcomer, z - before[born]),
        ]
        shifts = [total[1:] / np.maximum(count[1:], 1) for total in sums]
        columns = dict(zip([*TERMS, "change"], [*shifts, np.diff(mean)], strict=True))
        seen = np.add.reduceat(defined, edges) > 0
        summed = {
            term: np.where(seen, np.add.reduceat(np.where(defined, shift, 0.0), edges), np.nan)
            for term, shift in columns.items()
        }
        jumps = np.bincount(first_again - 1, mean[first_again] - mean[last], steps)
        ever = seen | (np.add.reduceat(count[1:] > 0, edges) > 0)
        summed[RECOLONISATION] = np.where(ever, np.add.reduceat(jumps, edges), np.nan)
        parts.append(pd.DataFrame({"trait": name, "time": times[1:], **summed}))
    return pd.concat(parts, ignore_index=True)


def lineages(plants: pd.DataFrame, traits: Sequence[str], times: Floats) -> pd.DataFrame:
    """The plants that descend from each founder or newcomer, through first parents.

    The largest lineages are listed by their founder's id, and the rest together as -1.
    """
    founder = plants["parent"].fillna(plants["id"]).to_numpy(dtype=np.int64)
    while ((older := founder[founder]) != founder).any():
        founder = older
    begin, end = _spans(plants, times)
    weight = np.bincount(founder, end - begin, len(plants))
    largest = np.argsort(-weight, kind="stable")[:SHOWN_LINEAGES]
    listed = np.sort(largest[weight[largest] > 0])
    group = np.where(np.isin(founder, listed), np.searchsorted(listed, founder), len(listed))
    counts = _alive(group, len(listed) + 1, begin, end, len(times))
    labels = ["species"] if "species" in plants and "species" not in traits else []
    columns = {"founder": np.append(listed, -1)}
    columns |= {name: np.append(plants[name].to_numpy()[listed], np.nan) for name in traits}
    return pd.DataFrame(
        {
            "time": np.repeat(times, len(listed) + 1),
            **{name: np.tile(values, len(times)) for name, values in columns.items()},
            "plants": counts.ravel().astype(np.int64),
            **{name: np.tile([*plants[name].iloc[listed], None], len(times)) for name in labels},
        }
    )


def histogram(plants: pd.DataFrame, name: str, times: Floats, edges: Floats) -> Floats:
    """The plants alive at each time (rows) in each bin of a trait (columns)."""
    return _alive(
        bin_of(plants[name].to_numpy(), edges), len(edges) - 1, *_spans(plants, times), len(times)
    )


def bin_of(values: Floats, edges: Floats) -> Integers:
    return np.clip(np.searchsorted(edges, values, side="right") - 1, 0, len(edges) - 2)


def distribution_table(
    source: str, name: str, times: Floats, edges: Floats, amounts: Floats
) -> pd.DataFrame:
    """Each bin's share of the plants, at the times that have any."""
    totals = amounts.sum(axis=1)
    times, shares = times[totals > 0], amounts[totals > 0] / totals[totals > 0, None]
    centres = (edges[:-1] + edges[1:]) / 2
    columns = {"time": np.repeat(times, len(centres)), "value": np.tile(centres, len(times))}
    return pd.DataFrame({"source": source, "trait": name, **columns, "share": shares.ravel()})


def _spans(plants: pd.DataFrame, times: Floats) -> tuple[Integers, Integers]:
    """For each plant, the slice of the times at which it is alive, as its start and stop."""
    nudged = times * (1 + 1e-11)
    begin, end = (
        np.searchsorted(nudged, plants[c].fillna(np.inf).to_numpy()) for c in ("born", "died")
    )
    return begin, end


def _alive(
    group: Integers,
    groups: int,
    begin: Integers,
    end: Integers,
    times: int,
) -> Floats:
    size = (times + 1) * groups
    change = np.bincount(begin * groups + group, minlength=size)
    change -= np.bincount(end * groups + group, minlength=size)
    return np.cumsum(change.reshape(times + 1, groups), axis=0)[:-1].astype(float)


def rebinned(density: pd.DataFrame, times: Floats, edges: Floats) -> Floats:
    """A counterpart's shares on its own grid, moved to these bins as if even within each cell."""
    amounts = np.zeros((len(times), len(edges) - 1))
    for time, rows in density.groupby("time"):
        nodes, shares = rows["value"].to_numpy(), rows["share"].to_numpy()
        below = np.interp(edges[1:-1], (nodes[:-1] + nodes[1:]) / 2, np.cumsum(shares)[:-1])
        amounts[np.searchsorted(times, time)] = np.diff(below, prepend=0, append=shares.sum())
    return amounts

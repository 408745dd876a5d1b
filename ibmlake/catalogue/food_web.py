"""The claims of the food-web thesis, each tested for every preset that was run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.catalogue.claims import NotTestableError, Outcome, require, shared, where
from ibmlake.catalogue.sweeps import cells, near, span

_DRIVERS = ["R_surf", "tDOM"]
_INVADERS = {"Pp": "events.0.add.Pp", "Pb": "events.0.add.Pb"}
Box = dict[str, list[float]]


def _treatments(dataset: Dataset, *more: str) -> pd.DataFrame:
    treatments = cells(dataset, "structure", "preset", "start", *_DRIVERS, *more)
    treatments["K_bg"] = (shared(dataset, "plankton.k_DOM") * treatments["tDOM"]).round(12)
    treatments["fish"] = ~(treatments["Cp_lost"] & treatments["Cb_lost"])
    return treatments


def _presets(dataset: Dataset, **settings: str) -> Iterator[tuple[str, pd.DataFrame]]:
    yield from where(_treatments(dataset), settings).groupby("preset", sort=False)


def _region(treatments: pd.DataFrame) -> str:
    if treatments.empty:
        return "0 cells"
    count = f"{len(treatments)} cell{'s' if len(treatments) > 1 else ''}"
    return f"{count}: R_surf {span(treatments['R_surf'])}, K_bg {span(treatments['K_bg'])}"


def _split(treatments: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The cells with alternative states, and a description."""
    require(treatments, "verdict")
    split, undecided = (
        treatments[treatments["verdict"] == word] for word in ("alternative", "undecided")
    )
    more = f" ({len(undecided)} more undecided)" if len(undecided) else ""
    return split, _region(split) + more


def _inside(treatments: pd.DataFrame, box: Box) -> pd.Series:
    return pd.concat([treatments[key].between(*ends) for key, ends in box.items()], axis=1).all(
        axis=1
    )


# The transects


def _transects(dataset: Dataset, along: str) -> Iterator[tuple[str, pd.DataFrame]]:
    for preset, treatments in _presets(dataset, structure="X1"):
        if len(treatments) < 3 or not treatments[along].is_unique:
            raise NotTestableError(along)
        yield preset, treatments.set_index(along).sort_index()


def lost_near(dataset: Dataset, variable: str, along: str, at: float) -> Iterator[Outcome]:
    for preset, treatments in _transects(dataset, along):
        present = np.flatnonzero(~treatments[f"{variable}_lost"])
        if not len(present) or present[-1] == len(treatments) - 1:
            yield Outcome(
                preset,
                f"not lost within {span(treatments.index)}" if len(present) else "never present",
                False,
            )
            continue
        last, first = treatments.index[present[-1] : present[-1] + 2]
        verdicts = {near(last, at), near(first, at), near(min(max(at, last), first), at)}
        holds = verdicts.pop() if len(verdicts) == 1 else None
        yield Outcome(preset, f"lost between {last:.3g} and {first:.3g}", holds)


def peaks_near(dataset: Dataset, variable: str, along: str, at: float) -> Iterator[Outcome]:
    for preset, treatments in _transects(dataset, along):
        peak = treatments[variable].idxmax()
        yield Outcome(preset, f"highest at {peak:.3g}", near(peak, at))


# The maps. A verdict on alternative states stands in the rows of both starts.


def grazers_release(dataset: Dataset) -> Iterator[Outcome]:
    for preset, grazed in _presets(dataset, structure="X2", start="pelagic"):
        alone = where(
            _treatments(dataset), {"structure": "X1", "start": "pelagic", "preset": preset}
        )
        both = grazed.merge(alone[[*_DRIVERS, "B_lost"]], on=_DRIVERS, suffixes=("", "_alone"))
        released = both[both["B_lost_alone"] & ~both["B_lost"]]
        yield Outcome(
            preset, f"B lives in X2 but not in X1 in {_region(released)}", len(released) > 0
        )


def alternatives_within(dataset: Dataset, structure: str, box: Box) -> Iterator[Outcome]:
    for preset, treatments in _presets(dataset, structure=structure, start="benthic"):
        split, computed = _split(treatments)
        yield Outcome(preset, computed, len(split) > 0 and _inside(split, box).all())


def alternatives_outside(dataset: Dataset, structure: str, box: Box) -> Iterator[Outcome]:
    for preset, treatments in _presets(dataset, structure=structure, start="benthic"):
        require(treatments, "verdict")
        inside, verdicts = _inside(treatments, box), treatments["verdict"]
        missing, extra = (
            (verdicts[~inside] == "single").sum(),
            (verdicts[inside] == "alternative").sum(),
        )
        computed = (
            f"{_split(treatments)[1]}; none in {missing} of the {(~inside).sum()} cells claimed"
        )
        yield Outcome(preset, computed, missing + extra == 0 and (verdicts == "alternative").any())


def no_alternatives(dataset: Dataset, structures: list[str]) -> Iterator[Outcome]:
    for structure in sorted({*structures} & {*_treatments(dataset)["structure"]}):
        for preset, treatments in _presets(dataset, structure=structure, start="benthic"):
            split, computed = _split(treatments)
            decided = (treatments["verdict"] != "undecided").any()
            yield Outcome(f"{structure}, {preset}", computed, split.empty if decided else None)


def benthic_start_loses_fish(dataset: Dataset, structure: str) -> Iterator[Outcome]:
    for preset, treatments in _presets(dataset, structure=structure, start="benthic"):
        split = _split(treatments)[0]
        computed = (
            f"of {len(split)} cells with alternative states, in {_region(split[~split['fish']])}"
        )
        yield Outcome(preset, computed, not split["fish"].any() if len(split) else None)


def fish_limit(dataset: Dataset, structure: str, K_bg: float) -> Iterator[Outcome]:
    """At every R_surf, the fish must live up to this attenuation and no further."""
    for preset, treatments in _presets(dataset, structure=structure, start="benthic"):
        limits = treatments[treatments["fish"]].groupby("R_surf")["K_bg"].max()
        without = treatments["R_surf"].nunique() - len(limits)
        computed = f"the last K_bg with fish is {span(limits)}" if len(limits) else "no fish"
        if without > 0 and len(limits):
            computed += f"; no fish at {without} values of R_surf"
        expected = treatments["K_bg"][treatments["K_bg"] <= K_bg].max()
        yield Outcome(preset, computed, not without and (limits == expected).all())


def fish_need_benthic_algae(dataset: Dataset, structure: str) -> Iterator[Outcome]:
    for preset, treatments in _presets(dataset, structure=structure):
        fish = treatments[treatments["fish"] & (treatments["outcome"] != "unsettled")]
        without = fish[fish["B_lost"]].drop_duplicates(_DRIVERS)
        computed = f"fish in {_region(fish.drop_duplicates(_DRIVERS))}; {len(without)} without B"
        yield Outcome(preset, computed, without.empty if len(fish) else None)


# The invasions


def _invasions(dataset: Dataset, invader: str) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """For each lake, its two starts when left alone and when this piscivore alone invades."""
    treatments = _treatments(dataset, *_INVADERS.values())
    added = treatments[list(_INVADERS.values())] > 0
    treatments["invaded"] = added[_INVADERS[invader]]
    treatments = treatments[added.sum(axis=1) == treatments["invaded"]]
    for (preset, R_surf, tDOM), cell in treatments.groupby(["preset", *_DRIVERS], sort=False):
        alone, invaded = (where(cell, {"invaded": flag}) for flag in (False, True))
        yield f"{preset}, R_surf {R_surf:g}, tDOM {tDOM:g}", alone, invaded


def invader_wipes_out(dataset: Dataset, invader: str) -> Iterator[Outcome]:
    for case, alone, invaded in _invasions(dataset, invader):
        before, after = (where(rows, {"start": "pelagic"}).iloc[0] for rows in (alone, invaded))
        left = [name for name in ("Cp", "Cb", invader) if not after[f"{name}_lost"]]
        computed = ", ".join(f"{name} = {after[name]:.2g} remains" for name in left)
        decided = before["fish"] and after["outcome"] != "unsettled"
        yield Outcome(
            case, computed or f"Cp, Cb and {invader} are lost", not left if decided else None
        )


def invader_leaves_alternatives(dataset: Dataset, invader: str) -> Iterator[Outcome]:
    for case, alone, invaded in _invasions(dataset, invader):
        require(alone, "verdict")
        before, after = alone["verdict"].iloc[0], invaded["verdict"].iloc[0]
        computed = f"end states: {before} without {invader}, {after} with it"
        decided = before == "alternative" and after != "undecided"
        yield Outcome(case, computed, after == "alternative" if decided else None)

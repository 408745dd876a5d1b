"""Judges a solution on some nodes by how far it lies from one on fewer."""

from dataclasses import dataclass, field

import numpy as np

from ibmlake.lake.description import Description
from ibmlake.lake.variables import ALL, POPULATION, TRAIT_MEAN, TRAIT_SD
from ibmlake.model.declarations import BALANCED
from ibmlake.model.regime import History
from ibmlake.model.vector import PLACES, Floats
from ibmlake.theory.faults import CannotRepresentError

GOOD, USELESS = 0.01, 0.25
"""Gaps, as shares of a variable's scale. The finer solution errs by about a third of its gap."""


@dataclass(frozen=True)
class Prediction:
    """A series for each variable that the counterpart speaks of, at the recorded times."""

    values: dict[str, Floats]
    notes: list[str] = field(default_factory=list)
    trait: str | None = None  # the one that lies on a grid
    nodes: Floats | None = None
    shares: dict[int, Floats] = field(default_factory=dict)  # of the nodes, by record
    sds: dict[str, Floats] = field(default_factory=dict)  # among the lakes
    history: History | None = None  # in days; none if it does not follow what decides a collapse


def gap(lake: Description, coarse: dict[str, Floats], fine: dict[str, Floats]) -> float:
    """The largest, in the population against K and in a trait against the span that it covers."""
    capacity = max(lake.highest[PLACES.capacity], fine["population"].max())
    difference = fine["population"] - coarse["population"]
    if lake.step_rule != BALANCED:  # their map can be chaotic, so that only its mean converges
        difference = difference.cumsum() / len(difference)
    gaps = [np.abs(difference).max() / capacity]
    of_whole_lake = {(v.source, v.quantity): v.name for v in lake.variables if v.is_of_whole_lake}
    for trait in lake.traits:
        mean, sd = of_whole_lake[TRAIT_MEAN, trait], of_whole_lake[TRAIT_SD, trait]
        if mean not in fine:
            continue
        plants = np.minimum(_plants_with(lake, trait, coarse), _plants_with(lake, trait, fine))
        if (populated := plants > 1e-4 * capacity).any():
            means, sds = fine[mean][populated], fine[sd][populated]
            if span := np.ptp(means) + sds.max():
                gaps.append(np.abs(means - coarse[mean][populated]).max() / span)
                gaps.append(np.abs(sds - coarse[sd][populated]).max() / span)
    return float(np.max(gaps))


def _plants_with(lake: Description, trait: str, values: dict[str, Floats]) -> Floats:
    """The plants of the species that have this trait."""
    has_it = [population.trait(trait) for population in lake.populations]
    if all(has_it):
        return values["population"]
    counts = (v for v in lake.variables if v.source == POPULATION and v.species != ALL)
    return np.asarray(sum(values[count.name] for count in counts if has_it[count.species]))


def doubts(name: str, last_gap: float, cause: str) -> list[str]:
    """The note on a solution that cannot be refined further, unless it is of no use at all."""
    if not last_gap < USELESS:
        raise CannotRepresentError(cause)
    error = f"{100 * last_gap:.0f} % of a variable's scale"
    note = f"The counterpart {name} may be off by up to {error}: {cause}."
    return [note] if last_gap > GOOD else []

"""Whether evolution has run into the bounds of a trait, at which offspring are clipped."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.experiment.treatment import Treatment

_NEAR = 0.1  # as a share of the distance between the bounds
_SDS = 2.0  # Within so many standard deviations, some offspring in a hundred pass the bound.
_SHARE_OF_LAKES = 0.1


def pile_ups(treatment: Treatment, lakes: pd.DataFrame) -> Iterator[str]:
    """A note for each bound that the plants have come to, in a tenth of these lakes or more.

    `lakes` has the recorded variables of some replicates, at any number of times. Founders that
    begin at a bound were put there on purpose.
    """
    for species in treatment.species:
        suffix = f"_{species.name}" if species.name else ""
        for trait in species.traits:
            h = species.heredities[trait]
            variance = species.highest(f"traits.{trait}.mutation_sd") ** 2
            variance += species.highest("macrophytes.sexual_share") * h.segregation_sd**2
            if not variance:  # Offspring are then copies, and are never clipped.
                continue
            sd = np.sqrt(lakes[f"{trait}_sd{suffix}"].fillna(0) ** 2 + variance)
            reach = np.minimum(_SDS * sd, _NEAR * (h.high - h.low))
            for bound in (h.low, h.high):
                is_near = (lakes[f"{trait}_mean{suffix}"] - bound).abs() < reach
                has_come = abs(h.initial_mean - bound) > _NEAR * (h.high - h.low)
                share = is_near.groupby(lakes["replicate"]).any().mean()
                if has_come and share >= _SHARE_OF_LAKES:
                    yield (
                        f"Offspring pile up at the bound {bound:g} of {trait}, so the bound, and "
                        "not selection, ends their evolution. If the trait has no such limit, "
                        f"widen {species.key(f'traits.{trait}.bounds')}."
                    )

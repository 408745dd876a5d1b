"""What a `LakeModel` is made from: one replicate of one treatment, and the keys that it holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ibmlake.errors import InputError
from ibmlake.experiment import loading
from ibmlake.experiment.checks.plants import check_step
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys import RUN_PARAMETERS, shared_key
from ibmlake.experiment.keys.lookup import changeable
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.description import Description

Source = loading.Source | Treatment


@dataclass(frozen=True, eq=False)
class OneLake:
    treatment: Treatment
    replicate: int
    seed: int
    seed_was_drawn: bool = False  # by this lake, so that each one made like it differs
    held: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, experiment: Source, treatment: int, replicate: int, rng: Any) -> "OneLake":
        """`rng` is what Mesa passes in place of the experiment's seed, or None."""
        drawn = False
        if not isinstance(experiment, Treatment):
            loaded = _as_ensemble(experiment)
            drawn = loaded.seed_was_drawn and not isinstance(experiment, Experiment)
            experiment = loaded.treatment(treatment)
        count_from_zero, seed = RUN_PARAMETERS["keep_series"], int(experiment["seed"])
        if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
            seed = int(np.random.default_rng(rng).integers(2**63))
        elif rng is not None:
            seed = experiment.in_its_stream(RUN_PARAMETERS["seed"].check(rng, "rng"))
        return cls(experiment, count_from_zero.check(replicate, "replicate"), seed, drawn)

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the description, which may hold a user's model as it is in this process."""
        return OneLake, tuple(getattr(self, part.name) for part in fields(self))

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    @cached_property
    def description(self) -> Description:
        lake = self.treatment.lake
        lake = lake if lake.seed == self.seed else replace(lake, seed=self.seed)
        for key in sorted(self.held, key=lambda key: key != shared_key(key)):  # a species' own wins
            lake = lake.holding(key, self.treatment.places[key], self.held[key])
        return lake

    def holding(self, key: str, value: float) -> Self:
        treatment = self.treatment
        value = changeable(key, treatment.models).check(value, key)
        table, name, *_ = shared_key(key).split(".")
        if key not in treatment.places or (table == "traits" and name not in treatment.traits):
            raise InputError(
                f"This lake lacks the trait or species of {key}. Add it to the experiment."
            )
        steady, held = treatment.unforced(), {**self.held, key: value}
        check_step(replace(steady, swept={**steady.swept, **held}))
        return replace(self, held=held)


def _as_ensemble(experiment: loading.Source) -> Experiment:
    """The experiment, checked as one of individuals whatever its kind."""
    loaded = loading.load(experiment)
    if loaded.has_individuals:
        return loaded
    return loading.load(loaded, {"kind": "ensemble", "replicates": 1, "counterparts": []})

"""What a bifurcation analysis finds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ibmlake.numerics.ode.system import Flags, Floats


@dataclass(frozen=True, eq=False)
class Point:
    """A parameter value at which the dynamics change.

    Of equilibria: "fold", "hopf", "transcritical", "pitchfork", or "kink" where stability jumps
    because a rate switches from one formula to another. Of cycles: "cycle-fold", "homoclinic",
    "period-doubling", "torus" or "cycle-transcritical", with the cycle's mean as `state` (the
    saddle, if homoclinic).
    `attracting` says that a stable state begins or ends here.
    """

    kind: str
    value: float
    state: Floats
    attracting: bool
    period: float = np.nan


@dataclass(frozen=True, eq=False)
class Branch:
    """Equilibria in order along a curve, one a row. `eigenvalues` fall by real part.

    `invadable` marks those where an extinct population could return.
    """

    values: Floats
    states: Floats
    eigenvalues: Any
    stable: Flags
    invadable: Flags
    finished: bool


@dataclass(frozen=True, eq=False)
class Cycles:
    """Stable cycles in order along a curve, one a row. `ends` names what happens at each end."""

    values: Floats
    periods: Floats
    lowest: Floats
    highest: Floats
    means: Floats
    ends: tuple[str, str]


@dataclass(frozen=True)
class Doubt:
    """Something that could not be decided between two parameter values."""

    low: float
    high: float
    reason: str


@dataclass(frozen=True)
class Regime:
    """How many stable equilibria and stable cycles were found between two parameter values.

    It `oscillates` if there is a stable cycle, or nothing stable and runs that keep swinging.
    """

    low: float
    high: float
    equilibria: int
    cycles: int
    oscillates: bool = False


@dataclass(frozen=True, eq=False)
class Locus:
    """The curve of one kind of `Point` in a plane of two parameters, one point a row."""

    kind: str
    values: Floats
    seconds: Floats
    states: Floats
    attracting: Flags
    finished: bool

"""From a plant's rates per day to its chances in one step.

One uniform draw decides: below the chance to die the plant dies, and within the chance to breed
above that it leaves one offspring.
"""

import math
from typing import Any

_ROUND_OFF = 1e-9
_LAST_FEW = 10


def chances(birth: float, death: float, dt: float) -> tuple[float, float]:
    """Of dying and of breeding, under the balanced rule. A birth takes what a death leaves."""
    dies, breeds = death * dt, birth * dt
    dies = 1.0 if dies > 1.0 else dies  # two calls of `min` would cost the agents a tenth
    return dies, 1.0 - dies if breeds > 1.0 - dies else breeds


def is_capped(dies: bool, birth: float, death: float, dt: float, last_few: bool) -> bool:
    """Whether this death, or else this birth, had a lower chance than its rate asks for.

    The death of one of the `last_few` plants of a collapsed lake does not count. It comes less
    than a step late, and the collapse has happened.
    """
    return death * dt >= 1.0 and not last_few if dies else (birth + death) * dt > 1.0 + _ROUND_OFF


def are_last_few(population: int, collapsed: float) -> bool:
    return collapsed > 0.0 and population <= _LAST_FEW


def as_published(
    birth: float, death: float, death_rate: float, population: float
) -> tuple[float, float]:
    """The rates that give Fowler-Morrow's chances in her step of one day.

    A plant dies with chance mu, and a survivor breeds with chance N g.
    """
    return (1.0 - death_rate) * min(max(population * (birth - death), 0.0), 1.0), death_rate


def are_possible(birth: Any, death: Any) -> Any:
    """False if either is negative, infinite or not a number. It takes arrays too."""
    return (birth >= 0.0) & (death >= 0.0) & (birth + death < math.inf)

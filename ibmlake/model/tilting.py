"""Importance sampling of events, for estimates of a small risk.

A rare storm or an unlucky mowing strikes within one step, so copying the lakes that do badly cannot
find it. A tilted lake meets such events more often than a real one. It keeps the logarithm of its
weight, which is the real chance of all that has happened to it over the tilted chance.
"""

import math

from ibmlake.model import chance

_DRAW = chance.NEWCOMERS + 1  # of an event's key; no real lake makes this draw
_SHIFTS = (-8.0, -6.0, -4.0, -2.0, 2.0, 4.0, 6.0, 8.0)  # in standard deviations
_NEARLY_CERTAIN = 1e-3  # in radians from a share of 0 or 1, whose logarithms would be infinite


def rate(real: float, duration: float) -> float:
    """An event that can happen at all comes at least once in an average run."""
    return max(real, 1.0 / duration) if real else 0.0


def log_weight_of_count(count: float, real: float, duration: float, span: float) -> float:
    """The weight of so many random events within a span of days: a ratio of Poisson chances."""
    if not real:
        return 0.0
    tilted = rate(real, duration)
    return count * math.log(real / tilted) + (tilted - real) * span


def share(real: float, plants: int, earlier: int, key: int) -> float:
    """The chance with which a removal takes each plant: mostly the real one, or a shifted one."""
    place = chance.uniform(chance.derive(key, _DRAW)) / _chance_of_a_shift(earlier)
    if real == 1.0 or place >= 1.0:
        return real
    return _shifted(real, plants, _SHIFTS[int(place * len(_SHIFTS))])


def log_weight_of_removal(removed: int, plants: int, real: float, earlier: int) -> float:
    """The weight of removing so many: a binomial chance over that of the whole mixture."""
    if real == 1.0:
        return 0.0
    shifts = _chance_of_a_shift(earlier)
    mixture = 1.0 - shifts
    for shift in _SHIFTS:
        tilted = _shifted(real, plants, shift)
        ratio = removed * math.log(tilted / real)
        ratio += (plants - removed) * math.log((1.0 - tilted) / (1.0 - real))
        mixture += shifts / len(_SHIFTS) * math.exp(min(ratio, 600.0))
    return -math.log(mixture)


def _chance_of_a_shift(earlier: int) -> float:
    """It falls as an event repeats, since each shift makes the weights more uneven."""
    return 0.5 / (1.0 + earlier)


def _shifted(real: float, plants: int, shift: float) -> float:
    """On the scale of arcsin(sqrt(share)), the share removed has an sd of 1/(2 sqrt(plants))."""
    angle = math.asin(math.sqrt(real)) + shift / (2.0 * math.sqrt(plants + 1.0))
    return math.sin(min(max(angle, _NEARLY_CERTAIN), math.pi / 2 - _NEARLY_CERTAIN)) ** 2

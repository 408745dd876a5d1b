"""Finds equilibria of a community from many scattered guesses at once."""

import numpy as np

from ibmlake.numerics.bifurcation.community import Community
from ibmlake.numerics.bifurcation.problem import EDGE, spread_positions
from ibmlake.numerics.ode.system import Flags, Floats

_FEWEST_GUESSES = 96
_EVALUATIONS = 768  # of the rates in one iteration, so that a small community gets more guesses
_FROM_THE_START = 8
_ITERATIONS = 50
_DIFFERENCE = 1e-7


def scattered_roots(community: Community, known: Floats, random: np.random.Generator) -> Floats:
    """Equilibria from guesses around and between the typical sizes and the `known` states.

    A few more guesses are the user's start, which can thus add to what is found but not hide it.
    """
    problem, size = community.problem, community.size
    count = max(round(_FEWEST_GUESSES / community.excess), _EVALUATIONS // (size + 2))
    anchors = np.vstack([problem.start, problem.sizes, known])
    logs = np.log(np.where(anchors > 0, anchors, problem.sizes))[:, community.inside]
    one, other = logs[random.integers(1, len(logs), size=(2, count))]
    one[: count // 6] = other[: count // 6] = logs[1]
    guesses = one + random.uniform(size=(count, 1)) * (other - one)
    guesses += random.normal(size=guesses.shape) * random.choice([0.3, 1.5, 5], (count, 1))
    guesses = np.vstack([guesses, np.tile(logs[0], (_FROM_THE_START, 1))])
    positions = [spread_positions(part, random) for part in (count, _FROM_THE_START)]
    method = np.arange(len(guesses)) % 5
    x = np.column_stack([guesses, np.concatenate(positions)])
    return _roots_from(community, x, damped=method < 2, sliding=method > 2)


def _roots_from(community: Community, x: Floats, damped: Flags, sliding: Flags) -> Floats:
    """The equilibria that Newton's method reaches from the rows of `x`.

    In `damped` rows, the first steps are implicit steps in time. They follow the flow towards a
    stable state, which Newton's method alone often misses when there are many variables. In
    `sliding` rows the parameter moves too, by the shortest step to the branch. They reach an isola
    from values at which it does not exist.
    """
    size, pace = community.size, community.problem.pace
    stencil = _DIFFERENCE * np.eye(size + 2, size + 1, k=-1)
    roots = [x[:0]]
    for iteration in range(_ITERATIONS):
        growth = community.growth((x[:, None] + stencil).reshape(-1, size + 1))
        growth = growth.reshape(len(x), size + 2, size).swapaxes(1, 2)
        slopes = (growth[..., 1:] - growth[..., :1]) / _DIFFERENCE
        inertia = pace * (np.where(damped[:, None, None], 10 * 0.6**iteration, 0.0) + 1e-15)
        sides = np.concatenate([growth[..., :1], slopes[..., size:]], axis=2)
        # The step at a fixed position, and how far it shifts for each unit that the position moves.
        step, shift = _solved(inertia * np.eye(size) - slopes[..., :size], sides).transpose(2, 0, 1)
        steepness = (shift * shift).sum(axis=1)
        slide = np.where(sliding, -(step * shift).sum(axis=1) / (1 + steepness), 0).clip(-0.5, 0.5)
        step = step + np.where(sliding[:, None], shift * slide[:, None], 0)
        x[:, :size] += step.clip(-1.5, 1.5)
        x[:, size] = (x[:, size] + slide).clip(1 - EDGE, EDGE - 1)
        longest = np.maximum(np.abs(step).max(axis=1, initial=0), np.abs(slide))
        # A row may slide onto the endless tail of a branch on which a population vanishes.
        roots.append(x[(longest < 1e-7) & ~(sliding & (steepness > 1e6))])
        going = (longest >= 1e-7) & (longest < np.inf)
        x, damped, sliding = x[going], damped[going], sliding[going]
        if not len(x):
            break
    return np.concatenate(roots)


def _solved(matrices: Floats, sides: Floats) -> Floats:
    """A singular matrix gives no number, but does not stop the others."""
    try:
        return np.asarray(np.linalg.solve(matrices, sides), dtype=float)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrices)[0] == 0)[:, None, None]
        steps = np.linalg.solve(np.where(singular, np.eye(matrices.shape[1]), matrices), sides)
        return np.where(singular, np.nan, steps)

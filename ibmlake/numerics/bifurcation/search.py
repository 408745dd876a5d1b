"""Finds equilibria of a community from many scattered starts at once."""

import numpy as np
from scipy.special import logit

from ibmlake.numerics.bifurcation.community import Community
from ibmlake.numerics.bifurcation.family import EDGE
from ibmlake.numerics.system import Floats

_STARTS = 96
_ITERATIONS = 50
_DIFFERENCE = 1e-7


def scattered_roots(community: Community, known: Floats, random: np.random.Generator) -> Floats:
    """Equilibria at random positions, from starts around and between the `known` states."""
    family = community.family
    logs = np.where(known > 0, np.log(known), family.typical)[:, community.inside]
    one, other = logs[random.integers(len(logs), size=(2, _STARTS))]
    starts = one + random.uniform(size=(_STARTS, 1)) * (other - one)
    starts += random.normal(size=starts.shape) * random.choice([0.3, 1.5, 5], (_STARTS, 1))
    # Most branches cross an end of the range, some only just, so a third of the starts are there.
    positions = logit(random.uniform(-0.25, 1.25, _STARTS).clip(0, 1)).clip(1 - EDGE, EDGE - 1)
    return roots_from(
        community, np.column_stack([starts, positions]), random.choice([0, 1], _STARTS)
    )


def roots_from(community: Community, x: Floats, damping: Floats) -> Floats:
    """The equilibria that Newton's method reaches from the rows of `x`.

    With `damping`, the first steps are implicit steps in time. They follow the flow towards a
    stable state, which Newton's method alone often misses when there are many variables.
    """
    size = community.size
    stencil = _DIFFERENCE * np.eye(size + 1, k=-1)
    roots = [x[:0]]
    for iteration in range(_ITERATIONS):
        growth = community.growth((x[:, None] + stencil).reshape(-1, size + 1))
        growth = growth.reshape(len(x), size + 1, size)
        alive = np.isfinite(growth).all(axis=(1, 2))
        x, growth, damping = x[alive], growth[alive], damping[alive]
        slopes = (growth[:, 1:] - growth[:, :1]).swapaxes(1, 2) / _DIFFERENCE
        inertia = damping[:, None, None] * 0.6**iteration + 1e-16
        step = _solved(inertia * np.eye(size) - slopes, growth[:, 0, :, None])
        longest = np.abs(step).max(axis=(1, 2), initial=0)
        x[:, :size] += step[..., 0].clip(-1.5, 1.5)
        done = longest < 1e-7
        roots.append(x[done])
        x, damping = x[~done], damping[~done]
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

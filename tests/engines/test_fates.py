"""The quick comparison of short draws and chances must never give another fate than the full."""

import numba
import numpy as np
import pytest

from ibmlake.engines.compiled import fates
from ibmlake.model import chance, fate
from ibmlake.numerics.jit.compiling import Kernel
from ibmlake.numerics.jit.machine import row_of, scratch, viewed

STEP_KEY, SIZE = chance.derive(1, 2), fates.WORD
KEYS = [chance.derive(3, plant) for plant in range(SIZE)]
DRAWS = np.array([chance.draw(key, STEP_KEY) for key in KEYS])


def _at_once(keys, births, deaths, size, step_key, dt):
    draws = viewed(row_of(scratch(SIZE), 0), np.int32)
    fates._draw(row_of(keys, 0), size, step_key, draws, False)
    word = fates._Word(row_of(keys, 0), draws, row_of(births, 0), row_of(deaths, 0), size)
    return fates._at_once(word, dt)


_ROW = numba.float64[::1]
_KERNEL = Kernel(
    _at_once, (numba.uint64[::1], _ROW, _ROW, numba.int64, numba.uint64, numba.float64)
)


def at_once(births, deaths, dt=1.0, size=SIZE):
    """The plants that die and those that act, or None if it is not sure."""
    *found, sure = _KERNEL(np.array(KEYS, np.uint64), births, deaths, size, STEP_KEY, dt)
    return [[bit for bit in range(SIZE) if bits >> bit & 1] for bits in found] if sure else None


def in_full(births, deaths, dt=1.0, size=SIZE):
    dies, breeds = np.transpose(
        [fate.chances(*two, dt) for two in zip(births, deaths, strict=True)]
    )
    return [np.flatnonzero((limit > DRAWS)[:size]).tolist() for limit in (dies, dies + breeds)]


@pytest.mark.parametrize("dt", [1.0, 0.3, 7.0])
def test_it_is_sure_and_right_for_any_number_of_plants(dt):
    rng = np.random.default_rng(1)
    for size in range(1, SIZE + 1):
        births, deaths = rng.uniform(0, 0.5 / dt, (2, SIZE)) * (rng.random((2, SIZE)) < 0.9)
        assert at_once(births, deaths, dt, size) == in_full(births, deaths, dt, size)


@pytest.mark.parametrize("dt", [1.0, 0.3])
@pytest.mark.parametrize("row", [0, 1])
def test_it_leaves_a_close_call_open_and_no_other(row, dt):
    for plant in range(SIZE):
        for gap in (-2e-6, -1e-12, 0, 1e-12, 2e-6):
            rates = np.full((2, SIZE), 1e-4)
            rates[row, plant] = (DRAWS[plant] + gap) / dt - (1e-4 if row == 0 else 0)
            expected = in_full(*rates, dt) if abs(gap) > 2**-20 else None
            assert at_once(*rates, dt) == expected


@pytest.mark.parametrize("rate", [-1e-300, -1.0, -np.inf, np.nan, -np.nan, 0.9, 3.0, 1e300, np.inf])
@pytest.mark.parametrize("row", [0, 1])
def test_it_leaves_a_capped_or_impossible_rate_open(row, rate):
    for plant in range(SIZE):
        rates = np.full((2, SIZE), 0.11)
        rates[row, plant] = rate
        assert at_once(*rates) is None

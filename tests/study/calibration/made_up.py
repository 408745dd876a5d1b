"""Lakes with a closed-form likelihood, and short ways to fit them."""

import numpy as np

import ibmlake
from tests.lakes import IDENTICAL, merged

T0, RATE = "turbidity.background", "macrophytes.growth_rate"
TIMES = np.arange(1.0, 9.0)
# Without plants, and this quick to respond, turbidity equals its background.
WATER = {"duration": 8, "macrophytes.initial_count": 0, "turbidity.rate": 50}


def settings_of(*settings):
    return merged({"kind": "calibration", "calibration.draws": 100}, IDENTICAL, *settings)


def fitted(*settings, **options):
    return ibmlake.run(settings_of(*settings), quiet=True, **options)


def seen(variable, times, values, **options):
    points = np.column_stack([times, np.broadcast_to(values, len(times))]).tolist()
    return {f"observations.{variable}": {"points": points, **options}}


def ranges(*pairs):
    return {"calibration.ranges": dict(pairs)}


def logarithmic(low, high):
    return {"from": low, "to": high, "scale": "log"}

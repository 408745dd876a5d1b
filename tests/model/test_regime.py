import math

import pytest

from ibmlake.model.regime import History, add_step, look


@pytest.mark.parametrize(
    ("populations", "collapse", "recovery", "collapses", "turbid_steps"),
    [
        ([20, 4, 20, 30], 1, 3, 1, 2),
        ([20, 30, 20, 20], math.nan, math.nan, 0, 0),
        ([1, 30, 20, 2], 3, 1, 1, 1),
        ([1, 20, 1, 1], math.nan, math.nan, 0, 3),
        ([20, 4, 30, 0, 0], 1, 2, 2, 2),
    ],
)
def test_transitions_need_both_thresholds(populations, collapse, recovery, collapses, turbid_steps):
    history = History()
    for step, population in enumerate(populations):
        if step:
            add_step(history, populations[step - 1])
        look(history, step, population / 50, 0.1, 0.5)
    found = history.collapse, history.recovery, history.collapses, history.turbid_steps
    assert found == pytest.approx((collapse, recovery, collapses, turbid_steps), nan_ok=True)

import numpy as np
import pytest

import ibmlake
from ibmlake.experiment.parts.forcing import curve_of
from ibmlake.lake.curves import Curve
from tests.lakes import lake


def test_a_step_uses_the_exact_mean_of_a_spike_inside_it():
    spike = Curve(np.array([1.25, 1.5, 1.75]), np.array([2.0, 10.0, 2.0]))
    assert spike.means(np.arange(4.0)).tolist() == [2, 4, 2]


def test_a_ramp_waits_moves_and_holds():
    ramp = curve_of({"from": 1.0, "to": 0.5, "rate": 0.1, "delay": 2.0}, 99)
    assert ramp.at(np.array([0, 2, 4, 7, 50.0])) == pytest.approx([1, 1, 0.8, 0.5, 0.5])
    assert [ramp.slope(time) for time in (1, 2, 7)] == pytest.approx([0, -0.1, 0])


def test_a_set_value_holds_from_its_step_on_exactly():
    own = lake({"dt": 0.1, "events": [{"time": 0.3, "set": {"turbidity.background": 5}}]})
    assert own.lake.step_means[0][:5].tolist() == [3, 3, 3, 5, 5]


def test_time_zero_and_the_duration_are_always_recorded():
    assert lake({"duration": 1, "dt": 0.1, "record_every": 0.3}).times.tolist() == [
        0,
        0.3,
        0.6,
        0.9,
        1,
    ]


def test_points_repeat():
    forcing = {"turbidity.background": {"points": [[2, 1], [6, 5]], "repeat": 10}}
    experiment = ibmlake.load({"forcing": forcing, "duration": 1000})
    curve = experiment.example.forcing["turbidity.background"]
    assert curve.at([0, 4, 9, 994, 1000]) == pytest.approx([7 / 3, 3, 3, 3, 7 / 3])
    assert ibmlake.load(experiment, {"seed": 2})["forcing.turbidity.background.points"].shape == (
        2,
        2,
    )
    with pytest.raises(ibmlake.InputError, match="spans more than repeat"):
        ibmlake.load(experiment, {"forcing.turbidity.background.repeat": 3})


@pytest.mark.parametrize(("first", "seasonal"), [(10, True), (60, False)])
def test_an_event_that_recurs_only_after_the_run_is_no_season(first, seasonal):
    events = [{"time": first, "every": 10, "remove": 0.5}]
    assert lake({"duration": 50, "events": events}).has_seasons == seasonal

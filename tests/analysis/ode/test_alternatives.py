import numpy as np
import pytest

from ibmlake.analysis.ode.alternatives import distance
from tests.ode_runs import alone, run

STARTS = [{"A": 8, "Z": 5}, {"A": 15, "Z": 0.01}]


def fish(F, starts=STARTS, **more):
    sweep = {"plankton.F": F, "plankton.initial": starts}
    return run(alone("omnivorous-fish", {"p": 1}, keep_series=0, sweep=sweep, **more))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("a", "b", "extinct", "apart"),
    [
        (1, 1.0101, False, False),
        (1, 1.0103, False, True),
        (0, 0, False, False),
        (0, 1e-9, False, True),
        (1e-20, 1e-9, True, False),
    ],
)
def test_states_differ_beyond_one_percent_unless_both_are_extinct(a, b, extinct, apart, unit):
    first, second = np.full((2, 1), a * unit), np.full((2, 1), b * unit)
    assert (distance(first, second, np.array([extinct])) > 1) == apart


@pytest.mark.slow
def test_the_two_bistable_spans_of_planktivorous_fish():
    table = fish([5, 8.5, 10, 11.2, 12], duration=10000).alternatives
    assert table["verdict"][::2].tolist() == [
        "single",
        "alternative",
        "single",
        "alternative",
        "single",
    ]
    assert table["end_state"].tolist() == [0, 0, 0, 1, 0, 0, 0, 1, 0, 0]


def test_an_unsettled_start_gives_no_verdict():
    table = fish([8.1], duration=5000).alternatives
    assert table["verdict"].tolist() == ["undecided"] * 2
    assert table["end_state"].isna().tolist() == [False, True]


@pytest.mark.parametrize("window", [[0, 5000], [4995, 5000]])
def test_a_window_that_misrepresents_a_cycle_gives_no_verdict(window):
    result = fish([5], duration=5000, window=window)
    assert result.final["outcome"].tolist() == ["cycle"] * 2
    assert result.alternatives["verdict"].tolist() == ["undecided"] * 2
    assert any("do not recur" in note for note in result.notes)


def test_a_missing_population_is_no_alternative_state():
    result = fish([5], [*STARTS, {"A": 1, "Z": 0}], duration=5000)
    assert result.alternatives["verdict"].tolist() == ["single"] * 3
    assert any("lacks a population" in note for note in result.notes)


@pytest.mark.parametrize(
    "starts", [{"macrophytes.initial_count": [1, 50]}, {"macrophytes.initial_density": [0.02, 1]}]
)
def test_the_plant_lake_is_bistable_at_middling_turbidity(starts):
    # The folds lie at T0 = 2.58 and 3.64, where 4 m^2 - 3 m + h_M = 0.
    sweep = {"turbidity.background": [2.5, 3.1, 3.7], **starts, "turbidity.initial": [0.5, 4]}
    table = run(duration=3000, keep_series=0, sweep=sweep).alternatives
    assert table["verdict"][::4].tolist() == ["single", "alternative", "single"]


def test_a_turbidity_that_never_changes_is_no_start():
    result = run(None, {"turbidity.rate": 0}, duration=3000, sweep={"turbidity.initial": [0.5, 4]})
    assert "alternatives" not in result.tables

"""An observation is compared with the lake at its own time, whatever is recorded."""

import pytest
from pandas.testing import assert_frame_equal

import ibmlake
from tests.lakes import individuals

HARVESTED = {
    "macrophytes": {"initial_count": 40, "growth_rate": 0, "death_rate": 0},
    "events": [{"time": 30, "remove": 1}],
    "observations.population.points": [[15, 40], [29.9, 40], [30, 0], [30, 1], [61, 0]],
    "duration": 60,
    "record_every": 30,
    "replicates": 3,
}


@pytest.mark.parametrize(
    ("kind", "engine"), [("ensemble", "fast"), ("ensemble", "mesa"), ("ode", "fast")]
)
def test_the_lake_is_not_interpolated_across_an_event(kind, engine):
    result = individuals(HARVESTED, {"kind": kind}, engine=engine)
    assert result.observations["mean"].tolist() == pytest.approx([40, 40, 0, 0])
    assert result.fit[["n", "rmse"]].iloc[0].tolist() == pytest.approx([4, 0.5])
    assert any("1 of the 5 observations" in note for note in result.notes)


@pytest.mark.parametrize("kind", ["ensemble", "ode"])
@pytest.mark.parametrize("weather", [[], [{"rate": 0.05, "remove": 0.3}]])
def test_neither_records_nor_observations_change_the_other(kind, weather):
    plain = {"kind": kind, "seed": 1, "replicates": 30, "duration": 50, "events": weather}
    plain |= {"sweep": {"turbidity.background": [2, 4]}}
    observed = plain | {
        "observations.turbidity.points": [[6, 1], [21, 1], [50, 2]],
        "observations.population.points": [[12, 20]],
    }
    sparse = ibmlake.run(observed | {"record_every": 15})
    assert_frame_equal(sparse.observations, ibmlake.run(observed).observations, rtol=1e-9)
    unobserved = ibmlake.run(plain | {"record_every": 15})
    for name in {"summary", "series", "final", "theory"} & {*unobserved.tables}:
        assert_frame_equal(getattr(sparse, name), getattr(unobserved, name), rtol=1e-9)

import gc
import weakref

import mesa
import pandas as pd
import pytest

import ibmlake
from tests.lakes import SMALL

NEWER = hasattr(mesa.Model, "run_for")


def batch(settings, parameters=None, **options):
    given = {"experiment": [settings], **(parameters or {})}
    rows = mesa.batch_run(
        ibmlake.LakeModel, given, display_progress=False, data_collection_period=1, **options
    )
    return pd.DataFrame(rows)


def test_batch_run_over_replicates_gives_the_runners_lakes():
    rows = batch(SMALL, {"replicate": range(3)}).query("time == 15")
    expected = ibmlake.run(SMALL).series.query("time == 15 and replicate < 3")
    assert rows["population"].tolist() == expected["population"].tolist()


def test_batch_run_repeats_no_lake_in_silence():
    with pytest.raises(ibmlake.InputError, match='"replicate"'):
        batch(SMALL, **({"rng": [None] * 2} if NEWER else {"iterations": 2}))
    rows = batch(SMALL, rng=[5, 6]) if NEWER else batch(SMALL, {"rng": [5, 6]})
    expected = [ibmlake.run(SMALL | {"seed": seed}).series["shade_mean"][15] for seed in (5, 6)]
    assert rows.query("time == 15")["shade_mean"].tolist() == pytest.approx(expected)


def test_batch_run_with_short_steps():
    assert batch(SMALL | {"dt": 0.5, "record_every": 0.5})["time"][3] == 1.5
    if NEWER:
        assert batch(SMALL | {"dt": 0.5})["time"].tolist() == list(range(21))
    else:
        with pytest.raises(ibmlake.InputError, match=r"record_every = 0\.5"):
            batch(SMALL | {"dt": 0.5})


def test_other_agents_step_and_are_no_plants():
    class Swan(mesa.Agent):
        days = 0

        def step(self):
            self.days += 1

    lake, alone = ibmlake.LakeModel(SMALL), ibmlake.LakeModel(SMALL)
    swan = Swan(lake)
    lake.run_model()
    alone.run_model()
    assert swan.days == 20
    assert lake.datacollector.model_vars == alone.datacollector.model_vars
    assert len({agent.unique_id for agent in lake.agents}) == len(alone.agents) + 1


def test_a_step_that_was_cut_short_is_not_continued():
    class Interrupted(ibmlake.Macrophyte):
        def step(self):
            raise KeyboardInterrupt

    lake = ibmlake.LakeModel(SMALL, plant=Interrupted)
    with pytest.raises(KeyboardInterrupt):
        lake.step()
    with pytest.raises(ibmlake.SimulationError, match="cut short"):
        lake.step()


def test_a_lake_that_is_dropped_is_freed():
    lake = ibmlake.LakeModel(SMALL)
    lake.step()
    seen = weakref.ref(lake)
    del lake
    gc.collect()
    assert seen() is None


def test_the_day_joins_with_the_series():
    settings = SMALL | {"dt": 0.1, "record_every": 0.1, "duration": 1}
    lake = ibmlake.LakeModel(settings)
    lake.run_model()
    assert lake.datacollector.model_vars["time"] == [step / 10 for step in range(11)]
    assert (
        lake.datacollector.model_vars["time"] == ibmlake.run(settings).series["time"][:11].tolist()
    )

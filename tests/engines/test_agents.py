import gc
import pickle

import mesa
import pytest

import ibmlake
from tests.lakes import SMALL, individuals


class Sterile(ibmlake.Macrophyte):
    def reproduce(self):
        return None


class Twins(ibmlake.Macrophyte):
    def reproduce(self):
        super().reproduce()
        return super().reproduce()


def test_a_lake_model_is_a_replicate_of_the_run():
    lake = ibmlake.LakeModel(SMALL, replicate=17)
    while lake.running:
        lake.step()
    assert isinstance(lake, mesa.Model)
    assert all(isinstance(plant, mesa.Agent) for plant in lake.agents)
    record = lake.datacollector.get_model_vars_dataframe()
    stored = ibmlake.run(SMALL).series.query("replicate == 17")
    assert record["population"].tolist() == stored["population"].tolist()
    assert record["time"].tolist() == stored["time"].tolist()


def test_a_pickled_lake_goes_on_as_the_original():
    lake = ibmlake.LakeModel({**SMALL, "plankton.model": "omnivorous-fish"})
    lake.step()
    copy = pickle.loads(pickle.dumps(lake))
    for _ in range(10):
        lake.step()
        copy.step()
    assert copy.datacollector.model_vars == lake.datacollector.model_vars


def test_hold_changes_a_parameter_from_now_on():
    lake = ibmlake.LakeModel(SMALL)
    lake.hold("turbidity.rate", 0)
    lake.step()
    assert lake.turbidity == 0.5
    with pytest.raises(ibmlake.InputError, match="cannot change"):
        lake.hold("turbidity.initial", 1)
    with pytest.raises(ibmlake.InputError, match="largest dt"):
        lake.hold("macrophytes.growth_rate", 5)


def test_a_subclass_runs_through_the_runner(tmp_path):
    result = ibmlake.run(SMALL, engine="mesa", plant=Sterile, out=tmp_path, report=False)
    assert (result.series.groupby("replicate")["population"].diff().dropna() <= 0).all()
    assert result.theory.empty
    assert "subclass" in result.notes[0]
    assert len(ibmlake.replay(tmp_path, replicate=3, plant=Sterile)["individuals"]) == 10
    with pytest.raises(ibmlake.InputError, match="subclass Sterile"):
        ibmlake.run(tmp_path / "experiment.toml", engine="mesa")


class Plastic(ibmlake.Macrophyte):
    def step(self):
        self.traits["shade"] += 0.05
        super().step()


class Undefined(ibmlake.Macrophyte):
    def growth(self):
        return float("nan")


class Faulty(ibmlake.Macrophyte):
    def growth(self):
        return self.traits["height"]


class Removed(ibmlake.Macrophyte):
    def step(self):
        self.remove()


@pytest.mark.parametrize(
    ("plant", "cause"),
    [(Plastic, "during its life"), (Undefined, "not a number"), (Faulty, "test_agents.py, line")],
)
def test_a_slip_in_a_subclass_is_a_failure_and_no_number(plant, cause):
    result = individuals(SMALL, {"keep_individuals": 1}, engine="mesa", plant=plant)
    assert cause in result.failures[0]["cause"]
    assert result.final.empty


def test_mesas_remove_counts_as_a_death():
    result = individuals(SMALL, {"keep_individuals": 1}, engine="mesa", plant=Removed)
    assert result.individuals["died"].tolist() == [1] * 10


def test_the_fast_engine_refuses_a_subclass():
    with pytest.raises(ibmlake.InputError, match='engine="mesa"'):
        ibmlake.run(SMALL, plant=Sterile)


def test_twins_have_their_own_fates():
    lake = ibmlake.LakeModel(SMALL, plant=Twins)
    for _ in range(10):
        lake.step()
    assert len({plant.key for plant in lake.agents}) == len(lake.agents) > 20


def test_finished_models_are_freed():
    def alive():
        gc.collect()
        return sum(type(thing) is ibmlake.LakeModel for thing in gc.get_objects())

    before = alive()
    individuals(SMALL, engine="mesa")
    assert alive() <= before

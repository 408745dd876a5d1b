import pickle
from typing import ClassVar

import mesa
import pytest

import ibmlake
from tests.lakes import GRAZED, SMALL, individuals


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


class Hardening(ibmlake.Macrophyte):
    def step(self):
        self.traits["shade"] = 2.0
        super().step()


def test_a_trait_that_is_set_takes_effect():
    dark = {"turbidity.background": 5, "traits.shade.mutation_sd": 0}
    changed = individuals(SMALL, dark, engine="mesa", plant=Hardening)
    born_so = individuals(SMALL, dark, {"traits.shade.initial_range": [2, 2]})
    assert changed.final["population"].tolist() == born_so.final["population"].tolist()


def test_what_is_written_to_the_plankton_takes_effect():
    settings = {**SMALL, "plankton.model": "omnivorous-fish"}
    lake, without = (ibmlake.LakeModel(settings | more) for more in ({}, {"plankton.initial.Z": 0}))
    lake.plankton["Z"] = 0
    lake.step()
    without.step()
    assert lake.plankton == without.plankton
    with pytest.raises(ibmlake.InputError, match="at least 0"):
        lake.plankton.update(A=-1)
    with pytest.raises(AttributeError):
        lake.p.background = 5


class Raked(ibmlake.LakeModel):
    reporters: ClassVar = {
        "oldest": lambda lake: lake.day - min(plant.born for plant in lake.agents)
    }

    def step(self):
        if self.day == 10:
            for plant in list(self.agents)[:-1]:
                plant.die()
            self.hold("macrophytes.growth_rate", 0)
            self.hold("macrophytes.death_rate", 0)
        super().step()


def test_a_subclass_of_the_lake_runs_through_the_runner_with_its_reporters(tmp_path):
    result = ibmlake.run(SMALL, engine="mesa", lake=Raked, out=tmp_path)
    assert (result.final["population"] == 1).all()
    assert result.summary.query("variable == 'oldest' and time < 3")["mean"].tolist() == [0, 1, 2]
    assert "subclass Raked" in result.notes[0]
    assert ibmlake.load_result(tmp_path).final["oldest"].between(10, 20).all()
    assert "oldest" in ibmlake.replay(tmp_path, replicate=3, lake=Raked)["series"]
    with pytest.raises(ibmlake.InputError, match="subclass Raked"):
        ibmlake.run(tmp_path, engine="mesa")
    with pytest.raises(ibmlake.InputError, match='engine="mesa"'):
        ibmlake.run(SMALL, lake=Raked)


def test_a_subclass_with_a_collector_of_its_own_is_told_about_reporters():
    class Collecting(ibmlake.LakeModel):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            self.datacollector = mesa.DataCollector({"lost": lambda lake: 1})

    assert "reporters" in individuals(SMALL, engine="mesa", lake=Collecting).failures[0]["cause"]


def test_a_subclass_of_a_users_plant_replaces_its_rates():
    class Immortal(ibmlake.Macrophyte):
        def rates(self):
            return super().rates()[0] / 10, 0.0

    settings = {**SMALL, "macrophytes.model": GRAZED}
    series = individuals(settings, engine="mesa", plant=Immortal).series
    assert (series.groupby("replicate")["population"].diff().dropna() >= 0).all()
    with pytest.raises(ibmlake.InputError, match="Replace rates"):
        ibmlake.LakeModel(settings, plant=Undefined)

"""The table [water], the action multiply, and species with models of their own, as they load."""

import tomllib
from datetime import date

import numpy as np
import pytest

import ibmlake
from ibmlake import InputError
from ibmlake.report.words.parameters import listing
from tests.lakes import GRAZED, ROOT, individuals, lake

P = {"water.model": "phosphorus"}
FLOATING, SUBMERGED = (str(ROOT / "experiments" / name) for name in ("floating.py", "submerged.py"))
PAIR = {"species": {"duckweed": {"model": FLOATING}, "waterweed": {"model": SUBMERGED}}}
SILT = """from ibmlake import Output, Parameter, State, WaterModel


def rates(state, lake, p):
    return (p.inflow - state[0] * (0.1 + lake.density),)


def turbidity(state, lake, p):
    return 0.5 + state[0]


MODEL = WaterModel(
    name="silty",
    states=[State("silt", 1.0, meaning="silt", closed=False)],
    parameters=[Parameter("inflow", 0.2, meaning="inflow")],
    rates=rates,
    turbidity=turbidity,
    outputs=[Output("twice", lambda state, lake, p: 2 * state[0], meaning="twice the silt")],
)
"""


@pytest.fixture
def silt(tmp_path):
    def written(old="", new=""):
        assert old in SILT
        (tmp_path / "silt.py").write_text(SILT.replace(old, new))
        return {"water.model": str(tmp_path / "silt.py")}

    return written


def value(treatment, key):
    return treatment.lake.parameters[treatment.places[key]].tolist()


def test_the_keys_of_a_water_model_reach_the_description():
    own = lake(P, {"water.load": 2, "water.initial.sediment": 10, "turbidity.initial": 3})
    assert (value(own, "water.load"), own.lake.water.start) == ([2], (3, 150, 10))
    starts = ibmlake.load(P | {"sweep": {"water.initial": [{"pool": 1}, {"sediment": 2}]}})
    assert [each.lake.water.start[1:] for each in starts.treatments()] == [(1, 3000), (150, 2)]


@pytest.mark.parametrize(
    "settings",
    [
        {"turbidity.background": 3},
        {"turbidity.half_saturation": 0.1},
        {"coupling.refuge": 0.1},
        {"sweep.turbidity.background": [1, 2]},
        {"forcing.turbidity.background.points": [[0, 1], [5, 2]]},
        {"noise.turbidity.background": {"sd": 0.1, "correlation_time": 1}},
        {"events": [{"time": 1, "set": {"turbidity.background": 2}}]},
        {"kind": "bifurcation", "bifurcation.parameter": "turbidity.background"}
        | {"bifurcation.range": [1, 2]},
    ],
)
def test_a_key_that_the_water_model_replaces_is_refused(settings):
    with pytest.raises(InputError, match="has no effect, because the water model phosphorus"):
        ibmlake.load(P | settings)


def test_the_saved_experiment_lacks_those_keys_and_loads_again(silt):
    saved = tomllib.loads(ibmlake.load(P).to_toml())
    assert set(saved["turbidity"]) == {"initial", "rate"}
    assert (saved["water"]["load"], saved["water"]["initial"]["pool"]) == (1.5, 150)
    assert not ibmlake.load(saved).notes
    assert ibmlake.load(silt("    turbidity=turbidity,\n", ""))["turbidity.background"] == 3


def test_scenarios_can_set_a_water_model_against_none():
    scenarios = [{"name": "plain", "turbidity.background": 4}, {"name": "loaded", **P}]
    saved = tomllib.loads(ibmlake.load({"scenarios": scenarios}).to_toml())
    states = [each.lake.water.states for each in ibmlake.load(saved).treatments()]
    assert states == [(), ("pool", "sediment")]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (P | {"plankton.model": "omnivorous-fish"}, "has both"),
        ({"water.load": 2}, "needs a water model"),
        ({"water.model": "phosphorous"}, "Did you mean 'phosphorus'"),
        ({"water.model": GRAZED}, "must define MODEL = ibmlake.WaterModel"),
        (P | {"water.laod": 2}, "Did you mean 'water.load'"),
        (P | {"species": {"pool": {}}}, "this name is that of a variable"),
        (P | {"events": [{"time": 1, "multiply": {"mud": 2}}]}, "no state 'mud'"),
        (P | {"events": [{"time": 1, "multiply": {"pool": -1}}]}, "at least 0"),
        ({"events": [{"time": 1, "multiply": {"turbidity": 0}}]}, "above 0"),
        ({"events": [{"time": 1, "multiply": 0.5}]}, "must be a table"),
        (PAIR | {"macrophytes.tolerance": 2}, "reaches no species"),
        (PAIR | {"species.waterweed.nitrogen": 2}, "no key .* in the plant model submerged"),
        (PAIR | {"traits.shade.cost": 1}, "floating or submerged has no trait 'shade'"),
        (PAIR | {"macrophytes.rule": "printed"}, "one species of the standard plant"),
        ({"macrophytes.model": FLOATING}, r"floating.py, line \d+: lake has no 'submerged'"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        ibmlake.load(settings)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("p.inflow", "p.inflw", "silt.py, line 5: there is no parameter 'inflw'. Did you mean"),
        ("lake.density", "lake.depth", "silt.py, line 5: lake has no 'depth'"),
        ("lake.density),)", "lake.density))", "silt.py, line 4: rates must return a tuple of 1"),
        ("0.5 + state[0]", "0.5 + state[1]", "silt.py, line 9: IndexError"),
        ("0.5 + state[0]", "-state[0]", "silt.py, line 8: the turbidity must be a number above 0"),
        ("0.5 + state[0]", "exp(1)", "silt.py, line 9: name 'exp' is not defined"),
        ("0.5 + state[0]", "0.5 +", "silt.py, line 9 is not a usable water model: SyntaxError"),
        (
            "lambda state, lake, p",
            "lambda state, p",
            "silt.py, line 18: .*must take .state, lake, p.",
        ),
        (", closed=False", "", "silt.py, line 4: silt changes while it is zero"),
        ("    rates=rates,\n", "", "silt.py is not a usable .* states and rates go together"),
        ('State("silt"', 'State("density"', "the name 'density' is taken"),
        ('Output("twice"', 'Output("silt"', "the name 'silt' is taken"),
        ('Output("twice"', 'Output("shade_sd"', "variables are called shade_sd"),
        ('Parameter("inflow"', 'Parameter("initial"', "the name 'initial' is taken"),
    ],
)
def test_a_mistake_gets_one_short_message_at_loading(silt, old, new, message):
    with pytest.raises(InputError, match=message) as raised:
        ibmlake.load(silt(old, new))
    assert len(str(raised.value)) < 200


@pytest.mark.parametrize("engine", ["fast", "mesa"])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "state[0] * (0.1 + lake.density)",
            "3 * lake.density",
            "line 4: the rates drive silt below",
        ),
        ("0.5 + state[0]", "0.7 - lake.density", "line 8: the turbidity must be a number above 0"),
    ],
)
def test_a_mistake_that_shows_only_in_the_run_gets_one_too(silt, old, new, message, engine):
    (failure,) = individuals(silt(old, new), {"replicates": 1}, engine=engine).failures
    assert f"silt.py, {message}" in failure["cause"]
    assert len(failure["cause"]) < 220


def test_only_a_model_that_reads_the_day_of_the_year_has_seasons(silt):
    assert lake(silt()).lake.is_steady
    seasonal = silt("p.inflow", "p.inflow * lake.day_of_year")
    own = lake(seasonal, {"duration": 800})
    assert (own.lake.is_steady, own.has_seasons) == (False, True)
    assert own.lake.step_means[0][[0, 364, 365, 730]].tolist() == [0.5, 364.5, 0.5, 0.5]

    start = date(2003, 12, 30)
    dates = np.datetime64(start) + np.arange(800)
    days = (dates - dates.astype("datetime64[Y]")).astype(int)
    assert days.max() == 365
    dated = lake(seasonal, {"duration": 800, "start": start})
    assert dated.lake.step_means[0].tolist() == (days + 0.5).tolist()


def test_a_shared_key_reaches_the_species_whose_model_has_it():
    species = {"a": {"model": GRAZED}, "b": {}, "c": {"tolerance": 3}}
    own = lake({"species": species, "macrophytes.tolerance": 2, "traits.defence.initial_sd": 0})
    a, b, c = own.lake.populations
    assert [each.model.name for each in (a, b, c)] == ["grazed", "standard", "standard"]
    assert [own.lake.parameters[each.place_of("tolerance")] for each in (b, c)] == [2, 3]
    assert {"defence_mean_a", "defence_mean_b"} & {*own.variables} == {"defence_mean_a"}
    assert value(lake(PAIR, {"macrophytes.nitrogen": 2}), "macrophytes.nitrogen") == [2]


def test_each_species_has_the_defaults_and_the_limits_of_its_own_model():
    key, mixed = "macrophytes.growth_rate", {"species": {"a": {}, "b": {"model": slow_plant()}}}

    def rates(experiment):
        own = experiment.treatment(0).lake
        return [own.parameters[each.place_of("growth_rate")] for each in own.populations]

    experiment = ibmlake.load(mixed)
    assert rates(experiment) == [0.1, 0.02]
    assert experiment["species.b.growth_rate"] == 0.02
    assert "growth_rate" not in experiment.to_toml()
    assert rates(ibmlake.load(experiment, {key: 0.1})) == [0.1, 0.1]
    with pytest.raises(InputError, match=r"For the species b, .* at most 0\.15"):
        ibmlake.load(experiment, {key: 0.2})
    with pytest.raises(InputError, match="different defaults"):
        ibmlake.load(experiment, {f"noise.{key}": {"sd": 0.1, "correlation_time": 1}})


def slow_plant():
    return ibmlake.PlantModel(
        name="slow",
        traits=["shade"],
        parameters=[ibmlake.Parameter("growth_rate", 0.02, meaning="births", at_most=0.15)],
        rates=lambda z, lake, p: (p.growth_rate, 0.02 * lake.density),
    )


def test_a_shared_model_that_no_species_takes_is_noted():
    (note,) = ibmlake.load(PAIR | {"macrophytes.model": GRAZED}).notes
    assert note.startswith("macrophytes.model has no effect because every species has a model")


def test_the_parameters_of_a_water_model_are_listed(silt):
    assert "water.load = 1.5 mg/m2/d" in listing("phosphorus")
    assert "water.initial.silt = 1" in listing(silt()["water.model"])

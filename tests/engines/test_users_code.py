"""Nothing is guessed about a user's functions, and their mistakes never pass for a result."""

import math

import numpy as np
import pytest

import ibmlake
from ibmlake import Parameter, PlanktonModel, PlantModel, State
from ibmlake.engines import interface
from ibmlake.numerics.jit.reads import fields_read
from ibmlake.study.running import memory
from ibmlake.theory.selected_traits import selected
from tests.lakes import described, individuals

ENGINES = ["fast", "mesa"]
SMALL = {"replicates": 2, "duration": 100, "macrophytes.initial_count": 20}
DEATHS = np.array([0.02, 0.03, 0.04])


def plant(rates, **more):
    return {"macrophytes.model": PlantModel(name="own", traits=["x"], rates=rates, **more)}


def line_of(function, offset=1):
    return f"test_users_code.py, line {function.__code__.co_firstlineno + offset}"


def beyond_the_array(z, lake, p):
    return 0.15, 0.05 * lake.density + DEATHS[int(lake.density * 5)]


def divides_by_zero(z, lake, p):
    return 0.15, 0.05 + 0.01 / max(1.0 - lake.density, 0.0)


def infinite_births(z, lake, p):
    return math.inf if lake.density > 0.6 else 0.15, 0.05


def without_crowding(z, lake, p):
    return 0.5, 0.05


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("rates", "offset", "cause"),
    [
        (beyond_the_array, 1, "IndexError: index 3 is out of bounds"),
        (divides_by_zero, 1, "ZeroDivisionError"),
        (infinite_births, 0, "rates gave a birth rate of inf"),
    ],
)
def test_a_mistake_fails_with_its_line(rates, offset, cause, engine):
    result = individuals(SMALL, plant(rates), {"duration": 300}, engine=engine)
    assert f"{line_of(rates, offset)}: {cause}" in result.failures[0]["cause"]
    assert result.final.empty


def test_an_index_error_fails_every_ode_with_its_line():
    names = ["fixed", "distribution", "stepped", "lande"]
    settings = {"seed": 1, **SMALL, **plant(beyond_the_array)}
    failures = ibmlake.run(settings | {"counterparts": names}).failures
    failures += ibmlake.run(settings | {"kind": "ode"}).failures
    assert len(failures) == len(names) + 2
    for failure in failures:
        assert f"{line_of(beyond_the_array)}: IndexError" in failure["cause"]


def by_trait(z, lake, p):
    return 0.15, 0.1 * lake.density + DEATHS[int(z.x) - 10]


def test_an_index_that_only_an_empty_place_would_break_is_no_mistake():
    trait = {"traits.x": {"bounds": [10, 12.5], "initial_range": [10, 12]}}
    fast, mesa = (individuals(SMALL, plant(by_trait), trait, engine=e) for e in ENGINES)
    assert not fast.failures
    assert fast.final["population"].tolist() == mesa.final["population"].tolist()


def algae_beyond_the_array(state, p):
    return (p.r * state[0] * (1 - DEATHS[int(state[0])]),)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_index_error_of_the_plankton_fails_too(engine):
    model = PlanktonModel(
        name="algae",
        source="",
        states=[State("A", 1.0, unit="mg/L", meaning="algae")],
        parameters=[Parameter("r", 0.1, meaning="growth")],
        rates=algae_beyond_the_array,
        algae=["A"],
    )
    cause = individuals(SMALL, {"plankton.model": model}, engine=engine).failures[0]["cause"]
    assert "out of bounds" in cause
    assert line_of(algae_beyond_the_array) in cause
    (failure,) = ibmlake.run({"kind": "ode", "plankton.model": model}).failures
    assert "out of bounds" in failure["cause"]


def test_a_population_without_crowding_stops_early():
    (failure,) = individuals(SMALL, plant(without_crowding)).failures
    assert "passed 1,000,000 plants" in failure["cause"]
    assert "Do the rates have crowding?" in failure["cause"]


def test_the_agents_stop_there_too(monkeypatch):
    monkeypatch.setattr(interface, "_ALWAYS_ALLOWED", 0)
    (failure,) = individuals(SMALL, plant(without_crowding), engine="mesa").failures
    assert "passed 5,000 plants" in failure["cause"]


HUGE = {"macrophytes.capacity": 1e8, "replicates": 1, "duration": 1}


@pytest.mark.parametrize(
    ("entry", "file"),
    [("0::/jobs/7", "jobs/memory.max"), ("4:cpu,memory:/7", "memory/7/memory.limit_in_bytes")],
)
def test_the_memory_check_heeds_a_cgroup(entry, file, tmp_path, monkeypatch):
    (tmp_path / "own").write_text(entry)
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("1500000000\n")
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    with pytest.raises(ibmlake.InputError, match=r"can have 1\.5\."):
        individuals(HUGE)


def test_the_memory_check_heeds_the_limit_of_the_process(monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (2 * 10**9, resource.RLIM_INFINITY))
    with pytest.raises(ibmlake.InputError, match=r"can have 2\.0\."):
        individuals(HUGE)


def stressed_in_very_turbid_water(z, lake, p):
    return 0.15, 0.05 + 0.1 * lake.density + max(0.0, lake.turbidity - 12) * 0.005 * math.exp(-z.x)


def test_a_trait_that_acts_only_in_unusual_water_is_followed():
    settings = {
        "macrophytes": {"capacity": 2000, "initial_density": 0.5},
        "traits.x": {"initial_sd": 0.3, "mutation_sd": 0},
        "turbidity": {"background": 25, "initial": 25, "rate": 0},
    }
    settings |= {"duration": 200, "replicates": 20, "counterparts": ["fixed", "lande"], "seed": 1}
    result = ibmlake.run(settings | plant(stressed_in_very_turbid_water))
    ends = result.theory.query("time == 200 and variable == 'population'").set_index("counterpart")
    assert ends["value"].to_dict() == pytest.approx({"fixed": 700, "lande": 1361}, rel=2e-3)
    assert np.isnan(ends["sd"]["fixed"])  # the linear noise is that of identical plants


def test_a_trait_that_nothing_reads_is_idle():
    assert selected(described(plant(without_crowding))) == []
    assert selected(described({"traits": {"neutral": {}, "growth.effect": 0, "clearing": {}}})) == [
        *("shade", "clearing")
    ]


def by_position(z, p):
    return p[0]


def as_expressed(birth, lake, p):
    return birth, 0.0


@pytest.mark.parametrize("engine", ENGINES)
def test_an_event_reaches_a_parameter_that_express_takes_by_position(engine):
    """So `express` is no memory of the time of birth."""
    model = plant(as_expressed, express=by_position, parameters=[Parameter("b", 0.0, meaning="b")])
    events = [{"time": 5, "set": {"macrophytes.b": 1.0}}]
    result = individuals(SMALL, model, {"events": events, "duration": 8}, engine=engine)
    assert result.final["population"].tolist() == [20 * 2**3] * 2


def unpacked(z, other):
    a, _, _ = z
    return a


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda z, other: z.a * other.b + z.c, "ac"),
        (lambda z, other: other + z.b, "b"),
        (lambda z, other: other, ""),
        (lambda z, other: z[0], "abc"),
        (lambda z, other: max(z, other.a), "abc"),
        (lambda z, other: max(other, z), "abc"),
        (lambda z, other: z._asdict()["a"], "abc"),
        (lambda z, other: (lambda: z.a)(), "abc"),
        (lambda *given: given[0].a, "abc"),
        (unpacked, "abc"),
    ],
)
def test_no_field_that_a_function_reads_is_missed(function, expected):
    assert fields_read(function, 0, "abc") == set(expected)


def one(z, p):
    return 1.0


def poisoned(z, lake, p):
    return 0.05 + 0.1 / lake.depth, 0.05 + 0.1 * lake.total


def test_a_sum_is_over_the_plants_own_zone():
    """Each zone of 50 places then settles where 0.1 / depth = 0.1 N / 50."""
    settings = {"kind": "ode", "duration": 2000, "bed": {"depths": [1, 2], "dispersal": 0}}
    settings |= {"macrophytes.capacity": 100, **plant(poisoned, sums={"total": one})}
    end = ibmlake.run(settings).final.iloc[0]
    assert [end["population_zone0"], end["population_zone1"]] == pytest.approx([50, 25])
    assert end["total"] == pytest.approx(0.75)


def test_a_sparse_standard_plant_grows_in_the_dark():
    """Shade acts through crowding, so the plants settle at K / (1 + (T depth)^4)."""
    settings = {"kind": "ode", "duration": 600, "bed.depths": [8]}
    settings |= {"macrophytes": {"capacity": 1e6, "initial_count": 1}}
    end = ibmlake.run(settings | {"turbidity": {"initial": 1.7, "rate": 0}}).final.iloc[0]
    assert end["population"] == pytest.approx(1e6 / (1 + (1.7 * 8) ** 4))

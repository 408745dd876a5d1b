import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibmlake.engines.fast import FastEngine
from ibmlake.engines.mesa_engine import MesaEngine
from ibmlake.errors import SimulationError
from tests.lakes import NEVER, lake


def some(**optional):
    return st.fixed_dictionaries({}, optional=optional)


def trait():
    founders = some(initial_shape=st.floats(0.2, 100)) | st.sampled_from(
        [
            {"initial_range": [0.3, 0.3]},
            {"initial_mean": 1, "initial_sd": 0.8},
            {"founders": {"values": [-1, 0.5]}},
        ]
    )
    rest = some(
        effect=st.floats(-0.6, 0.6),
        mutation_sd=st.sampled_from([0, 1e-6, 0.3]),
        cost=st.floats(0, 0.5),
        optimum=st.floats(-1, 1),
        environment_sd=st.floats(0, 0.5),
    )
    return st.builds(dict.__or__, founders, rest)


PLAIN = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 2**63 - 1),
        "macrophytes.rule": st.sampled_from(["balanced", "printed", "script"]),
        "macrophytes.capacity": st.floats(3, 200),
        "macrophytes.initial_count": st.integers(0, 200),
        "macrophytes.growth_rate": st.floats(0, 0.15),
        "macrophytes.death_rate": st.floats(0, 0.2),
        "macrophytes.shared_founders": st.booleans(),
        "turbidity.background": st.floats(0.5, 8),
        "turbidity.rate": st.floats(0, 0.3),
        "duration": st.integers(1, 40),
        "record_every": st.integers(1, 7),
    },
    optional={"traits.shade.mutation_sd": st.sampled_from([0, 0.2])},
)
EVENT = st.builds(
    dict.__or__,
    st.fixed_dictionaries({"time": st.integers(0, 40), "plant": st.integers(0, 90)}),
    some(
        remove=st.floats(0, 1),
        add=st.just({"turbidity": 0.4}),
        set=st.just({"turbidity.half_saturation": 0.4}),
    ),
)
RAMPS = {
    "macrophytes.tolerance": st.just({"from": 1, "to": 2, "rate": 0.07}),
    "traits.shade.optimum": st.just({"points": [[2.5, 0], [20.2, 1]]}),
}
OPTIONS = st.fixed_dictionaries(
    {"traits": some(shade=trait(), growth=trait(), clearing=trait(), neutral=trait())},
    optional={
        "macrophytes.sexual_share": st.floats(0, 1),
        "macrophytes.immigration": st.floats(0, 0.05),
        "events": st.lists(EVENT, max_size=3),
        "forcing": some(**RAMPS),
    },
)


def assert_equal(own, replicates=range(3, 5)):
    fast, agents = FastEngine(own, NEVER), MesaEngine(own, NEVER)
    try:
        expected = agents.run(replicates)
    except SimulationError as error:
        with pytest.raises(SimulationError) as failure:
            fast.run(replicates)
        assert str(failure.value) == str(error)
        return
    found = fast.run(replicates)
    np.testing.assert_array_equal(found.series[..., 0], expected.series[..., 0])
    recorded = len(own.variables) - len(own.outputs)
    np.testing.assert_allclose(
        found.series[..., :recorded], expected.series[..., :recorded], 0, 1e-9
    )
    np.testing.assert_array_equal(found.emptied, expected.emptied)
    assert (found.deaths, found.capped) == (expected.deaths, expected.capped)
    np.testing.assert_allclose(fast.life_table(4), agents.life_table(4), 0, 1e-9)


@settings(max_examples=120)
@given(PLAIN)
def test_the_plain_model(plain):
    assert_equal(lake(plain))


@settings(max_examples=150)
@given(PLAIN, OPTIONS, st.sampled_from([1, 0.5]))
def test_every_option(plain, options, dt):
    plain.pop("traits.shade.mutation_sd", None)
    assert_equal(lake(plain, options, {"dt": dt if plain["macrophytes.rule"] == "balanced" else 1}))


@pytest.mark.parametrize(
    ("plankton", "key", "state"),
    [
        ({"model": "habitat-coupling", "K": 5}, "i", "Z"),
        ({"model": "omnivorous-fish", "p": 1, "initial": {"Z": 0}}, "F", "Z"),
        ({"model": "two-nutrients", "S1": 5, "S2": 5}, "D", "N1"),
        ({"model": "benthic-pelagic", "structure": "X5"}, "R_surf", "Pp"),
    ],
)
def test_each_plankton_model(plankton, key, state):
    more = {
        "forcing": {f"plankton.{key}": {"from": 0.1, "to": 0.6, "rate": 0.01}},
        "events": [{"time": 30, "add": {state: 0.1}}],
    }
    assert_equal(lake({"plankton": plankton, "turbidity.background": 1.5, "duration": 200}, more))


def test_options_that_are_off_leave_the_plain_kernel_in_use():
    off = {
        "macrophytes.sexual_share": 0,
        "macrophytes.immigration": 0,
        "traits.shade.cost": 0,
        "traits.shade.environment_sd": 0,
    }
    assert FastEngine(lake(off), NEVER).plain
    assert not any(FastEngine(lake(off, {key: 0.1}), NEVER).plain for key in off)


def test_a_population_that_outgrows_its_arrays():
    # Without density dependence nothing holds the newcomers back.
    own = lake(
        {"macrophytes": {"growth_rate": 0, "death_rate": 0, "immigration": 1}, "duration": 70}
    )
    engine = FastEngine(own, NEVER)
    assert engine.room < engine.run(range(1)).series[0, -1, 0]
    assert_equal(own, range(1))


def test_the_sd_of_clones_is_zero_after_a_long_sweep():
    own = lake({"traits.shade.mutation_sd": 0, "turbidity.background": 2, "duration": 20_000})
    assert FastEngine(own, NEVER).run(range(20)).series[:, -1, 3].tolist() == [0] * 20

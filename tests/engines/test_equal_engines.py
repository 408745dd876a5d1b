import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibmlake.errors import SimulationError
from tests.lakes import MANY_TRAITS, TWO_SOILS, agents, compiled, lake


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


def assert_equal(treatment, replicates=range(3, 5)):
    fast, mesa = compiled(treatment), agents(treatment)
    try:
        expected = mesa.run(replicates)
    except SimulationError as error:
        with pytest.raises(SimulationError) as failure:
            fast.run(replicates)
        assert str(failure.value) == str(error)
        return
    found = fast.run(replicates)
    np.testing.assert_allclose(found.series, expected.series, 1e-12, 1e-9)
    for name in found.tallies.dtype.names:
        np.testing.assert_array_equal(found.tallies[name], expected.tallies[name], err_msg=name)
    np.testing.assert_allclose(fast.life_table(4), mesa.life_table(4), 0, 1e-9)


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


SHARED = ("capacity", "initial_count", "shared_founders")
SPECIES = st.dictionaries(
    st.sampled_from(["chara", "pondweed", "milfoil"]),
    some(
        initial_count=st.integers(0, 40),
        sexual_share=st.sampled_from([0, 0.7]),
        immigration=st.sampled_from([0, 0.01]),
    ),
)
BED = st.just({}) | st.fixed_dictionaries(
    {
        "depths": st.just([1.3, 0.5, 1]),
        "shares": st.lists(st.floats(0.1, 3), min_size=3, max_size=3),
    },
    optional={"dispersal": st.sampled_from([0, 0.4, 1]), "exponent": st.floats(0, 2)},
)


def with_groups(plain, species, bed, events):
    """Events plant the last species, and remove it or all."""
    general = {
        k: v
        for k, v in plain.items()
        if k.removeprefix("macrophytes.") in SHARED or "macrophytes" not in k
    }
    general.pop("traits.shade.mutation_sd", None)
    named = {"species": list(species)[-1]} if species else {}
    events = [*(event | named for event in events), {"time": 9, "remove": 0.2}]
    return general | {"species": species, "bed": bed, "events": events}


@settings(max_examples=60)
@given(PLAIN, SPECIES, BED, st.lists(EVENT, max_size=2), trait(), st.floats(0.5, 2))
def test_species_and_a_bed(plain, species, bed, events, shade, tolerance):
    more = {}
    for name in list(species)[:1]:
        more = {
            f"species.{name}.traits.shade": shade,
            f"species.{name}.traits.clearing.effect": 0.2,
        }
        more["forcing"] = {f"species.{name}.tolerance": {"from": 1, "to": tolerance, "rate": 0.05}}
    assert_equal(lake(with_groups(plain, species, bed, events), more))


@pytest.mark.slow
@settings(max_examples=40)
@given(
    PLAIN,
    SPECIES,
    BED,
    st.lists(EVENT, max_size=2),
    some(
        **{"macrophytes.sexual_share": st.floats(0, 1), "macrophytes.fecundity": st.floats(0, 1)},
        **{f"traits.t{n}.environment_sd": st.floats(0, 0.5) for n in (0, 9)},
        forcing=st.just({"macrophytes.size": {"from": 1, "to": 2, "rate": 0.03}}),
        plankton=st.just({"model": "omnivorous-fish"}),
    ),
)
def test_a_users_model_with_ten_traits_and_a_sum(plain, species, bed, events, options):
    model = {"macrophytes.model": MANY_TRAITS}
    assert_equal(lake(with_groups(plain, species, bed, events), model, options), range(4, 5))


def test_a_users_model_that_expresses_its_traits():
    ramp = {"macrophytes.contrast": {"from": 0, "to": 2, "rate": 0.05, "delay": 10}}
    assert_equal(lake({"macrophytes.model": TWO_SOILS, "forcing": ramp}))


def test_lakes_of_several_chunks():
    large = {"macrophytes.capacity": 1500, "macrophytes.initial_density": 0.9, "duration": 6}
    for more in ({}, {"macrophytes.sexual_share": 0.5}, {"bed.depths": [0.5, 1.5]}):
        assert_equal(lake(large, more), range(4, 5))


def test_a_population_that_outgrows_its_arrays():
    # Without density dependence nothing holds the newcomers back.
    treatment = lake(
        {"macrophytes": {"growth_rate": 0, "death_rate": 0, "immigration": 1}, "duration": 70}
    )
    engine = compiled(treatment)
    (room,) = engine.rooms
    assert room < engine.run(range(1)).series[0, -1, 0]
    assert_equal(treatment, range(1))


def test_the_sd_of_clones_is_zero_after_a_long_sweep():
    treatment = lake({"traits.shade.mutation_sd": 0, "turbidity.background": 2, "duration": 20_000})
    assert compiled(treatment).run(range(20)).series[:, -1, 3].tolist() == [0] * 20

"""A lake is a state that can be stopped, copied and continued."""

import numpy as np
import pytest
from scipy import stats

import ibmlake
from tests.lakes import MANY_TRAITS, TWO_SOILS, agents, compiled, individuals, lake

BUSY = {
    "duration": 40,
    "record_every": 3,
    "plankton.model": "omnivorous-fish",
    "species": {"chara": {"sexual_share": 0.5}, "pondweed": {"immigration": 0.01}},
    "bed.depths": [0.5, 1],
    "forcing": {"turbidity.background": {"from": 1, "to": 3, "rate": 0.1}},
    "events": [{"time": 17, "remove": 0.3, "plant": 900, "species": "chara"}],
}
ENGINES = pytest.mark.parametrize("engine", [compiled, agents])


@ENGINES
@pytest.mark.parametrize("settings", [{}, BUSY, {"macrophytes.model": TWO_SOILS}])
def test_a_lake_that_is_stopped_copied_and_continued_equals_the_unbroken_one(engine, settings):
    engine = engine(lake(settings))
    whole, lakes = engine.run(range(2, 5)), engine.start(range(2, 5))
    series = engine.advance(lakes, 0).series
    for until in (7, 17, 17, None):
        lakes, originals = engine.copy(lakes, range(3)), lakes
        engine.advance(originals, 30)  # which must not reach the copies
        rest = engine.advance(lakes, until)
        series = np.where(np.isnan(series), rest.series, series)
    np.testing.assert_array_equal(series, whole.series)
    assert rest.tallies.tobytes() == whole.tallies.tobytes()


@ENGINES
def test_it_stops_when_the_density_first_falls_below_a_level(engine):
    engine = engine(lake({"turbidity.background": 6, "macrophytes.initial_count": 50}))
    populations = engine.run(range(4)).series[:, :, 0]
    stopped = engine.advance(engine.start(range(4)), below=0.5).tallies
    assert stopped["step"].tolist() == (populations < 25).argmax(axis=1).tolist()
    assert stopped["step"].all()


def branches(engine, count):
    lakes = engine.start(range(1))
    engine.advance(lakes, 20)
    return engine.advance(engine.copy(lakes, [0] * count, range(count))).series


def test_copies_with_new_keys_are_the_same_on_both_engines():
    fast, mesa = (branches(engine(lake(BUSY)), 3) for engine in (compiled, agents))
    np.testing.assert_allclose(fast, mesa, 0, 1e-9)
    assert len({tuple(series[-1]) for series in fast}) == 3


def test_copies_differ_in_their_mutations_too():
    # One plant that never dies, and has bred in about a tenth of the copies after one step.
    plants = {"initial_count": 1, "death_rate": 0}
    engine = compiled(lake({"macrophytes": plants, "duration": 1}))
    lakes = engine.copy(engine.start(range(1)), [0] * 300, range(300))
    last = engine.advance(lakes).series[:, -1]
    means = last[last[:, 0] == 2, 2]
    assert len(set(means)) == len(means) > 15


def test_the_ensemble_of_copies_has_the_law_of_the_lake():
    # All replicates start alike, so copies of one at time 0, and again later, are replicates too.
    settings = {"traits.shade.initial_sd": 0, "traits.shade.mutation_sd": 0.1, "duration": 60}
    engine, count = compiled(lake(settings)), 4000
    lakes = engine.copy(engine.start(range(1)), [0] * count, range(count))
    engine.advance(lakes, 30)
    copied = engine.advance(engine.copy(lakes, range(count), [7] * count)).series[:, -1]

    def chances(more):
        plain = compiled(lake(settings, more)).run(range(1, count + 1)).series[:, -1]
        return [
            stats.ks_2samp(*pair, nan_policy="omit").pvalue
            for pair in zip(copied.T, plain.T, strict=True)
        ]

    assert min(chances({})) > 0.001
    assert min(chances({"traits.shade.mutation_sd": 0.115})) < 0.001


def test_collapse_is_watched_at_every_step():
    def transitions(every):
        result = individuals({"turbidity.background": 6, "record_every": every})
        return result.transitions, result.waiting.set_index("event").loc["collapse"]

    (daily, _), (sparse, wait) = transitions(1), transitions(10)
    assert sparse.equals(daily)
    assert wait[["median", "low", "high"]].tolist() == [33, 33, 34]


def test_a_lake_that_starts_turbid_must_recover_before_it_collapses():
    still = {
        "macrophytes": {"growth_rate": 0, "death_rate": 0, "initial_count": 2},
        "replicates": 1,
    }
    events = [{"time": 3, "plant": 10}, {"time": 5, "plant": 20}, {"time": 8, "remove": 1}]
    result = individuals(still, {"events": events, "record_every": 99})
    assert result.transitions[["collapse_time", "recovery_time"]].to_numpy().tolist() == [[8, 5]]
    assert result.final["extinction_time"].item() == 8


def test_the_draws_of_ten_traits_are_independent():
    traits = {
        f"t{n}": {"initial_sd": 0.3, "mutation_sd": 0.1, "environment_sd": 0.1} for n in range(10)
    }
    plants = {"model": MANY_TRAITS, "capacity": 20_000, "initial_density": 0.5}
    size = {"duration": 1, "replicates": 1, "keep_individuals": 1}

    def largest_correlation(table):
        return np.abs(np.corrcoef(table.T) - np.eye(table.shape[1])).max() * np.sqrt(len(table))

    for quiet in ("mutation_sd", "environment_sd"):
        chosen = {name: keys | {quiet: 0} for name, keys in traits.items()}
        everyone = individuals({"macrophytes": plants, "traits": chosen}, size).individuals
        values, young = everyone[list(traits)].to_numpy(), everyone.dropna(subset="parent")
        assert largest_correlation(values[:10_000]) < 4.2
    changes = values[young.index] - values[young["parent"].to_numpy(int)]
    assert largest_correlation(np.hstack([changes, values[young["parent"].to_numpy(int)]])) < 4.2
    assert changes.std(axis=0) == pytest.approx([0.1] * 10, rel=0.1)


def test_no_two_draws_of_a_plant_share_a_key():
    from ibmlake.model import chance

    purposes = chance.FOUNDING, chance.MUTATION, chance.SEGREGATION, chance.ENVIRONMENT
    keys = [chance.of_trait(5, purpose, trait) for purpose in purposes for trait in range(100)]
    others = [chance.SEX, chance.MATE, chance.ROW, chance.DISPERSAL, chance.ZONE]
    keys += [chance.derive(5, number) for number in [*others, *range(chance.OFFSPRING, 5000)]]
    assert len(set(keys)) == len(keys)


@pytest.mark.parametrize("engine", ["fast", "mesa"])
def test_a_founder_takes_a_whole_row_of_a_table(engine, tmp_path):
    (tmp_path / "plants.csv").write_text("a,b\n1,-1\n-1,1\n")
    table = {"file": str(tmp_path / "plants.csv")}
    founders = {
        "traits.shade.founders": table | {"value": "a"},
        "traits.neutral.founders": table | {"value": "b"},
    }
    size = {"macrophytes.initial_count": 50, "replicates": 1, "keep_individuals": 1}
    plants = ibmlake.run({"seed": 1, **founders, **size}, engine=engine).individuals.query(
        "born == 0"
    )
    assert set(zip(plants["shade"], plants["neutral"], strict=True)) == {(1, -1), (-1, 1)}

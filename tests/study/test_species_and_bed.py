"""Species and a bed in each kind of study, in figures, and in the built-in experiments."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import ibmlake
from tests.lakes import standard_errors

TWO = {
    "species.chara": {"growth_rate": 0.08, "tolerance": 1.2},
    "species.pondweed": {"growth_rate": 0.15, "tolerance": 0.8},
    "traits.shade": {"initial_sd": 0.1},
    "seed": 1,
}
BED = {"bed": {"depths": [2, 0.5, 1], "shares": [2, 1, 1]}}
SMALL = {"replicates": 6, "duration": 40, "counterparts": ["fixed"]}


def draws(result, *names):
    for name in names:
        figure = result.plot(name)
        figure.draw_without_rendering()
        assert all(axes.has_data() for axes in figure.axes), name


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("beds") / "run"
    more = {
        "keep_individuals": 6,
        "macrophytes.capacity": 80,
        "sweep": {"bed.depths": [[1], [2.5, 0.5, 1.5]]},
        "forcing": {"species.chara.growth_rate": {"from": 0.08, "to": 0.02, "rate": 0.01}},
        "events": [{"time": 10, "remove": 1, "species": "pondweed"}],
        "observations.population_chara.points": [[20, 15]],
    }
    more["events"].append({"time": 20, "plant": 8, "species": "pondweed"})
    return ibmlake.run(TWO | SMALL | more, out=folder, report=False, quiet=True), folder


def test_the_folder_opens_and_its_experiment_gives_the_same_lakes(stored):
    result, folder = stored
    assert not result.failures
    for other in (ibmlake.load_result(folder), ibmlake.run(folder / "experiment.toml")):
        for name in ("final", "series", "individuals", "depth_limit", "depth_profile"):
            assert_frame_equal(getattr(other, name), getattr(result, name), check_dtype=False)
    assert result.final.groupby("treatment")["population_zone2"].count().tolist() == [0, 6]
    draws(result, "species", "cross-section", "depth-limit", "depth-limit-time")


def test_events_and_observations_reach_one_species(stored):
    series = stored[0].series
    assert not series.query("10 <= time < 20")["population_pondweed"].any()
    assert series.query("10 <= time < 20")["population_chara"].all()
    then = series.query("time == 20").groupby("treatment")
    assert then["population_pondweed"].mean().tolist() == [8, 8]
    assert_allclose(stored[0].fit["bias"].abs(), (then["population_chara"].mean() - 15).abs())


def test_a_replay_has_lineages_by_species_and_a_price_equation_that_adds_up(stored):
    lake = ibmlake.replay(stored[1], treatment=1, replicate=3)
    plants, series, price = lake["individuals"], lake["series"], lake["price"]
    offspring = plants.dropna(subset="parent")
    assert offspring["species"].tolist() == plants["species"][offspring["parent"]].tolist()
    listed = lake["lineages"].query("founder >= 0")
    assert listed["species"].tolist() == plants["species"][listed["founder"]].tolist()
    assert_allclose(price["change"], np.diff(series["shade_mean"]), atol=1e-12)
    terms = price[["survival", "fecundity", "transmission", "arrivals"]]
    assert_allclose(terms.sum(axis=1), price["change"], atol=1e-12)


def test_the_depth_tables_follow_from_the_recorded_plants(stored):
    result = stored[0]
    alive = result.individuals.query("treatment == 1 and died.isna()")
    density = alive.groupby(["replicate", "zone"]).size() / (80 / 3)
    deepest = [
        max([0.5 + zone for zone, value in density[lake].items() if value >= 0.1], default=0)
        for lake in range(6)
    ]
    chosen = "treatment == 1 and source == 'individuals'"
    limit = result.depth_limit.query(chosen)
    assert limit["mean"].iloc[-1] == pytest.approx(np.mean(deepest))
    assert np.mean(deepest) < 2.5 and limit["time"].tolist() == list(range(41))
    profile = result.depth_profile.query(chosen).pivot(
        index="depth", columns="variable", values="mean"
    )
    assert profile.index.tolist() == [0.5, 1.5, 2.5]
    assert_allclose(profile["density"], np.bincount(alive["zone"], minlength=3) / 160)
    assert_allclose(profile["density_chara"] + profile["density_pondweed"], profile["density"])


def test_starts_that_differ_only_in_their_species_are_alternative_states():
    """Alike species keep the ratio of their founders, at one and the same total."""
    settings = {"kind": "ode", "duration": 2000, "record_every": 100, "turbidity.background": 2}
    settings |= {"species": {"a": {}, "b": {}}, "sweep": {"species.a.initial_count": [0, 10, 30]}}
    result = ibmlake.run(settings | BED)
    final = result.final
    assert_allclose(final["population"], final["population"][0])
    assert_allclose(final["population_a"] / final["population_b"], [0, 1, 3])
    assert result.alternatives["end_state"].fillna(-1).tolist() == [-1, 0, 1]
    assert "lacks a population" in result.notes[0]
    draws(result, "species", "cross-section", "diagram")


def test_the_window_says_which_species_is_lost():
    result = ibmlake.run(TWO | BED | {"kind": "ode", "duration": 20000, "record_every": 1000})
    window = result.window.set_index("variable")
    assert window.index[window["extinct"]].tolist() == ["population_pondweed"]
    assert window["mean"].filter(like="zone").sum() == pytest.approx(window["mean"]["population"])


def test_a_species_that_was_all_but_lost_returns_on_a_bed_as_on_a_flat_floor():
    settings = TWO | {"kind": "ode", "duration": 6000, "record_every": 100}
    settings["events"] = [{"time": 3000, "set": {"species.pondweed.tolerance": 5}}]
    settings["events"][0]["set"]["species.chara.tolerance"] = 0.7
    flat, zoned = (
        ibmlake.run(settings | bed).theory.query("variable == 'population_pondweed'")["value"]
        for bed in ({}, {"bed.depths": [1, 1, 1]})
    )
    assert flat.min() < 1e-20 and flat.iloc[-1] > 40
    assert_allclose(zoned, flat, rtol=1e-4)


def test_sensitivity_to_a_species_own_key():
    ranges = {"species.chara.initial_count": [1, 40], "species.pondweed.death_rate": [0.04, 0.05]}
    study = {"samples": 16, "ranges": ranges, "outputs": ["population_chara"]}
    result = ibmlake.run(
        TWO | BED | {"kind": "sensitivity", "sensitivity": study, "replicates": 20, "duration": 10}
    )
    total = result.sensitivity.query("index == 'total'")["value"].tolist()
    assert total[0] > 0.5 and total[1] < 0.05


@pytest.mark.slow
def test_the_slope_narrows_the_hysteresis_and_then_removes_it():
    result = ibmlake.run("sloping-bed")
    widths = result.points.groupby("treatment")["value"].agg(np.ptp).reindex(range(4), fill_value=0)
    assert widths[0] == pytest.approx(3.644380 - 2.576709)  # of the lake without a bed
    assert (widths.diff()[1:] < -0.1).all() and widths[3] == 0
    assert not result.notes


@pytest.mark.slow
def test_dispersal_flattens_the_cline():
    result = ibmlake.run(ibmlake.load("depth-cline", {"counterparts": []}))
    final = result.final
    rise = (final["shade_mean_zone5"] - final["shade_mean_zone0"]).groupby(final["treatment"])
    mean, se = rise.mean(), rise.sem()
    assert (-mean.diff()[1:] > 4 * np.hypot(se, se.shift())[1:]).all()
    assert standard_errors(rise.get_group(1), 0) > 4 and abs(mean[2]) < mean[0] / 10
    assert not result.notes


@pytest.mark.slow
def test_only_the_slope_keeps_both_species():
    result = ibmlake.run(ibmlake.load("depth-niches", {"counterparts": []}))
    final = result.final
    alive = final[["population_sun_plant", "population_shade_plant"]] > 0
    kept = alive.groupby(final["treatment"]).mean()
    assert_allclose(kept, [[1, 0], [0, 1], [1, 1]], atol=0.05)
    slope = final[final["treatment"] == 2]  # a zone's mean trait is the shade plant's share of it
    shallow, deep = slope["shade_mean_zone0"], slope["shade_mean_zone5"]
    assert shallow.mean() + 4 * shallow.sem() < 0.5 < deep.mean() - 4 * deep.sem()
    assert not result.notes


def test_extinction_time_stays_last_when_the_first_bed_is_the_shortest():
    sweep = {"sweep": {"bed.depths": [[1], [0.5, 1]]}, "counterparts": []}
    final = ibmlake.run({"seed": 1, "replicates": 2, "duration": 2, **sweep}).final
    assert "population_zone1" in final
    assert list(final)[-1] == "extinction_time"

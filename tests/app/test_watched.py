import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import ibmlake
from ibmlake.app import hysteresis
from ibmlake.app.choice import BACKGROUND, clearest, movable, single
from ibmlake.app.pictures import PICTURES, pictures_of, population
from ibmlake.app.watched import Visit, WatchedLake
from ibmlake.errors import InputError
from ibmlake.experiment.source import built_in


def visit(settings):
    return Visit(single(ibmlake.load({"seed": 1}, settings), 0))


def play(lake, days, background=None):
    if background:
        lake.move(BACKGROUND, background)
    for _ in range(days):
        lake.step()
    assert not lake.problem
    return lake.history[-1]


def solved(state, background, days, immigration=0.0):
    """Dakos's ODE at the defaults, by another solver."""

    def rates(_, y):
        m, turbidity = y[0] / 50, y[1]
        return [
            0.1 * y[0] * (1 - m * (1 + turbidity**4)) + 50 * immigration,
            0.1 * turbidity * (1 - turbidity * (0.2 + m) / (0.2 * background)),
        ]

    return solve_ivp(rates, (0, days), state, "LSODA", rtol=1e-10, atol=1e-12).y[:, -1]


def test_the_default_lake_is_tipped_and_comes_back_only_in_much_clearer_water():
    experiment = ibmlake.load()
    shown = Visit(single(experiment, clearest(experiment)))
    counts = []
    for replicate in range(5):
        shown.moved.clear()
        lake = WatchedLake(shown, replicate=replicate)
        lake.move("macrophytes.immigration", 0.001)
        play(lake, 100)
        counts.append([play(lake, 300, level).population for level in (3, 6, 3, 1.5)])
    clear, tipped, stuck, back = np.median(counts, axis=0)
    assert min(clear, back) > 35
    assert max(tipped, stuck) < 5


def test_the_plants_are_those_of_the_replicate():
    experiment = ibmlake.load()
    watched = WatchedLake(Visit(single(experiment, 5)), replicate=3)
    plain = ibmlake.LakeModel(experiment, treatment=5, replicate=3)
    for _ in range(20):
        watched.step()
        plain.step()
    assert [p.traits for p in watched.agents] == [p.traits for p in plain.agents] != []


def test_the_ode_follows_the_slider_and_the_events_beyond_the_duration():
    lake = WatchedLake(visit({"duration": 20, "events": [{"time": 10, "remove": 0.5}]}))
    play(lake, 30)
    expected = solved(solved([10, 0.5], 3, 10) * [0.5, 1], 3, 20)
    assert lake.ode.state == pytest.approx(expected, rel=1e-6)
    assert play(lake, 25, 5).ode == pytest.approx(solved(expected, 5, 25)[0], rel=1e-6)


def test_newcomers_fill_an_empty_lake_in_the_ode_too():
    lake = WatchedLake(visit({"macrophytes.initial_count": 0}))
    assert play(lake, 5).ode == 0
    lake.move("macrophytes.immigration", 0.005)
    expected = solved(solved([0, 0.5], 3, 5), 3, 20, immigration=0.005)
    assert play(lake, 20).ode == pytest.approx(expected[0], rel=1e-6)


def test_a_slider_takes_over_from_the_forcing():
    lake = WatchedLake(visit({f"forcing.{BACKGROUND}": {"points": [[0, 2], [10, 4]]}}))
    assert play(lake, 5).background == pytest.approx(2.9)
    assert play(lake, 3, 1.5).background == 1.5


def test_a_reset_keeps_the_sliders_but_not_those_of_other_plankton():
    shown = visit({"plankton.model": "omnivorous-fish", "plankton.F": 12})
    lake = WatchedLake(shown)
    lake.move(BACKGROUND, 5)
    lake.move("plankton.p", 0.9)
    again = WatchedLake(shown, rule="script", founders=30)
    assert [again.values[key] for key in (BACKGROUND, "plankton.p", "plankton.F")] == [5, 0.9, 12]
    assert (again.treatment["macrophytes.rule"], len(again.agents)) == ("script", 30)
    bare = WatchedLake(shown, plankton="none")
    assert (bare.problem, bare.plankton, bare.values[BACKGROUND]) == ("", {}, 5)


def test_a_refused_move_changes_nothing():
    lake = WatchedLake(visit({"dt": 3, "record_every": 3}))
    lake.move("macrophytes.growth_rate", 0.5)
    assert "The largest dt that works" in lake.problem
    assert (lake.p.growth_rate, lake.visit.moved, lake.running) == (0.1, {}, True)


def test_a_refused_reset_and_a_failing_step_halt_with_their_message():
    refused = WatchedLake(visit({"dt": 0.5}), rule="printed")
    failing = WatchedLake(visit({"turbidity.initial": 50}), rule="printed")
    for lake, words in [(refused, "needs dt = 1"), (failing, "turbidity fell to zero")]:
        lake.step()
        lake.step()
        assert words in lake.problem
        assert (lake.day, lake.running) == (0, False)
        assert all(picture.png(lake.snapshot()).startswith(b"\x89PNG") for picture in PICTURES)


def test_the_curve_has_the_folds_of_the_closed_form_and_follows_the_sliders():
    lake = WatchedLake(visit({}))

    def collapse():
        found = hysteresis.branches(lake.snapshot())
        return found[found.stable & (found.population > 20)].value.max()

    assert collapse() == pytest.approx(3.644380, abs=0.01)
    lake.move("macrophytes.immigration", 0.005)
    assert collapse() > 3.7


def test_the_curve_takes_in_plants_that_an_event_brings():
    lake = WatchedLake(visit({"macrophytes.initial_count": 0, "events": [{"time": 1, "plant": 5}]}))
    assert hysteresis.branches(lake.snapshot()).population.max() == 0
    lake.step()
    assert hysteresis.branches(lake.snapshot()).population.max() == pytest.approx(50, abs=0.1)


@pytest.mark.parametrize("name", built_in())
def test_every_built_in_experiment_has_a_lake_to_watch(name):
    experiment = ibmlake.load(name)
    index = clearest(experiment)
    lake = single(experiment, index).treatment(0)
    assert lake.vector.tolist() == experiment.treatment(index).vector.tolist()
    assert set(movable(lake)) <= set(lake.places)


def test_a_subclass_is_not_passed_off_as_the_standard_plant():
    with pytest.raises(InputError, match="plant_class"):
        visit({"plant_class": "Reed"})


def test_a_lake_with_a_calendar_is_drawn_along_dates():
    lake = WatchedLake(visit({"start": "2020-01-01"}))
    play(lake, 3)
    population(axes := Figure().add_subplot(), lake.snapshot())
    assert axes.get_xticklabels()[0].get_text().startswith("2020-01")


def test_a_bed_is_shown_in_cross_section_and_each_species_has_its_ode_and_sliders():
    species = {"chara": {"growth_rate": 0.08}, "pondweed": {"tolerance": 0.8, "initial_count": 0}}
    planted = [{"time": 2, "plant": 5, "species": "pondweed"}]
    settings = {"species": species, "bed.depths": [0.5, 1], "events": planted}
    lake = WatchedLake(visit(settings), founders=20)
    assert lake.history[0].species.tolist() == [[20, 0], [20, 0]]
    assert {"species.chara.growth_rate", "macrophytes.growth_rate"} <= {*movable(lake.treatment)}
    lake.move("species.chara.growth_rate", 0)
    assert play(lake, 10).species[1, 0] == pytest.approx(20)
    lake.move("species.chara.growth_rate", 0.1)
    now, pictures = lake.snapshot(), pictures_of(lake.treatment)
    assert now.groups[1].tolist() == [plant.zone for plant in lake.agents]
    assert hysteresis.branches(now)["population_pondweed"].max() > 0
    assert pictures[0].title == "The lake in cross-section"
    assert all(picture.png(now).startswith(b"\x89PNG") for picture in pictures)

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import ibmlake
from ibmlake.app import hysteresis, time_course
from ibmlake.app.choice import BACKGROUND, Choice, movable, opening_treatment, single
from ibmlake.app.controls import choices, sliders, starting_settings
from ibmlake.app.frame import frame_of
from ibmlake.app.player import Player
from ibmlake.app.watched import WatchedLake
from ibmlake.errors import InputError
from ibmlake.experiment.source import built_in

FISH = {"plankton.model": "omnivorous-fish", "plankton.F": 12}


def player_of(settings):
    return Player(Choice(ibmlake.load({"seed": 1}, settings)))


def opened(name):
    experiment = ibmlake.load(name)
    return Player(Choice(experiment, opening_treatment(experiment)))


def watched(settings):
    return player_of(settings).lake


def do(player, action, *arguments):
    player.ask(action, *arguments)
    assert player.advance()


def play(lake, steps, background=None):
    """The plants of the ODE afterwards."""
    if background:
        lake.move(BACKGROUND, background)
    for _ in range(steps):
        lake.step()
    return lake.past("ode.population")[-1]


def panels(lake, trait=None):
    """The axes of the course over time, by their titles."""
    time_course.draw(lake, time_course.panels_of(lake, trait), figure := Figure())
    return {axes.get_title("left"): axes for axes in figure.axes}


def lines(axes):
    return {line.get_label(): np.asarray(line.get_ydata()) for line in axes.lines}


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
    experiment, counts = ibmlake.load(), []
    for replicate in range(5):
        lake = WatchedLake(Choice(experiment, opening_treatment(experiment), replicate))
        lake.move("macrophytes.immigration", 0.001)
        play(lake, 100)
        for level in (3, 6, 3, 1.5):
            play(lake, 300, level)
        counts.append(lake.past("population")[400::300])
    clear, tipped, stuck, back = np.median(counts, axis=0)
    assert min(clear, back) > 35
    assert max(tipped, stuck) < 5


def test_the_plants_are_those_of_the_chosen_treatment_seed_and_replicate():
    player = opened("turbidity-sweep")
    do(player, player.choose, "seed", 7)
    do(player, player.choose, "replicate", 3)
    do(player, player.choose_level, BACKGROUND, 2)
    assert player.lake.choice.treatment == 5
    plain = ibmlake.LakeModel(ibmlake.load(settings={"seed": 7}), treatment=5, replicate=3)
    for _ in range(20):
        player.step()
        plain.step()
    assert [p.traits for p in player.lake.agents] == [p.traits for p in plain.agents] != []


def test_the_ode_follows_the_slider_and_the_events_beyond_the_duration():
    lake = watched({"duration": 20, "events": [{"time": 10, "remove": 0.5}]})
    play(lake, 30)
    expected = solved(solved([10, 0.5], 3, 10) * [0.5, 1], 3, 20)
    assert lake.ode.state == pytest.approx(expected, rel=1e-6)
    assert lines(panels(lake)["Turbidity"])["ODE"][-1] == pytest.approx(expected[1], rel=1e-6)
    assert play(lake, 25, 5) == pytest.approx(solved(expected, 5, 25)[0], rel=1e-6)


def test_newcomers_fill_an_empty_lake_in_the_ode_too():
    lake = watched({"macrophytes.initial_count": 0})
    assert play(lake, 5) == 0
    assert list(panels(lake)) == ["Turbidity"]
    lake.move("macrophytes.immigration", 0.005)
    expected = solved(solved([0, 0.5], 3, 5), 3, 20, immigration=0.005)
    assert play(lake, 20) == pytest.approx(expected[0], rel=1e-6)
    assert "Plants" in panels(lake)


def test_a_slider_takes_over_from_the_forcing():
    lake = watched({f"forcing.{BACKGROUND}": {"points": [[0, 2], [10, 4]]}})
    play(lake, 5)
    play(lake, 2, 1.5)
    assert lake.past(BACKGROUND)[-3:] == pytest.approx([2.9, 1.5, 1.5])


@pytest.mark.parametrize(
    "trigger",
    [{"time": 0}, {"time": 2}, {"rate": 2}, {"when": {"variable": "turbidity", "above": 0}}],
)
def test_a_slider_overrides_events_also_after_a_reset(trigger):
    player = player_of({"events": [{**trigger, "set": {BACKGROUND: 7}}]})
    do(player, player.move, BACKGROUND, 1.5)
    do(player, player.reset)
    play(player.lake, 5)
    assert player.lake.events
    assert set(player.lake.past(BACKGROUND)) == {1.5}
    do(player, player.restore)
    play(player.lake, 5)
    assert player.lake.value(BACKGROUND) == 7


def test_a_new_start_keeps_the_sliders_but_not_those_of_other_plankton():
    player = player_of(FISH)
    do(player, player.move, BACKGROUND, 5)
    do(player, player.move, "plankton.p", 0.9)
    do(player, player.choose, "rule", "script")
    do(player, player.choose, "founders", 30)
    lake = player.lake
    assert [lake.value(key) for key in (BACKGROUND, "plankton.p", "plankton.F")] == [5, 0.9, 12]
    assert (lake.treatment["macrophytes.rule"], len(lake.agents)) == ("script", 30)
    do(player, player.choose, "plankton", "none")
    assert (player.refusal, player.lake.plankton, player.lake.value(BACKGROUND)) == ("", {}, 5)


def test_another_treatment_is_not_hidden_by_a_slider():
    player = opened("turbidity-sweep")
    do(player, player.move, BACKGROUND, 1.5)
    menu = next(choices(player))
    assert menu.options[menu.value] == "changed"
    do(player, menu.action, *menu.arguments, 3)
    menu = next(choices(player))
    assert (player.lake.value(BACKGROUND), menu.options[menu.value]) == (5, "5")


def test_the_field_of_the_founders_follows_the_capacity():
    player = player_of({"macrophytes.initial_density": 0.8, "macrophytes.capacity": 200})
    do(player, player.move, "macrophytes.capacity", 500)
    do(player, player.reset)
    assert next(starting_settings(player)).value == len(player.lake.agents) == 400


@pytest.mark.parametrize(
    ("action", "arguments", "words"),
    [
        ("move", ("macrophytes.growth_rate", 0.5), "The largest dt that works"),
        ("choose", ("rule", "printed"), "needs dt = 1"),
        ("choose", ("plankton", "none"), "plankton.F"),
        ("choose", ("seed", "one"), "seed"),
        ("choose", ("replicate", -1), "replicate"),
        ("choose", ("founders", 10**9), "founders"),
        ("choose", ("founders", ""), "founders"),
        ("choose_treatment", (1,), "no treatment 1"),
        ("choose_treatment", ("first",), "treatment"),
    ],
)
def test_a_refusal_changes_nothing(action, arguments, words):
    events = [{"time": 6, "set": {"plankton.F": 2}}]
    player = player_of({**FISH, "dt": 3, "record_every": 3, "events": events})
    do(player, player.move, "plankton.p", 0.9)
    lake, before = player.lake, sliders(player)
    do(player, getattr(player, action), *arguments)
    assert words in player.refusal
    assert (player.lake, lake.choice.sliders, sliders(player)) == (
        lake,
        {"plankton.p": 0.9},
        before,
    )
    do(player, player.step)
    assert (player.refusal, lake.day) == ("", 3)


def test_a_failing_step_halts_with_its_message():
    player = player_of({"turbidity.initial": 50, "macrophytes.rule": "printed"})
    do(player, player.play_or_pause)
    do(player, player.step)
    assert "turbidity fell to zero" in frame_of(player).problem
    assert (player.lake.day, player.playing) == (0, False)


def test_playing_pauses_at_the_end_and_at_a_reset():
    player = player_of({"duration": 7})
    do(player, player.choose_speed, 5)
    do(player, player.play_or_pause)
    assert player.advance()
    assert (player.lake.day, player.advance()) == (7, False)
    do(player, player.play_or_pause)
    assert player.lake.day == 12
    do(player, player.reset)
    assert (player.lake.day, player.advance()) == (0, False)


def test_the_curve_has_the_folds_of_the_closed_form_and_follows_the_sliders():
    lake = watched({})

    def ends():
        drawn = hysteresis.lines(lake, hysteresis.branches(lake))
        clear, turbid = (drawn[f"stable, {state}collapsed"][:, 0] for state in ("not ", ""))
        return np.nanmax(clear), np.nanmin(turbid)

    assert ends() == pytest.approx((3.644380, 2.58), abs=0.01)
    lake.move("macrophytes.immigration", 0.005)
    assert ends()[0] > 3.7


def test_the_curve_takes_in_plants_that_an_event_brings():
    lake = watched({"macrophytes.initial_count": 0, "events": [{"time": 1, "plant": 5}]})
    assert hysteresis.branches(lake).population.max() == 0
    lake.step()
    assert hysteresis.branches(lake).population.max() == pytest.approx(50, abs=0.1)


def test_the_collapse_is_the_experiments_own():
    """The water is turbid from day 10, and is looked at from 1 February. The plants do not mind."""
    collapse = {"variable": "turbidity", "thresholds": [0.6, 0.5], "months": [2]}
    murky = {"events": [{"time": 10, "set": {BACKGROUND: 6}}], "macrophytes.tolerance": 9}
    player = player_of({"collapse": collapse, "macrophytes.initial_count": 50, **murky})
    play(lake := player.lake, 30)
    assert lake.turbidity > 0.6
    assert frame_of(player).status.endswith(", not collapsed")
    play(lake, 10)
    frame, drawn = frame_of(player), panels(lake)
    assert frame.status.endswith(", collapsed")
    assert "turbidity rises above 0.6 in February" in frame.images[0].caption
    assert set(lines(drawn["Turbidity"])["collapse"]) == {0.6}
    assert "collapse" not in lines(drawn["Plants"])
    (shade,) = drawn["Plants"].patches
    assert (shade.get_x(), shade.get_width()) == (31, 9)
    # With the plants at their capacity, the turbidity is a sixth of the background.
    collapsed = hysteresis.lines(lake, hysteresis.branches(lake))["stable, collapsed"]
    assert 3.6 <= np.nanmin(collapsed[:, 0]) < 3.9


def test_a_collapse_is_counted_though_a_rule_mends_it_at_once():
    replanting = {"when": {"variable": "population", "below": 5}, "plant": 40, "name": "planting"}
    player = player_of({"events": [{"time": 3, "remove": 1}, replanting]})
    play(player.lake, 3)
    assert frame_of(player).note == "Collapses so far: 1. Latest event: planting (day 3)."


def test_a_collapse_may_go_by_an_output_of_the_plankton():
    web = {"plankton.model": "benthic-pelagic"}
    output = ibmlake.load(web).example.outputs[0]
    lake = watched({**web, "collapse": {"variable": output, "thresholds": [2, 1]}})
    play(lake, 2)
    (judged,) = [lines(axes) for axes in panels(lake).values() if "collapse" in lines(axes)]
    assert judged["lake"].tolist() == lake.past(output).tolist()


def test_events_are_marked_under_their_names_and_levels_go_by_their_labels():
    mowing = {"name": "mowing", "time": 2, "every": 3, "remove": 0.1}
    label = {"name": "water", "values": [[2, "clear"], [5, "murky"]]}
    settings = {"events": [mowing, {"time": 4, "plant": 3}], "labels": {BACKGROUND: label}}
    player = player_of({**settings, "sweep": {BACKGROUND: [2, 5]}})
    play(player.lake, 9)
    drawn, menu = panels(player.lake), next(choices(player))
    assert list(drawn["Mowing"].lines[0].get_xdata()) == [2, 5, 8]
    assert list(drawn["3 plants put in"].lines[0].get_xdata()) == [4]
    assert (menu.label, menu.options) == ("Water", {0: "clear", 1: "murky"})
    assert sliders(player)[0].label == "Background turbidity = 2"


def test_the_trait_that_evolves_is_shown_first():
    player = opened("costly-defence")
    play(lake := player.lake, 3)
    assert player.trait == "defence"
    (mean,) = lines(panels(lake, player.trait)["Mean defence trait ± SD"]).values()
    assert mean[-1] == pytest.approx(np.mean([plant.traits["defence"] for plant in lake.agents]))


@pytest.mark.parametrize("name", built_in())
def test_every_built_in_experiment_has_a_lake_to_watch(name):
    experiment = ibmlake.load(name)
    index = opening_treatment(experiment)
    lake = single(experiment, index).treatment(0)
    assert lake.lake.parameters.tolist() == experiment.treatment(index).lake.parameters.tolist()
    assert lake.collapse == experiment.treatment(index).collapse
    assert set(movable(lake)) <= set(lake.places)


def test_a_sample_is_chosen_from_by_number():
    player = opened("what-matters")
    field = next(choices(player))
    do(player, field.action, 300)
    expected = ibmlake.load("what-matters").treatment(300)
    assert player.lake.treatment.lake.parameters.tolist() == expected.lake.parameters.tolist()


def test_a_subclass_is_not_passed_off_as_the_standard_plant():
    with pytest.raises(InputError, match="plant_class"):
        watched({"plant_class": "Reed"})


def test_a_lake_with_a_calendar_is_drawn_along_dates():
    player = player_of({"start": "2020-01-01"})
    play(player.lake, 3)
    assert panels(player.lake)["Turbidity"].get_xticklabels()[0].get_text().startswith("2020-01")
    assert frame_of(player).status.startswith("2020-01-04:")


def test_a_bed_is_shown_in_cross_section_and_each_species_has_its_ode_and_sliders():
    species = {"chara": {"growth_rate": 0.08}, "pondweed": {"tolerance": 0.8, "initial_count": 0}}
    planted = [{"time": 2, "plant": 5, "species": "pondweed"}]
    player = player_of({"species": species, "bed.depths": [0.5, 1], "events": planted})
    do(player, player.choose, "founders", 20)
    lake = player.lake
    assert {"species.chara.growth_rate", "macrophytes.growth_rate"} <= {*movable(lake.treatment)}
    lake.move("species.chara.growth_rate", 0)
    play(lake, 10)
    chara, pondweed = (lines(panels(lake)[f"Plants of {name}"]) for name in species)
    assert (chara["lake"][0], pondweed["lake"][0], pondweed["lake"][2]) == (20, 0, 5)
    assert chara["ODE"][-1] == pytest.approx(20)
    lake.move("species.chara.growth_rate", 0.1)
    assert hysteresis.branches(lake)["population_pondweed"].max() > 0
    assert frame_of(player).images[1].title == "The lake in cross-section"

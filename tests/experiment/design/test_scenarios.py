"""Scenarios as they are written, checked and saved."""

import pickle
import tomllib

import pandas as pd
import pytest

import ibmlake
from ibmlake import InputError
from tests.lakes import GRAZED

T0 = "turbidity.background"
RAMP = {"from": 2, "to": 5, "rate": 0.1, "delay": 3}
SHARED = {"seed": 1, "forcing": {T0: RAMP}, "events": [{"time": 5, "plant": 3}]}


def lakes(*scenarios, **shared):
    return list(ibmlake.load({"seed": 1, **shared, "scenarios": list(scenarios)}).treatments())


def table(tmp_path, text, **shared):
    (tmp_path / "sets.csv").write_text(text)
    return ibmlake.load({**shared, "scenarios": str(tmp_path / "sets.csv")})


def test_scenarios_are_the_slowest_axis_of_the_sweep():
    found = lakes({"name": "a"}, {T0: 5}, sweep={"dt": [1, 0.5]})
    assert [(t["scenario"], t["dt"]) for t in found] == [("a", 1), ("a", 0.5), ("1", 1), ("1", 0.5)]
    assert [t[T0] for t in found] == [ibmlake.load({})[T0]] * 2 + [5, 5]


def test_a_table_replaces_a_forcing_a_dotted_key_changes_it_and_a_value_ends_it():
    control, whole, field, points, fixed = lakes(
        {},
        {"forcing": {T0: {"from": 2, "to": 5, "rate": 0.1}}},
        {f"forcing.{T0}.rate": 0.2},
        {f"forcing.{T0}.points": [[0, 1], [20, 3]]},
        {T0: 7},
        **SHARED,
    )
    assert [t.forcing[T0].at(13) for t in (control, whole, field, points)] == pytest.approx(
        [3, 3.3, 4, 2.3]
    )
    assert (fixed.forcing, fixed[T0]) == ({}, 7)


def test_own_events_follow_the_shared_ones_even_after_those_have_changed():
    own = {"events": [{"time": 5, "remove": 0.5}], "events.0.plant": 9}
    experiment = ibmlake.load(SHARED | {"scenarios": [own]})
    assert [(e.plant, e.remove) for e in experiment.treatment(0).events] == [(9, 0), (0, 0.5)]
    more = ibmlake.load(experiment, {"events.1.time": 5, "events.1.plant": 1}).treatment(0)
    assert [(e.plant, e.remove) for e in more.events] == [(9, 0), (1, 0), (0, 0.5)]


def test_a_scenario_may_describe_the_founders_in_another_way():
    shared = {"macrophytes.initial_count": 7, "traits.shade.founders.rows": [0.1, 0.2]}
    own = {"macrophytes.initial_density": 0.5, "traits.shade.founders.values": [1.0]}
    control, other = lakes({}, own, **shared, **{"macrophytes.capacity": 40})
    assert (control.initial_count, other.initial_count) == (7, 20)
    assert other.species[0].founders("shade").mean == 1


def test_the_saved_file_is_whole_and_gives_itself_again(tmp_path):
    (tmp_path / "curve.csv").write_text("day,value\n0,2\n99,4\n")
    curve = {"file": str(tmp_path / "curve.csv"), "time": "day", "value": "value"}
    scenarios = [
        {"name": "fixed", T0: 3, "macrophytes.initial_density": 0.2},
        {
            "name": "curve",
            "forcing": {T0: curve},
            "events": [{"time": 9, "set": {"turbidity.rate": 1}}],
        },
        {"name": "fish", "plankton": {"model": "omnivorous-fish", "F": 3}, f"forcing.{T0}.to": 4},
    ]
    first = ibmlake.load(SHARED | {"scenarios": scenarios, "sweep": {"events.0.plant": [1, 2]}})
    (tmp_path / "curve.csv").unlink()
    saved = ibmlake.load(tomllib.loads(first.to_toml()))
    for again in (saved, ibmlake.load(first, {"seed": 1}), pickle.loads(pickle.dumps(first))):
        assert (again.to_toml(), again.notes) == (first.to_toml(), ())
        for ours, theirs in zip(first.treatments(), again.treatments(), strict=True):
            assert ours.events == theirs.events
            assert (
                ours.lake.parameters_at(ours.times) == theirs.lake.parameters_at(theirs.times)
            ).all()
            assert ours.initial_count == theirs.initial_count


def test_a_users_model_in_a_scenario_stays_with_the_experiment():
    first = ibmlake.load({"scenarios": [{"macrophytes.model": GRAZED, "macrophytes.price": 0.3}]})
    again = ibmlake.load(first, {"seed": 2})
    assert (again.treatment(0).plants[0].name, list(again.model_files)) == ("grazed", ["grazed.py"])


def test_one_scenario_can_be_picked_and_all_can_be_dropped():
    experiment = ibmlake.load(SHARED | {"scenarios": [{"name": "a"}, {"name": "b", T0: 7}]})
    with pytest.raises(KeyError, match="differs between the scenarios"):
        experiment[T0]
    alone = ibmlake.load(experiment, {"scenario": "b"})
    assert (len(alone), alone[T0], alone.sweep.keys, alone.example.forcing) == (1, 7, [], {})
    assert ibmlake.load(experiment, {"scenarios": None}).to_toml() == ibmlake.load(SHARED).to_toml()


def test_notes_name_the_scenarios_that_they_are_about():
    late = {"name": "late", "events": [{"time": 500, "plant": 1}], T0: 2}
    first, second = ibmlake.load({"scenarios": [{}, late]}, {T0: 4}).notes
    assert first.startswith("Scenario late: The event at time 500 lies beyond")
    assert second.startswith(f"Scenarios that set {T0} themselves keep")


RANGES = {T0: [1, 2], "turbidity.rate": [0.1, 0.2]}
BRANCH = {"kind": "bifurcation", "bifurcation": {"parameter": T0, "range": [1, 8]}}


@pytest.mark.parametrize(
    ("own", "shared", "message"),
    [
        ({"turbidity.backgrond": 1}, {}, f"Scenario 'x': .*Did you mean '{T0}'"),
        ({T0: -1}, {}, "Scenario 'x': .* is not possible"),
        ({"duration": 5}, {}, "duration cannot differ between scenarios"),
        ({"observations.population.points": [[0, 1]]}, {}, "cannot differ between scenarios"),
        ({T0: 1}, {"sweep": {T0: [1, 2]}}, "is also swept"),
        ({"forcing": {T0: RAMP}}, {"sweep": {T0: [1, 2]}}, "both swept and forced"),
        ({"forcing": {T0: {"rate": 1}}}, SHARED, "Scenario 'x': .*Give it from, to and rate"),
        ({"events": {"time": 5}}, {}, "Scenario 'x': its events must be a list"),
        ({"events": [{"time": 0.5, "plant": 1}]}, {}, "Scenario 'x': .*whole number of steps"),
        ({"traits.growth.effect": 1}, {}, r"another scenario lacks.*\[traits.growth\]"),
        ({"species.chara.growth_rate": 0.1}, {}, r"no table \[species.chara\]"),
        ({"plankton.model": "fish"}, {}, "Scenario 'x': .*not a known plankton model"),
        ({"name": "control"}, {}, "Two scenarios are called 'control'"),
        ({}, {"scenario": "contrl"}, "Did you mean 'control'"),
        ({}, {"kind": "sensitivity", "sensitivity.ranges": RANGES}, "cannot compare scenarios"),
        ({T0: 2}, BRANCH, "Scenario 'x': .*varies a second time"),
        ({"events": [{"time": 5, "plant": 1}]}, BRANCH, "Scenario 'x': .*steady lake"),
        (
            {"traits.shade.founders.rows": [1]},
            {f"traits.{name}.founders.rows": [0, 1] for name in ("shade", "growth")},
            "the same position in both",
        ),
    ],
)
def test_refusals(own, shared, message):
    with pytest.raises(InputError, match=message):
        lakes({"name": "control"}, {"name": "x"} | own, **shared)


@pytest.mark.parametrize("given", [{"name": "x"}, {}, 5, [], ["x"], {"file": "a.csv", "shet": 1}])
def test_what_is_no_scenario_is_refused(given):
    with pytest.raises(InputError, match="scenario"):
        ibmlake.load({"scenarios": given})


def test_a_table_as_a_spreadsheet_leaves_it(tmp_path):
    experiment = table(
        tmp_path,
        "My sets;;;;\n"
        "Name;Turbidity.Background;traits.shade.initial_range;macrophytes.shared_founders;remark\n"
        ";-;;;\n"
        "low;1,5;[0, 1];TRUE;first try\n"
        "high;;[-1, 1];false;\n",
        **{T0: 4},
    )
    keys = ["scenario", T0, "traits.shade.initial_range", "macrophytes.shared_founders"]
    assert [[t[key] for key in keys] for t in experiment.treatments()] == [
        ["low", 1.5, (0, 1), True],
        ["high", 4, (-1, 1), False],
    ]
    assert "kept the shared setting in 1 row without a value, first on line 5" in str(
        experiment.notes
    )
    assert "skipped the columns that are no keys: 'remark'" in str(experiment.notes)


def test_a_posterior_serves_as_a_file_or_a_frame(tmp_path, monkeypatch):
    draws = pd.DataFrame(
        {"draw": [0, 1], T0: [2.5, 0.1 + 0.2], "observations.turbidity.sd": 0.2, "distance": 1.0}
    )
    monkeypatch.chdir(tmp_path)
    draws.to_csv("posterior.csv")
    for source in ("posterior.csv", draws, {"file": "posterior.csv", "decimal": "."}):
        experiment = ibmlake.load({"scenarios": source})
        assert [(t["scenario"], t[T0]) for t in experiment.treatments()] == [
            *zip("01", draws[T0], strict=True)
        ]
        assert "'draw', 'observations.turbidity.sd', 'distance'" in experiment.notes[-1]
    built_in = ibmlake.load("hysteresis", {"scenarios": "posterior.csv"})
    assert list(built_in.scenarios) == ["0", "1"]


def test_a_table_gives_events_and_models(tmp_path):
    text = (
        "plankton.model,plankton.F,events.0.time,events.0.remove\nNA,,,\nomnivorous-fish,3,5,0.5\n"
    )
    control, fish = table(tmp_path, text).treatments()
    assert (control.plankton, control.events) == (None, [])
    assert (fish["plankton.F"], fish.events[0].remove) == (3, 0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"name,{T0}\na,1\nb,two\n", f"sets.csv, line 3, column '{T0}': .*'two' is not possible"),
        (f"name,{T0}\na,1\nb,-2\n", f"line 3, column '{T0}': .*above 0"),
        (f"name,{T0}\na,1\nb,#DIV/0!\n", f"line 3, column '{T0}'"),
        (f"name,{T0}\na,1\na,2\n", "line 3, column 'name': 'a' is also the name on line 2"),
        (f"name,{T0}\na,1\n,2\n", "line 3, column 'name': '' is no name"),
        ("macrophytes.growth_rate\n0.1\n50\n", "line 3: dt = 1 is too long"),
        (
            f"{T0},macrophytes.capacty\n1,5\n",
            "column 'macrophytes.capacty'.*'macrophytes.capacity'",
        ),
        (f"{T0},macrophtes.capacity\n1,5\n", "Did you mean 'macrophytes.capacity'"),
        (f"{T0},Growth rate (1/d)\n1,5\n", "Did you mean 'macrophytes.growth_rate'"),
        (f"{T0},seed\n1,5\n", "seed cannot differ"),
        (f"{T0},{T0}\n1,5\n", "two columns are called"),
        (f"name,{T0}\n", "no rows below"),
        ("name,background\na,1\n", "none of the columns 'name', 'background' is named by a key"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, text)


def test_the_last_cell_of_a_long_table_is_checked(tmp_path):
    rows = "".join(f"{1 + row / 1000},50\n" for row in range(9_999))
    with pytest.raises(InputError, match=r"line 10001, column 'macrophytes\.capacity'"):
        table(tmp_path, f"{T0},macrophytes.capacity\n{rows}1,-5\n")

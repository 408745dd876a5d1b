import re
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ibmlake
from ibmlake.experiment.keys import model_parameters, run_parameters
from ibmlake.experiment.keys.dotted import parse_assignment
from ibmlake.experiment.models import Models
from ibmlake.experiment.source import built_in
from ibmlake.model.plankton import published_models

RAMP = {"from": 2, "to": 4, "rate": 0.1}
FISH = {"plankton.model": "omnivorous-fish"}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"turbidity.backround": 3}, "Did you mean 'turbidity.background'"),
        ({"capacity": 3}, "Did you mean 'macrophytes.capacity'"),
        ({"macrophytes.seed": 3}, "above the first [table]"),
        ({"traits.shadow.cost": 3}, "Did you mean 'shade'"),
        (
            {"macrophytes.growth_rate": -1},
            "growth_rate = -1 is not possible. Give a number, at least 0",
        ),
        ({"turbidity.background": float("nan")}, "= nan is not possible"),
        ({"turbidity.background": "3"}, "Give a number"),
        ({"replicates": 0}, "at least 1"),
        ({"replicates": 2.5}, "whole number"),
        ({"replicates": True}, "whole number"),
        ({"macrophytes.rule": "balance"}, "Did you mean 'balanced'"),
        ({"traits.shade.initial_range": [1, 0]}, "[low, high]"),
        ({"sweep": {"turbidity.background": []}}, "is empty"),
        ({"sweep": {"turbidity.background": 3}}, "is not a list"),
        ({"sweep": {"turbidity.background": [2, 2.0]}}, "twice"),
        ({"sweep": {"turbidity.background": [2, -1]}}, "= -1 is not possible"),
        ({"sweep": {"seed": [1, 2]}}, "cannot differ between treatments"),
        ({"sweep": {"dt": {"from": 0, "to": 1, "count": 3, "scale": "log"}}}, "above 0"),
        ({"sweep": {"dt": {"from": 0.1, "to": 1}}}, "lacks 'count'"),
        ({"sweep": {"dt": [1, 0.4]}}, "duration = 99 is not a whole number of steps"),
        ({"record_every": 1.5}, "record_every = 1.5 is not a whole number"),
        ({"events": [{"time": 2.5, "plant": 1}]}, "events.0.time = 2.5"),
        ({"events": [{"plant": 1}]}, "has no time"),
        ({"events": {"time": 1, "plant": 1}}, "double brackets"),
        ({"events": [{"time": 1, "add": {"Z": 1}}]}, "no state 'Z'"),
        ({"events": [{"time": 1, "set": {"dt": 1}}]}, "cannot change during a run"),
        ({"macrophytes.growth_rate": 1.9}, "largest dt that works is 0.5"),
        ({"events": [{"time": 5, "set": {"macrophytes.death_rate": 0.95}}]}, "works is 0.5"),
        ({"traits.growth.effect": 2}, "largest dt that works is 0.1798"),
        ({"macrophytes.rule": "printed", "dt": 0.5}, "needs dt = 1"),
        (
            {"forcing": {"turbidity.background": RAMP}, "sweep": {"turbidity.background": [1]}},
            "both swept and forced",
        ),
        ({"forcing": {"turbidity.background": {"from": 1, "to": 2}}}, "from, to and rate"),
        ({"forcing": {"turbidity.background": {"points": [[1, 2], [1, 3]]}}}, "must rise"),
        ({"forcing": {"turbidity.background": {"points": [[1, -2]]}}}, "above 0"),
        ({"forcing": {"turbidity.initial": RAMP}}, "cannot change during a run"),
        ({"macrophytes": {"initial_count": 1, "initial_density": 1}}, "Keep one"),
        ({"traits.shade.initial_mean": 1}, "needs initial_sd"),
        ({"plankton.F": 1}, "needs a plankton model"),
        ({"plankton.model": "fish"}, "omnivorous-fish"),
        ({**FISH, "plankton.initial.X": 1}, "no key 'plankton.initial.X'"),
        ({"window": [50, 200]}, "within the duration"),
        ({"kind": "bifurcation"}, "needs parameter"),
        ({"kind": "sensitivity"}, "at least two keys"),
        ({"early_warning": {}}, "needs an ensemble with [forcing]"),
        ({"observations.plants.points": [[1, 1]]}, "no variable 'plants'"),
    ],
)
def test_bad_input_names_its_cause(given, message):
    with pytest.raises(ibmlake.InputError, match=re.escape(message)):
        ibmlake.load(given)


@pytest.mark.parametrize(
    "given",
    [
        {"replicates": 10**12},
        {"duration": 1e15},
        {"dt": 1e-9},
        {"macrophytes.capacity": 1e13},
        {"macrophytes.initial_density": 1e300},
        {"macrophytes.capacity": 1e7, "keep_individuals": 100},
        {
            "sweep": {
                f"turbidity.{key}": {"from": 1, "to": 2, "count": 1000}
                for key in ("rate", "initial", "background")
            }
        },
    ],
)
def test_what_is_too_large_is_refused_with_the_limit(given):
    with pytest.raises(ibmlake.InputError, match="the limit is"):
        ibmlake.load(given)


def test_the_last_swept_key_varies_fastest():
    sweep = {
        "turbidity.background": [2, 3],
        "macrophytes.capacity": {"from": 50, "to": 200, "count": 3, "scale": "log"},
    }
    lakes = ibmlake.load({"sweep": sweep}).treatments()
    assert [tuple(lake.swept.values()) for lake in lakes] == [
        (t, k) for t in (2, 3) for k in (50, 100, 200)
    ]


def test_settings_fix_replace_and_unset():
    assert len(ibmlake.load("turbidity-sweep", {"turbidity.background": 4})) == 2
    assert len(ibmlake.load("turbidity-sweep", {"sweep": None})) == 1
    changed = ibmlake.load("turbidity-sweep", {"sweep.turbidity.background": np.array([1, 2.5])})
    assert next(iter(changed.sweep.levels.items())) == ("turbidity.background", (1, 2.5))
    assert not ibmlake.load("hysteresis", {"turbidity.background": 2}).treatment(0).forcing
    assert (
        ibmlake.load("convergence", {"macrophytes.initial_count": 7}).treatment(5).initial_count
        == 7
    )
    ramp = ibmlake.load("evolutionary-rescue", {"forcing.turbidity.background.rate": 1})
    assert ramp.treatment(0).forcing["turbidity.background"].at(2.0) == 4
    points = ibmlake.load(
        "evolutionary-rescue", {"forcing.turbidity.background": {"points": [[0, 7]]}}
    )
    assert points.treatment(0)["turbidity.background"] == 7
    again = ibmlake.load(changed, {"replicates": 3})
    assert (again["replicates"], again.sweep, again["seed"]) == (3, changed.sweep, 1)


def test_a_setting_never_drops_the_sweep_of_another_key():
    with pytest.raises(ibmlake.InputError, match="both describe the founders"):
        ibmlake.load("turbidity-sweep", {"traits.shade.initial_sd": 0.1})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.5", 0.5),
        (".5", 0.5),
        ("script", "script"),
        ("[fixed, lande]", ["fixed", "lande"]),
        ("[[0, 1]]", [[0, 1]]),
    ],
)
def test_values_on_the_command_line(text, value):
    assert parse_assignment(f"key={text}") == ("key", value)


def test_a_table_of_another_kind_gets_a_note():
    assert 'kind = "bifurcation"' in ibmlake.load({"bifurcation.range": [1, 2]}).notes[0]


def test_a_seed_is_drawn_and_recorded():
    experiments = [ibmlake.load({}) for _ in range(3)]
    assert len({experiment["seed"] for experiment in experiments}) > 1
    assert tomllib.loads(experiments[0].to_toml())["seed"] == experiments[0]["seed"]


@pytest.mark.parametrize("name", built_in())
def test_the_resolved_file_is_the_same_experiment(name, monkeypatch):
    monkeypatch.chdir(built_in()[name].parent)  # where its model files are
    first = ibmlake.load(name)
    second = ibmlake.load(tomllib.loads(first.to_toml()))
    assert tomllib.loads(second.to_toml()) == tomllib.loads(first.to_toml())
    for index in (0, len(first) - 1):
        ours, theirs = first.treatment(index), second.treatment(index)
        assert ours.lake.parameters.tolist() == theirs.lake.parameters.tolist()
        assert ours.lake.water.start == theirs.lake.water.start
        assert ours.events == theirs.events


def test_a_preset_still_acts_on_a_resolved_file():
    resolved = tomllib.loads(ibmlake.load({"plankton.model": "benthic-pelagic"}).to_toml())
    assert ibmlake.load(resolved, {"plankton.preset": "fitted"})["plankton.v"] == 0.05


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_saved_by_notepad(tmp_path, encoding):
    path = tmp_path / "lake.toml"
    path.write_bytes('title = "Müggelsee"\r\n[turbidity]\r\nbackground = 4\r\n'.encode(encoding))
    experiment = ibmlake.load(path)
    assert (experiment.title, experiment["turbidity.background"]) == ("Müggelsee", 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[forcing."turbidity.background"]\nfile = "C:\\Users\\me\\lake.csv"', "forward slashes"),
        (
            '[forcing."turbidity.background"]\ntime = "t"\nvalue = "v"\nfile = "new\\table.csv"',
            "forward slashes",
        ),
        ("title = \u201cLake\u201d", "curly quotes"),
        ("```toml\ndt = 1\n```", "backticks"),
        ('dt = "1"', "without quotes"),
        ("dt = 0,5", "decimals with a point"),
        ("[turbidity\nrate = 1", "line 1"),
        ("dt = " + "[" * 5000, "lake.toml"),
    ],
)
def test_broken_files(tmp_path, text, message):
    (tmp_path / "lake.toml").write_text(text, encoding="utf-8")
    with pytest.raises(ibmlake.InputError, match=message):
        ibmlake.load(tmp_path / "lake.toml")


def test_an_empty_file_runs_the_defaults_and_says_so(tmp_path):
    (tmp_path / "lake.toml").touch()
    assert "is empty" in ibmlake.load(tmp_path / "lake.toml").notes[0]


KEYS = [
    *run_parameters(),
    *model_parameters(Models(plankton=published_models()["omnivorous-fish"])),
    "plankton.initial",
]
TABLES = [
    "sweep",
    "forcing",
    "events",
    "events.0",
    "events.0.set",
    "observations",
    "sensitivity.ranges",
    "traits",
    "traits.shade.founders",
]
WORDS = [
    "from",
    "to",
    "rate",
    "count",
    "points",
    "file",
    "time",
    "value",
    "values",
    "along",
    "plant",
    "add",
    "population",
    "where",
    "transform",
]
NAMES = st.lists(
    st.sampled_from(KEYS) | st.sampled_from(TABLES) | st.sampled_from(WORDS), min_size=1, max_size=3
).map(".".join)
ATOMS = (
    st.integers(-2, 40)
    | st.floats()
    | st.integers()
    | st.booleans()
    | st.text(max_size=5)
    | st.dates()
    | st.sampled_from([*KEYS[-9:], "ode", "bifurcation", "sensitivity", "omnivorous-fish", "x.py"])
)
VALUES = st.recursive(
    ATOMS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=3),
    max_leaves=6,
)


def assert_loads_or_is_refused(source, changes=None):
    try:
        experiment = ibmlake.load(source, changes)
    except ibmlake.InputError as error:
        assert str(error)
    else:
        assert len(ibmlake.load(tomllib.loads(experiment.to_toml()))) == len(experiment)


@settings(max_examples=600)
@given(
    st.sampled_from([{}, "hysteresis", "biomanipulation", "what-matters"]),
    st.dictionaries(NAMES, VALUES, max_size=2),
)
def test_arbitrary_settings_load_or_are_refused(base, changes):
    assert_loads_or_is_refused(base, changes)


@settings(max_examples=400)
@given(
    st.sampled_from(["hysteresis", "biomanipulation"]),
    st.integers(0, 900),
    st.integers(0, 8),
    st.text(max_size=8) | st.text('0123456789.e-"[]{}=,\n', max_size=4),
    st.binary(max_size=60),
)
def test_arbitrary_text_loads_or_is_refused(tmp_path_factory, name, place, cut, inserted, noise):
    path, text = tmp_path_factory.getbasetemp() / "arbitrary.toml", built_in()[name].read_text()
    for content in [
        (text[:place] + inserted + text[place + cut :]).encode(),
        inserted.encode(),
        noise,
    ]:
        path.write_bytes(content)
        assert_loads_or_is_refused(path)

"""Users' own models: as files and as objects, with their helpers, edits and mistakes."""

import math
import os
import pickle
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import ibmlake
from ibmlake import InputError, Parameter, PlantModel
from tests.lakes import GRAZED, ROOT, SMALL, TWO_SOILS, assert_same_tables, command, merged

DECAY = """\
from ibmlake import Parameter, PlanktonModel, State
{head}

def rates(state, p):
    return (-{rate} * p.k * state[0],)

MODEL = PlanktonModel(
    name="decay", states=[State("A", 1.0, meaning="algae")], algae=["A"],
    parameters=[Parameter("k", 1.0, meaning="loss")], rates=rates,
)
"""
ODE = {"kind": "ode", "duration": 1, "plankton.model": "own.py"}
PLANT = """\
import math
from ibmlake import Parameter, PlantModel

def rates(z, lake, p):
    {line}
    return 0.1, p.loss * lake.density

LOSS = Parameter("loss", 0.1, meaning="")
MODEL = PlantModel(name="own", traits=["size"], parameters=[LOSS], rates=rates)
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rate_in(result):
    return -math.log(result.final["A"].item())


@pytest.mark.parametrize(
    ("head", "rate", "file", "text"),
    [
        ("import helper", "helper.rate()", "helper.py", "def rate():\n    return {}"),
        ("from parts.helper import K", "K", "parts/helper.py", "K = {}"),
        ("import numpy; K = numpy.loadtxt('k.txt').item()", "K", "k.txt", "{}"),
    ],
)
def test_a_run_rests_on_all_that_the_model_reads(head, rate, file, text):
    Path("own.py").write_text(DECAY.format(head=head, rate=rate))
    Path("parts").mkdir()
    Path("parts/__init__.py").touch()
    Path(file).write_text(text.format(0.5))
    assert rate_in(ibmlake.run(ODE, out="first", report=False)) == pytest.approx(0.5)
    Path(file).write_text(text.format(0.7))
    with pytest.raises(InputError, match="another experiment"):
        ibmlake.run(ODE, out="first")
    assert rate_in(ibmlake.run(ODE)) == pytest.approx(0.7)
    assert rate_in(ibmlake.run("first")) == pytest.approx(0.5)  # the folder is whole


@pytest.mark.slow
def test_the_command_line_finds_the_helper_and_the_report_is_drawn_without_it():
    Path("study").mkdir()
    Path("study/own.py").write_text(DECAY.format(head="from helper import K", rate="K"))
    Path("study/helper.py").write_text("K = 0.5")
    Path("study/a.toml").write_text('kind = "ode"\nplankton.model = "own.py"')
    with_package = {"env": {**os.environ, "PYTHONPATH": str(ROOT)}}
    assert command("run", "study/a.toml", "--no-report", **with_package).returncode == 0
    shutil.rmtree("study")
    assert command("report", "results/a", **with_package).returncode == 0


def test_naming_the_file_again_reads_it_again():
    Path("own.py").write_text(DECAY.format(head="", rate=0.5))
    experiment = ibmlake.load(ODE)
    Path("own.py").write_text(DECAY.format(head="", rate=0.7))
    assert rate_in(
        ibmlake.run(ibmlake.load(experiment, {"plankton.model": "own.py"}))
    ) == pytest.approx(0.7)
    assert rate_in(ibmlake.run(ibmlake.load(experiment, {"seed": 3}))) == pytest.approx(0.5)


class Feeding(NamedTuple):
    first: float
    second: float


SCALES = np.array([0.03, 0.2])


def soils_object():
    def soil(side):
        return lambda z, p: math.exp(-((z.root - side * p.contrast) ** 2) / 2)

    first, second = soil(1), soil(-1)

    def rates(e: Feeding, lake, p, death=0.05):
        food = e.first / (SCALES[1] + lake.first) + e.second / (SCALES[1] + lake.second)
        return SCALES[0] * food, death

    return PlantModel(
        name="two soils",
        traits=["root"],
        parameters=[Parameter("contrast", 1.5, meaning="d", span=(0, 2))],
        sums={"first": first, "second": second},
        express=lambda z, p: Feeding(first(z, p), second(z, p)),
        rates=rates,
    )


def test_an_object_serves_as_a_file_does_and_its_folder_is_whole():
    result = ibmlake.run(SMALL | {"macrophytes.model": soils_object()}, out="out", report=False)
    assert_same_tables(result, ibmlake.run(SMALL | {"macrophytes.model": TWO_SOILS}))
    assert "unpacked" not in Path("out/two_soils_model.py").read_text()
    assert_same_tables(result, ibmlake.run("out"))
    assert len(ibmlake.replay("out")["individuals"])
    assert_same_tables(result, ibmlake.run(pickle.loads(pickle.dumps(result.experiment))))


def test_an_object_without_source_keeps_the_values_that_it_was_loaded_with():
    scope = {"__name__": "cell"}
    exec(DECAY.format(head="K = 0.5", rate="K"), scope)
    experiment = ibmlake.load(ODE | {"plankton.model": scope["MODEL"]})
    scope["K"] = 0.7
    assert rate_in(ibmlake.run(experiment, out="out", report=False)) == pytest.approx(0.5)
    assert rate_in(ibmlake.run(ODE | {"plankton.model": scope["MODEL"]})) == pytest.approx(0.7)
    assert rate_in(ibmlake.run("out")) == pytest.approx(0.5)


def with_line(line, **more):
    Path("own.py").write_text(PLANT.format(line=line))
    return merged(SMALL, {"macrophytes.model": "own.py"}, more)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lake.turbidty", r"own.py, line 5: lake has no 'turbidty'. Did you mean 'turbidity'\?"),
        ("z.sise", r"line 5: z has no 'sise'. Did you mean 'size'\?"),
        ("p.los", r"line 5: p has no 'los'. Did you mean 'loss'\?"),
        ("lake.Z", r"line 5: lake has no 'Z'.*plankton.model"),
        ("exp(1)", r"line 5: name 'exp' is not defined"),
        ("return 0.1", r"line 4: rates must return \(birth, death\), and gave 0.1"),
        ("return 0.1, 0.1, 0.1", r"line 4: rates must return \(birth, death\)"),
        (
            "return -0.1, 0",
            r"line 4: rates gave a birth rate of -0.1 .* size = 0, .* density = 0.2",
        ),
        ("math.log(-1)", r"line 5: ValueError: math domain error, for a plant with size = 0"),
        ("x = (", r"own.py, line \d is not a usable plant model: SyntaxError"),
        (
            "if z.size > 9: return lake.depht, 0.0",
            r"line 5: lake has no 'depht'. Did you mean 'depth'",
        ),
        ("if z.size > 9: return undefined, 0.0", r"line 5: the name 'undefined' is not defined"),
        ("sorted({'a': z.size}.values(), key=abs)", r"line \d: .*cannot be compiled"),
        ("if z.size > 9: return 0.1", r"line \d: .*same number of results"),
    ],
)
def test_a_mistake_gets_one_short_message_with_its_file_and_line(line, message):
    with pytest.raises(InputError, match=message) as error:
        ibmlake.run(with_line(line))
    assert len(str(error.value)) < 300
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "if lake.density > 0.5: return 0.1, -1.0",
            "line 4: rates gave .* death rate of -1, for a plant with size = .*density",
        ),
        ("if lake.density > 0.5: return math.nan, 0.1", "line 4: rates gave a birth rate of nan"),
        ("if lake.density > 0.5: raise ValueError('too full')", "line 5: ValueError: too full"),
    ],
)
@pytest.mark.parametrize("engine", ["fast", "mesa"])
def test_a_rate_that_becomes_impossible_fails_the_run(line, message, engine):
    result = ibmlake.run(
        with_line(line, counterparts=["fixed", "stepped"], duration=60), engine=engine
    )
    causes = {failure["part"]: failure["cause"] for failure in result.failures}
    assert result.final.empty and result.theory.empty
    assert all("own.py, line" in cause for cause in causes.values())
    with pytest.raises(RuntimeError, match=message):
        raise RuntimeError(causes["replicates"])


def test_a_birth_takes_what_a_death_leaves_and_is_counted():
    settings = with_line("return 0.9, 0.5", duration=1, replicates=2000, counterparts=["stepped"])
    result = ibmlake.run(settings | {"macrophytes.initial_count": 1})
    assert set(result.final["population"]) == {0, 2}
    assert result.theory.query("variable == 'population'")["value"].tolist() == pytest.approx(
        [1, 1]
    )
    assert any("capped" in note for note in result.notes)


def test_the_plant_reads_the_plankton():
    line = "return 0.0, 0.02 * lake.Z"
    held = {"plankton": {"model": "omnivorous-fish", "e": 0, "m": 0, "initial": {"Z": 2}}}
    result = ibmlake.run(with_line(line, replicates=2000, **held))
    assert result.theory.query("variable == 'population'")["value"].iloc[-1] == pytest.approx(
        10 * math.exp(-0.8)
    )
    assert result.final["population"].mean() == pytest.approx(
        10 * 0.96**20, abs=4 * 1.6 / 2000**0.5
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"traits": "size"}, "must be a list"),
        ({"traits": []}, "at least one trait"),
        ({"traits": ["born"]}, "'born' is taken"),
        ({"parameters": [Parameter("capacity", 1, meaning="")]}, "'capacity' is taken"),
        ({"sums": {"density": lambda z, p: 1}}, "'density' is taken"),
        ({"clearing": 2}, "clearing must be a plain function"),
        ({"express": lambda z, p: "tall"}, "express must return numbers"),
    ],
)
def test_a_wrong_declaration_is_named(changes, message):
    parts = {"name": "own", "traits": ["size"], "rates": lambda z, lake, p: (0.1, 0.1)}
    with pytest.raises(InputError, match=message):
        ibmlake.load({"macrophytes.model": PlantModel(**parts | changes)})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"macrophytes.growth_rate": 1}, "no key 'macrophytes.growth_rate'"),
        ({"traits.defense.initial_sd": 1}, "Did you mean 'defence'"),
        ({"macrophytes.rule": "printed"}, "standard plant"),
        ({"sweep": {"macrophytes.model": [GRAZED, TWO_SOILS]}}, "differ in their traits"),
    ],
)
def test_keys_that_the_model_lacks_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        ibmlake.load({"macrophytes.model": GRAZED}, settings)


def test_it_works_in_every_kind():
    settings = {"seed": 1, "macrophytes.model": GRAZED, "turbidity.background": 0.01}
    ode = ibmlake.run(
        settings | {"kind": "ode", "duration": 900, "sweep": {"macrophytes.grazing": [0.03, 0.07]}}
    )
    assert ode.final["population"].tolist() == pytest.approx([75, 50], rel=1e-6)
    along = {"parameter": "macrophytes.grazing", "range": [0, 0.2]}
    points = ibmlake.run(settings | {"kind": "bifurcation", "bifurcation": along}).points
    assert (points["type"].item(), points["value"].item()) == ("transcritical", pytest.approx(0.15))
    ranges = {"macrophytes.grazing": [0, 0.1], "turbidity.rate": [0.1, 0.2]}
    design = {"ranges": ranges, "samples": 16, "outputs": ["population"]}
    result = ibmlake.run(
        settings | {"kind": "sensitivity", "replicates": 10, "sensitivity": design}
    )
    assert result.final.corr(numeric_only=True)["population"]["macrophytes.grazing"] < -0.7


def test_new_copies_the_model_and_parameters_lists_it(call):
    assert call("new", "costly-defence", "mine/study.toml")[0] == 0
    assert ibmlake.load("mine/study.toml").variables[-1] == "defence_sd"
    assert "macrophytes.price = 0.2" in call("parameters", "mine/grazed.py")[1]

"""Imports only go down: in the source, by a string, and in a process that uses a layer."""

import ast
import re
import shutil
import subprocess
import sys

import cloudpickle
import pytest

import ibmlake
from ibmlake.analysis.dataset import Dataset
from ibmlake.experiment.kinds import KINDS
from tests.lakes import ROOT

LAYERS = [
    {"errors", "schema", "sources", "waiting"},
    {"numerics"},
    {"model"},
    {"lake"},
    {"tables"},
    {"experiment"},
    {"theory"},
    {"engines"},
    {"inference"},
    {"analysis"},
    {"catalogue"},
    {"report"},
    {"study"},
    {"app"},
    {"__init__"},  # the public names, which are imported when they are first used
    {"cli"},
    {"__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
NAMES_A_LAYER = re.compile(rf"ibmlake\.({'|'.join(LEVEL)})(\.\w*)*")
ONLY_GIVEN_A_LAKE = {"theory", "engines"}
# The public constructor of LakeModel takes an experiment.
EXCEPTIONS = {("ibmlake.engines.agents.lake_model", "ibmlake.experiment.one_lake")}
# These import by a name that the source does not show.
UNKNOWN_NAMES = {
    "ibmlake.experiment.models.files",  # what a user's file imports
    "ibmlake.numerics.jit.ahead",  # the kernels that its caller has handed it
}


def may_import(layer, other):
    if layer in ONLY_GIVEN_A_LAKE and other in ("experiment", "tables"):
        return False
    return other == layer or LEVEL[other] < LEVEL[layer]


def layer_of(name):
    second = [*name.split("."), ""][1]
    return second if second in LEVEL else "__init__"


def start_of(name, module, package):
    """As much of the beginning of a name as the source shows."""
    known = {"__name__": module, "__package__": package}
    match name:
        case ast.Constant(str(text)):
            return text
        case ast.JoinedStr([ast.FormattedValue(value), *_] | [value, *_]):
            return start_of(value, module, package)
        case ast.Name(variable):
            return known.get(variable, "")
    return ""


def imports(source, module, package):
    """All that a module imports or names in a string. None stands for an unknown name."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names=names):
                yield from (alias.name for alias in names if alias.name != "ibmlake")
            case ast.Attribute(value=ast.Name("ibmlake"), attr=name) if not name.startswith("__"):
                yield f"ibmlake.{name}"
            case ast.ImportFrom(module="ibmlake", names=names):
                yield from (f"ibmlake.{a.name}" for a in names if a.name != "__version__")
            case ast.ImportFrom(module=home):
                yield home
            case ast.Call(func=ast.Name(called) | ast.Attribute(attr=called), args=[name, *_]):
                if called in ("import_module", "__import__", "find_spec", "resolve_name"):
                    yield start_of(name, module, package) or None
            case ast.Constant(str(text)) if NAMES_A_LAYER.fullmatch(text):
                yield text


def forbidden(source, module, package=""):
    for name in imports(source, module, package):
        if name is None:
            if module not in UNKNOWN_NAMES:
                yield "an unknown name"
            continue
        is_checked = name.split(".")[0] == "ibmlake" and (module, name) not in EXCEPTIONS
        if is_checked and not may_import(layer_of(module), layer_of(name)):
            yield name


def test_the_source_imports_only_from_the_layers_below():
    found = []
    for path in (ROOT / "ibmlake").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        assert parts[1] in LEVEL, f"Give {parts[1]} a place among the layers."
        module = ".".join(parts).removesuffix(".__init__")
        source = path.read_text(encoding="utf-8")
        found += [(module, name) for name in forbidden(source, module, ".".join(parts[:-1]))]
    assert found == []


@pytest.mark.parametrize(
    ("layer", "source"),
    [
        ("lake", "import ibmlake.experiment.loading"),
        ("model", "from ibmlake import lake"),
        ("report", "def later():\n from ibmlake.study import runner"),
        ("report", "from ibmlake import run"),
        ("report", "import ibmlake\nibmlake.run()"),
        ("theory", "from ibmlake.experiment.treatment import Treatment"),
        ("engines", "from ibmlake.experiment.one_lake import OneLake"),
        ("experiment", "importlib.import_module(f'ibmlake.study.kinds.{name}')"),
        ("experiment", "import_module(f'ibmlake.{name}')"),
        ("experiment", "__import__(name)"),
        ("experiment", "PACKAGE = 'ibmlake.study.kinds'"),
    ],
)
def test_a_planted_import_shows_in_the_source(layer, source):
    assert list(forbidden(source, f"ibmlake.{layer}.planted"))


USES = {
    "lake": "given()",
    "experiment": f"""
from ibmlake.experiment.loading import load
for kind in {KINDS}:
    load(f"{ROOT.as_posix()}/tests/golden/{{kind}}/experiment.toml").example.lake
""",
    "theory": """
from ibmlake.theory.counterparts import predict
predict(given(), "fixed")
""",
    "engines": """
import numpy as np
from ibmlake.engines.compiled.engine import FastEngine
FastEngine(given(), np.zeros(1, dtype=bool)).run(range(1))
""",
    "analysis": """
from ibmlake.analysis.key_results.ensemble import key_results
key_results(given())
""",
    "report": """
from ibmlake.report.figures import all_charts
all_charts(given())
""",
}
SCRIPT = """
import pickle, sys
def given():
    return pickle.loads(sys.stdin.buffer.read())
{}
print(*(name for name in sys.modules if name.startswith("ibmlake.")))
"""


def loaded_against_the_rules(layer, root=ROOT):
    """A layer below `analysis` is given the description of a lake, and a higher one a dataset."""
    if LEVEL[layer] < LEVEL["analysis"]:
        given = ibmlake.load({"duration": 2}).example.lake
    else:
        result = ibmlake.load_result(ROOT / "tests/golden/ensemble")
        given = Dataset(result.experiment, {name: getattr(result, name) for name in result.tables})
    command = [sys.executable, "-c", SCRIPT.format(USES[layer])]
    done = subprocess.run(
        command, cwd=root, input=cloudpickle.dumps(given), capture_output=True, check=False
    )
    assert not done.returncode, done.stderr.decode()
    loaded = {layer_of(name) for name in done.stdout.decode().split()}
    assert layer in loaded
    return {other for other in loaded if not may_import(layer, other)}


@pytest.mark.slow
@pytest.mark.parametrize("layer", USES)
def test_a_layer_in_use_loads_only_those_below(layer):
    assert loaded_against_the_rules(layer) == set()


@pytest.mark.slow
def test_an_import_that_the_source_hides_shows_in_use(tmp_path):
    for folder in ("ibmlake", "experiments", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.nb?"))
    with (tmp_path / "ibmlake/experiment/kinds/risk.py").open("a") as file:
        file.write("exec('import ibmlake.' + 'study')\n")
    assert loaded_against_the_rules("experiment", tmp_path) == {"study"}

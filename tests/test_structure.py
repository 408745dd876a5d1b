"""The layers, and the names that programs may rely on."""

import ast
import inspect

import pytest
from typer.main import get_command

import ibmlake
from ibmlake.cli import app
from tests.lakes import ROOT

LAYERS = [
    {"errors", "sources"},
    {"numerics"},
    {"model"},
    {"experiment"},
    {"engines", "theory"},
    {"analysis"},
    {"catalogue"},
    {"report"},
    {"study"},
    {"app"},
    {"cli"},
    {"__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_a_layer_imports_only_from_those_below():
    crossings = set()
    for path in (ROOT / "ibmlake").rglob("*.py"):
        layer = path.relative_to(ROOT / "ibmlake").parts[0].removesuffix(".py")
        used = {name.split(".")[1] for name in imports(path) if name.startswith("ibmlake.")}
        crossings |= {(layer, other) for other in used & LEVEL.keys() if other != layer}
    assert {("study", "engines"), ("__main__", "cli")} <= crossings
    assert [pair for pair in crossings if LEVEL[pair[0]] <= LEVEL[pair[1]]] == []


# Names and arguments may be added here, and never taken away.
PUBLIC = {
    "load": "experiment settings",
    "run": "experiment engine workers scheduler out report plant lake quiet",
    "load_result": "folder",
    "replay": "result treatment replicate plant lake",
    "LakeModel": "experiment treatment replicate plant keep_individuals rng",
    "Macrophyte": "",
    "Experiment": "",
    "Result": "",
    "PlanktonModel": "name states parameters rates algae nutrients refuges "
    "outputs defaults source assumptions",
    "PlantModel": "name traits parameters rates sums clearing express trait_parameters "
    "optional_traits source assumptions",
    "Parameter": "name default meaning unit source at_least above at_most below "
    "choices span constant",
    "State": "name initial meaning unit closed",
    "Output": "name value meaning unit",
    "InputError": "",
    "SimulationError": "",
}
MEMBERS = {
    "Result": "experiment tables figures notes failures plot paired save",
    "Experiment": "title to_toml __len__ __getitem__",
    "LakeModel": "step hold day plankton p reporters",
    "Macrophyte": "step growth rates express reproduce die species zone",
}
FLAGS = {
    "run": "--set --out --engine --workers --scheduler --no-report --quiet",
    "replay": "--treatment --replicate --out",
    "view": "--set --treatment --port --no-browser",
    **dict.fromkeys(["list", "new", "parameters", "report"], ""),
}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names(name):
    assert sorted(ibmlake.__all__) == sorted(PUBLIC)
    thing = getattr(ibmlake, name)
    assert set(MEMBERS.get(name, "").split()) <= set(dir(thing))
    if PUBLIC[name]:
        signature = inspect.signature(thing.__init__ if isinstance(thing, type) else thing)
        assert set(PUBLIC[name].split()) <= signature.parameters.keys()


def test_commands_and_flags():
    commands = get_command(app).commands
    assert commands.keys() == FLAGS.keys()
    for name, flags in FLAGS.items():
        assert set(flags.split()) <= {
            flag for option in commands[name].params for flag in option.opts
        }

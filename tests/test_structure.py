"""That only the kinds know their names, and the names that programs may rely on."""

import ast
import inspect

import pytest
from typer.main import get_command

import ibmlake
from ibmlake.cli import app
from ibmlake.experiment.kinds import KINDS
from tests.lakes import ROOT


def branches_on_kind(source):
    """The lines that compare, match or look something up by the name of a kind."""

    def reads_kind(node):
        parts = ast.walk(node)
        keys = (p.slice if isinstance(p, ast.Subscript) else p.args[0] for p in parts if gets(p))
        return any(getattr(key, "value", None) == "kind" for key in keys)

    def gets(node):
        by_call = isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "get"
        return isinstance(node, ast.Subscript) or (by_call and node.args)

    def names_kind(node):
        return any(getattr(part, "value", None) in KINDS for part in getattr(node, "elts", [node]))

    def branches(node):
        if isinstance(node, ast.Compare):
            first, last = node.left, node.comparators[-1]
            has_table = isinstance(node.ops[0], ast.In | ast.NotIn) and not names_kind(last)
            return reads_kind(node) or (not has_table and (names_kind(first) or names_kind(last)))
        if isinstance(node, ast.Match):
            return reads_kind(node.subject)
        return bool(gets(node)) and reads_kind(getattr(node, "slice", None) or node.args[0])

    return [node.lineno for node in ast.walk(ast.parse(source)) if branches(node)]


def test_nothing_outside_the_kinds_branches_on_a_kind():
    found = {
        f"{path.relative_to(ROOT)}:{line}"
        for path in (ROOT / "ibmlake").rglob("*.py")
        if path.parent.name != "kinds"
        for line in branches_on_kind(path.read_text(encoding="utf-8"))
    }
    assert not found


@pytest.mark.parametrize(
    "source",
    [
        'treatment["kind"] != other',
        'settings.get("kind") == other',
        'name in ("ode", "bifurcation")',
        'name == "ensemble"',
        'WORDS[experiment["kind"]]',
        'WORDS.get(experiment["kind"])',
        'match experiment["kind"]:\n case _: pass',
    ],
)
def test_a_branch_on_a_kind_would_show(source):
    assert branches_on_kind(source) == [1]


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
    "WaterModel": "name states parameters rates turbidity outputs source assumptions",
    "Parameter": "name default meaning unit source at_least above at_most below "
    "choices span constant",
    "State": "name initial meaning unit closed",
    "Output": "name value meaning unit",
    "InputError": "",
    "SimulationError": "",
}
MEMBERS = {
    "Result": "answer experiment tables figures notes failures plot paired save",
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

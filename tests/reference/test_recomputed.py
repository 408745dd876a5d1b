"""The stored reference values come from the code beside them, which owes nothing to ibmlake."""

import ast
import copy
import sys
from pathlib import Path

import pytest

from tests.reference import __main__ as command
from tests.reference.comparison import compare
from tests.reference.entries import entries

ENTRIES = {entry.name: entry for entry in entries()}
# Some entries of each file, and in each a value to spoil.
SAMPLE = {
    "macrophytes/folds-01": "collapse",
    "macrophytes/counterparts-01": "distribution.shade_mean",
    "macrophytes/ensembles-07": "mean.turbidity",
    "macrophytes/exact_laws-01": "variance",
    "macrophytes/coupled-02": "fixed.PB",
    "plankton/attayde-09": "attractors.0.period",
    "plankton/zhao-bif-01": "s_hopf.0",
    "food-web/tables": "parameters_printed.k_DOM",
    "food-web/case-12": "equilibrium.Cp",
}


def differing(stored, computed):
    return [pair.place for pair in compare(stored, computed) if not pair.agrees]


def spoilt(stored, place):
    """A copy in which one value is a hundred-thousandth larger."""
    *keys, last = (int(key) if key.isdigit() else key for key in place.split("."))
    part = changed = copy.deepcopy(stored)
    for key in keys:
        part = part[key]
    part[last] *= 1 + 1e-5
    return changed


@pytest.mark.parametrize(("name", "place"), SAMPLE.items(), ids=SAMPLE)
def test_a_sample_is_recomputed_and_a_changed_value_would_show(name, place):
    stored = ENTRIES[name].stored
    computed = ENTRIES[name].recompute(stored)
    assert differing(stored, computed) == []
    assert differing(spoilt(stored, place), computed) == [place]


def test_a_missing_an_extra_and_an_undefined_value_show():
    stored = {"id": "an input", "points": [1.0, 2.0], "cycle": None}
    assert differing(stored, {"points": [1.0], "cycle": None}) == ["points.1"]
    assert differing(stored, {"points": [1.0, 2.0, 3.0], "cycle": None}) == ["points.2"]
    assert differing(stored, {"points": [1.0, float("nan")], "cycle": 0.0}) == ["points.1", "cycle"]


def test_the_command_gives_its_verdict(monkeypatch, capsys):
    assert command.main(["macrophytes/folds"]) == 0
    assert capsys.readouterr().out.endswith("6 of 6 values agree.\n")

    entry = ENTRIES["macrophytes/folds-02"]
    changed = entry._replace(stored=entry.stored | {"collapse": 3.7})
    monkeypatch.setattr(command, "entries", lambda: [changed])
    assert command.main([]) == 1
    assert "collapse: 3.7 is stored, but 3.64438" in capsys.readouterr().out

    with pytest.raises(SystemExit):
        command.main(["fish"])
    assert "The entries are macrophytes/folds-02." in capsys.readouterr().err


def test_the_code_imports_nothing_of_ibmlake():
    """Nor of the other tests, through which ibmlake could come in."""
    imported = set()
    for path in Path(__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module)
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
    outside = {name.split(".")[0] for name in imported if not name.startswith("tests.reference")}
    assert outside - sys.stdlib_module_names == {"numba", "numpy", "pytest", "scipy"}

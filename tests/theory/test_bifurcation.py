"""The lake's own equations along a key."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ibmlake
from ibmlake.model.vector import PLACES
from ibmlake.numerics.bifurcation.equilibria import Equilibria
from ibmlake.numerics.bifurcation.problem import Axis
from ibmlake.theory.bifurcation import collapse_folds, equilibrium_branches, problem_of
from tests.lakes import along
from tests.published import FOLDER

REFERENCE = json.loads((FOLDER / "macrophytes.json").read_text())


def lake_with(settings):
    return ibmlake.load({}, settings).treatment(0)


@pytest.mark.parametrize("case", REFERENCE["folds"])
def test_the_reference_folds(case):
    family = problem_of(lake_with(case["settings"]).lake, [Axis((PLACES.background,), 1, 8)])
    points = Equilibria(family).points
    assert [point.kind for point in points] == ["fold", "fold"]
    assert_allclose([p.value for p in points], [case["recovery"], case["collapse"]], rtol=1e-6)


def test_the_published_equilibria():
    found = Equilibria(problem_of(lake_with({}).lake, [Axis((PLACES.background,), 2, 5)]))
    published = REFERENCE["published_equilibria"]["population_by_background"]
    for background, populations in published.items():
        here = found.at(float(background))
        assert_allclose(np.sort(here.states[here.stable, 0]), sorted(populations), rtol=3e-4)


def test_the_table_of_branches_obeys_the_closed_form():
    table = equilibrium_branches(*along(lake_with({}), "turbidity.background", (2, 8)))
    assert list(table) == ["branch", "value", "population", "turbidity", "stable"]
    m = table["population"] / 50
    assert_allclose(table["turbidity"], table["value"] * 0.2 / (0.2 + m), rtol=1e-9)
    assert_allclose((m * (1 + table["turbidity"] ** 4))[m > 0], 1, rtol=1e-9)
    assert (table["stable"] == (m > 0) & (4 * m**2 - 3 * m + 0.2 > 1e-7)).all()


def test_without_plants_turbidity_follows_the_algae():
    lake = lake_with({"plankton.model": "omnivorous-fish", "macrophytes.initial_count": 0})
    table = equilibrium_branches(*along(lake, "plankton.F", (0, 45)))
    assert_allclose(table["turbidity"], 3 + 0.1 * table["A"], rtol=1e-12)
    assert not table["population"].any()


def test_immigration_brings_plants_to_an_empty_lake():
    lake = lake_with({"macrophytes.initial_count": 0})
    table = equilibrium_branches(*along(lake, "macrophytes.immigration", (0, 0.01)))
    m = table["population"] / 50
    losses = 0.1 * m * (m * (1 + table["turbidity"] ** 4) - 1)
    assert_allclose(losses, table["value"], rtol=0, atol=1e-10)
    assert (m > 0).all() and table["stable"].any()


@pytest.mark.parametrize(
    ("collapse", "tips"),
    [
        ({}, True),
        ({"variable": "turbidity", "thresholds": [2, 1]}, True),
        ({"variable": "turbidity", "thresholds": [5, 1]}, False),  # the turbid lake has about 3.6
        ({"thresholds": [0.9, 0.95]}, False),  # the lake has collapsed before the fold
    ],
)
def test_a_fold_is_a_collapse_only_by_the_lakes_own_definition(collapse, tips):
    settings = {f"collapse.{key}": value for key, value in collapse.items()}
    found = collapse_folds(*along(lake_with(settings), "turbidity.background", (1, 8)))
    assert found == pytest.approx([3.6444] if tips else [], abs=1e-4)


SHORT_TABLE = """
import numpy as np
from ibmlake import PlantModel

DEATH = np.array([0.02, 0.03, 0.04])


def rates(z, lake, p):
    return 0.15, 0.05 * lake.density + DEATH[int(lake.density * 5)]


MODEL = PlantModel(name="short_table", traits=["x"], rates=rates)
"""


@pytest.mark.slow
def test_a_fault_of_a_users_plant_is_not_taken_for_a_lack_of_equilibria(tmp_path):
    (tmp_path / "short_table.py").write_text(SHORT_TABLE)
    along = {"bifurcation": {"parameter": "turbidity.background", "range": [1, 8]}}
    for kind in ({"kind": "bifurcation"} | along, {"kind": "invasion"}):
        lake = kind | {"macrophytes.model": str(tmp_path / "short_table.py")}
        result = ibmlake.run(lake, workers=1, quiet=True)
        assert "short_table.py, line 9" in result.failures[0]["cause"]
        assert "No stable" not in result.answer

"""The answer of a bifurcation analysis, and the points that it calls a collapse or a recovery."""

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ode.stable_states import folds, named_points
from ibmlake.study.result import opening
from tests.answers import assert_answered, headline, key
from tests.lakes import ROOT

T0 = "turbidity.background"


def run(settings=None, span=(1, 8)):
    lake = {"kind": "bifurcation", "bifurcation": {"parameter": T0, "range": list(span)}}
    result = ibmlake.run(lake | (settings or {}), workers=1, quiet=True)
    assert_answered(result)
    return result


def test_an_older_folder_tells_its_folds_apart():
    result = ibmlake.load_result(ROOT / "tests/golden/bifurcation")
    assert_answered(result)
    assert "collapses at background turbidity = 3.644 and recovers at 2.577" in headline(result)


def test_a_lake_without_alternative_states_is_given_with_the_range_that_was_searched():
    said = headline(run(span=(1, 2)))
    assert "one stable equilibrium throughout background turbidity = 1 to 2" in said


def test_many_treatments_are_counted_and_drawn_together():
    """The plant lake has no fold if the half-saturation is above 9/16."""
    result = run({"sweep": {"turbidity.half_saturation": [0.1, 0.2, 0.3, 0.6, 0.7]}})
    assert key(result, "cases_with", of="alternative states")["value"] == 3
    assert "in 3 of the 5 cases" in headline(result)
    assert "0.1 to 0.3" in headline(result)
    assert opening(result).overview.iloc[1].tolist()[:3] == ["0.2", "3.644", "2.577"]
    assert result.figures[0] == "spans"
    marks = [line for line in result.plot("spans").axes[0].lines if line.get_marker() == "v"]
    assert marks[1].get_xydata()[0] == pytest.approx([3.6444, 1], abs=1e-4)


def test_one_species_that_replaces_another_is_no_collapse():
    """The second species bears the turbid water, and has about 30 plants in it."""
    tolerant = {"shade": {"initial_mean": 3, "bounds": [-5, 5], "cost": 0.05}}
    tolerant |= {"clearing": {"initial_mean": -3, "bounds": [-5, 5]}}
    result = run({"traits.clearing": {}, "species": {"a": {}, "b": {"traits": tolerant}}})
    assert "fold" in set(result.points.query("attracting")["type"])
    assert "alternative states" in headline(result)
    assert not {"collapses", "recovers"} & set(result.answer.split())


def hysteresis(stable_beyond):
    """An S whose folds are at values of -2 and 2, and which is stable from some way past them."""
    x = np.sort([*np.linspace(-2.5, 2.5, 51), -stable_beyond, stable_beyond])
    rows = {"value": 3 * x - x**3, "population": np.exp(x), "stable": abs(x) > stable_beyond}
    branches = pd.DataFrame(rows).assign(treatment=0, branch=0)
    return branches, branches[abs(x) == stable_beyond].assign(type="hopf", attracting=True)


def names(branches, points, cycles):
    columns = ["treatment", "branch", "variable", "value", "mean"]
    cycles = pd.DataFrame(cycles, columns=columns)
    tables = {"branches": branches, "points": points, "limit_cycles": cycles}
    return named_points(Dataset(None, tables), [0])["type"].tolist()


def test_a_lake_tips_at_a_hopf_point_just_before_its_fold():
    branches, points = hysteresis(1.01)
    assert names(branches, points, []) == ["recovery", "collapse"]
    assert folds(branches)["type"].tolist() == ["recovery", "collapse"]


def test_a_lake_that_goes_on_in_a_small_cycle_does_not_tip():
    branches, points = hysteresis(1.45)
    value, plants = points.iloc[1][["value", "population"]]
    cycle = [(0, 0, "population", at, plants) for at in (value, value + 0.3)]
    assert names(branches, points, cycle) == ["recovery", "hopf"]
    assert folds(branches).empty  # which knows no cycles, and so does not guess

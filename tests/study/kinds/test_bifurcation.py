"""kind = "bifurcation", from the experiment to its tables, notes, claims and figures."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ibmlake
from ibmlake.engines.interface import StoppedError
from ibmlake.numerics.bifurcation.plane import plane
from ibmlake.study.kinds.bifurcation import STUDY
from ibmlake.study.running.tasks import Options
from ibmlake.theory import bifurcation_tables


def run(parameter, span, settings=None):
    analysis = {"parameter": parameter, "range": span}
    experiment = ibmlake.load({"kind": "bifurcation", "bifurcation": analysis}, settings or {})
    return ibmlake.run(experiment, quiet=True, workers=1)


FOLDS = {"collapse", "recovery"}


def drawn(result, name):
    figure = result.plot(name)
    return {text.get_text() for text in figure.legends[0].get_texts()}


def verdicts(result, word):
    claims = result.claims[result.claims["claim"].str.contains(word)]
    return claims["holds"].tolist()


@pytest.fixture(scope="module")
def attayde():
    return ibmlake.run("attayde-diagrams", quiet=True, workers=1)


def test_the_plant_lake_from_file_to_folder(tmp_path):
    experiment = ibmlake.load("dakos-folds")
    result = ibmlake.run(experiment, out=tmp_path / "folds", report=False, quiet=True, workers=1)
    points = pd.read_csv(tmp_path / "folds" / "points.csv")
    variables = ["population", "turbidity", "shade_mean", "shade_sd"]
    assert list(points)[:8] == [
        "treatment",
        "traits.shade.initial_mean",
        "type",
        "value",
        *variables,
    ]
    assert list(result.branches)[2:9] == ["branch", "value", *variables, "stable"]
    assert_allclose(points["value"], np.exp(points["shade_mean"] / 2) * ([2.576709, 3.64438] * 4))
    assert result.branches.query("population == 0")["shade_mean"].isna().all()
    assert "2.5767 to 3.6444" in str(ibmlake.load_result(tmp_path / "folds"))
    assert result.claims["holds"].tolist() == ["yes"] * 4
    assert result.limit_cycles.empty and result.onset.empty and not result.notes
    assert {*FOLDS, "alternative states"} <= drawn(result, "bifurcation")
    assert drawn(result, "points") == FOLDS


def test_a_claim_fails_for_another_lake():
    changed = {"turbidity.half_saturation": 0.21, "traits.shade.initial_mean": 0}
    result = ibmlake.run(ibmlake.load("dakos-folds", changed), quiet=True)
    assert result.claims["holds"].tolist() == ["no"] * 4


@pytest.mark.slow
def test_without_plants_the_eigenvalues_are_the_planktons_own(attayde):
    bare = attayde.branches.query("treatment == 0 and Z == 0")
    invasion = 0.24 * 15 / 15.6 - 0.15 - bare["value"] / 100
    assert_allclose(bare["leading_real"], np.maximum(invasion, -0.52), rtol=0, atol=1e-8)
    assert bare["leading_real"].min() < -0.3  # below that of turbidity


@pytest.mark.slow
def test_attaydes_claims_and_figures(attayde):
    assert verdicts(attayde, "two states") + verdicts(attayde, "shrink") == ["yes", "yes"]
    assert verdicts(attayde, "twice") == ["no", "no"]
    peaks = attayde.claims[attayde.claims["claim"].str.contains("one peak")]["computed"]
    listed = [text.removeprefix("peaks at F = ") for text in peaks]
    assert listed == ["16.1", "11.4 and 16.1", "23.4", "12.1 and 23.4"]
    assert {"Hopf", "homoclinic", "cycle's mean"} <= drawn(attayde, "bifurcation")
    assert {"isocline of algae", "saddle", "stable cycle"} <= drawn(attayde, "phase-plane")
    with_cycle = attayde.phase_plane.query("type == 'stable cycle'")["treatment"]
    assert set(with_cycle) == {0, 1, 2}


def test_the_onset_of_oscillation_is_given_beside_the_hopf_point():
    one = {"plankton.mxp": 0.6, "plankton.i": 0.25, "plankton.pi": 0.9}
    result = ibmlake.run(ibmlake.load("muniz-hopf", one), quiet=True)
    ((oscillation, kind, *values),) = result.onset[["oscillation", "type", "value", "hopf"]].values
    assert (oscillation, kind) == ("begins", "cycle-fold")
    assert_allclose(values, [4.448790, 4.679441], rtol=1e-6)
    assert result.claims["holds"].tolist()[:3] == ["yes", "no", "not tested"]


def test_a_plane_of_trait_and_turbidity(monkeypatch):
    monkeypatch.setattr(bifurcation_tables, "plane", partial(plane, slices=3))
    second = {"bifurcation.second": "traits.shade.initial_mean", "bifurcation.second_range": [0, 3]}
    result = run("turbidity.background", [2, 20], second)
    folds = (result.curves["value"] / np.exp(result.curves["second"] / 2)).groupby(
        result.curves["curve"]
    )
    assert_allclose([folds.min(), folds.max()], [[2.576709, 3.64438]] * 2, rtol=1e-6)
    assert drawn(result, "plane") == {*FOLDS, "alternative states"}
    assert any("traits.shade.bounds" in note for note in result.notes)


def test_a_lake_with_plants_and_fish_is_vegetated_or_turbid():
    fish = {"plankton.model": "omnivorous-fish", "plankton.p": 1, "turbidity.background": 1.5}
    result = run("plankton.F", [11.5, 12], fish)
    assert result.regimes[["equilibria", "cycles"]].values.tolist() == [[1, 1]]
    (turbid,) = result.branches.query("stable and value == 12").itertuples()
    assert (round(turbid.population / 50, 3), round(turbid.A, 2), turbid.Z) == (0.015, 14.47, 0)
    plants = result.limit_cycles.query("value == 12 and variable == 'population'")
    assert plants["mean"].item() / 50 == pytest.approx(0.78, abs=0.01)


@pytest.mark.slow
def test_the_food_web_under_plants_rests_where_the_ode_does():
    web = {"plankton.model": "benthic-pelagic", "plankton.structure": "X1"}
    result = run("turbidity.background", [2, 5], web)
    assert result.regimes["equilibria"].tolist() == [1, 2, 1] and not result.notes
    long = {"kind": "ode", "turbidity.background": 2, "duration": 30_000, "record_every": 30_000}
    experiment = ibmlake.load({}, web | long)
    final = ibmlake.run(experiment, quiet=True).final[experiment.variables]
    stable = result.branches.query("stable and value == 2")[experiment.variables]
    assert_allclose(stable, final, rtol=1e-5, atol=1e-9)


def test_what_could_not_be_settled_is_noted():
    closed = {"plankton.model": "two-nutrients", "plankton.D": 0, "macrophytes.initial_count": 0}
    (note,) = run(["plankton.S1", "plankton.S2"], [0, 1], closed).notes
    assert "plankton.S1 = plankton.S2 = 0 to 1, no stable equilibrium or cycle" in note


def test_an_analysis_can_be_interrupted():
    task = next(STUDY.tasks(ibmlake.load("attayde-planes"), Options()))
    with pytest.raises(StoppedError):
        task.work(np.ones(1, dtype=bool))

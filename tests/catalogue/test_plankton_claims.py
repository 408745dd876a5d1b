"""The built-in ODE experiments, on coarser grids. The expected values are from separate solvers."""

import pytest

from tests.ode_runs import run
from tests.published import PLANKTON


def rows(result, beginning):
    """The cases of one claim, as {case: (computed, holds)}."""
    own = result.claims[result.claims["claim"].str.startswith(beginning)]
    return {row.case: (row.computed, row.holds) for row in own.itertuples()}


def verdicts(result, beginning):
    return [holds for _, holds in rows(result, beginning).values()]


@pytest.fixture(scope="module")
def muniz():
    return run("muniz-min-max", workers=2)


@pytest.mark.slow
def test_all_32_thresholds_by_min_and_max(muniz):
    keys = ["mxp", "i", "pi"]
    found = muniz.onset.set_index([f"plankton.{key}" for key in keys])["b_h"].to_dict()
    grid = PLANKTON["habitat-coupling"]["paper_grid"]
    assert len(grid) == 32
    assert found == {tuple(c["params"][key] for key in keys): c["b_h_minmax"] for c in grid}


@pytest.mark.slow
def test_muniz(muniz):
    assert verdicts(muniz, "At mxp") == ["yes", "yes"]
    assert [*rows(muniz, "Under low").values()] == [
        ("2.75", "yes"),
        ("1.25", "yes"),
        ("0.975", "no"),
    ]
    assert [*rows(muniz, "Under high").values()] == [("2.15", "no"), ("0.8", "no"), ("0.7", "yes")]
    assert rows(muniz, "b_h falls")["mxp = 0.6, pi = 0.5"][1] == "undecided"
    assert verdicts(muniz, "b_h is highest") == ["yes", "yes"]
    assert "15 of 16" in rows(muniz, "Low competition")["all"][0]


@pytest.mark.slow
def test_attayde():
    F = [0, 4, 8.5, 9, 9.2, 10, 11.2, 12.1, 14, 17, 18, 21, 23.4, 30, 40, 41.5]
    result = run("attayde-fish", {"sweep.plankton.F": F, "duration": 20000})
    assert rows(result, "Fish that")["p = 1"] == (
        "alternative states at F = 8.5 to 9, and 11.2",
        "yes",
    )
    assert verdicts(result, "Under omnivores") == ["yes"]
    assert rows(result, "With omnivory")["p = 0.5 against 1"][0].startswith("4.5 times")
    assert verdicts(result, "Algae have") == ["yes", "no"]
    assert [text[:13] for text, _ in rows(result, "That peak").values()] == [
        "highest at 70",
        "highest at 36",
    ]


@pytest.mark.slow
def test_zhao():
    supplies = [0.5, 1, 2, 3, 5]
    result = run("zhao-surfaces", {"sweep.plankton.S1": supplies, "sweep.plankton.S2": supplies})
    assert verdicts(result, "Enriching one") == ["yes", "yes", "no", "no"]
    assert rows(result, "Enriching one")["S1 = 0.5, S2 = 1 to 5"][0].startswith(
        "mean 0.11477 to 0.11477"
    )
    assert verdicts(result, "Enriching both") == ["yes", "yes"]
    assert verdicts(result, "The CV") == ["yes"]


def test_transects():
    phosphorus = run("food-web-phosphorus", {"sweep.plankton.R_surf": [0.028, 0.03, 0.145, 0.15]})
    assert phosphorus.claims[["computed", "holds"]].to_numpy().tolist() == [
        ["lost between 0.028 and 0.03", "no"],
        ["lost between 0.145 and 0.15", "yes"],
    ]
    dom = run("food-web-dom", {"sweep.plankton.tDOM": [6, 7, 8, 21.8, 26.8, 38, 39, 43, 44]})
    assert dom.claims["holds"].tolist() == ["no", "no", "yes", "no", "no", "yes"]


def test_a_grid_too_coarse_to_place_a_loss_is_undecided():
    result = run("food-web-phosphorus", {"sweep.plankton.R_surf": [0.001, 0.01, 1]})
    assert result.claims["holds"].tolist() == ["undecided"] * 2


@pytest.mark.slow
def test_maps():
    grid = {"sweep.plankton.R_surf": [0.01, 0.2, 1], "sweep.plankton.tDOM": [2.5, 12.5, 27.5]}
    result = run("food-web-maps", grid)
    assert verdicts(result, "Grazers") == verdicts(result, "X3 has") == ["yes", "yes"]
    assert verdicts(result, "Piscivores") == ["yes"] * 6
    assert verdicts(result, "X5 has") == verdicts(result, "X7 has") == ["no", "no"]
    assert rows(result, "X7 has")["printed"][0] == "0 cells"
    assert rows(result, "X7 has")["fitted"][0] == "1 cell: R_surf 0.2, K_bg 0.5"
    assert verdicts(result, "In X7, fish") == ["yes", "yes"]


def test_invasion():
    result = run("piscivore-invasion", keep_series=0)
    wiped_out = rows(result, "In X3")
    assert wiped_out["printed, R_surf 0.4, tDOM 25"][1] == "yes"
    assert wiped_out["fitted, R_surf 0.4, tDOM 27.5"][1] == "yes"
    assert verdicts(result, "An invading benthic") == ["yes"] * 4


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("muniz-min-max", {"plankton.K": 1}),
        ("attayde-fish", {"plankton.F": 20}),
        ("zhao-surfaces", {"plankton.S1": 0, "plankton.S2": 0}),
        ("food-web-dom", {"plankton.tDOM": 5}),
        ("food-web-phosphorus", {"plankton.R_surf": 0.1, "sweep.plankton.v": [0.01, 0.02, 0.03]}),
        ("piscivore-invasion", {"events.0.add.Pp": 0, "events.0.add.Pb": 0, "keep_series": 0}),
    ],
)
def test_claims_are_not_tested_without_their_treatments(name, settings):
    claims = run(name, settings).claims
    assert set(claims["holds"]) == {"not tested"}
    assert set(claims["computed"]) == {"this run lacks the treatments for it"}

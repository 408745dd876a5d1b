"""Users' tables and models, through a whole experiment."""

import numpy as np
import pandas as pd
import pytest

import ibmlake
from tests.lakes import SMALL, assert_same_tables, merged

TABLE = "date;Secchi;plants\n01.05.2020;1,0;\n13.05.2020;0,5;21\n31.05.2020;0,25;900\n"
COLUMNS = {"file": "lake.csv", "time": "date"}
SECCHI = {**COLUMNS, "value": "secchi", "transform": {"reciprocal": True, "scale": 2}}

MODEL = """
from ibmlake import Parameter, PlanktonModel, State

def crowding(x, capacity):
    return 1 - x / capacity

def rates(state, p):
    (X,) = state
    return (p.r * X * crowding(X, p.K),)

MODEL = PlanktonModel(
    name="logistic", rates=rates, algae=["X"], nutrients=["K"],
    states=[State("X", 0.1, meaning="<b>algae</b> in $ of $_")],
    parameters=[Parameter("r", 0.3, meaning="growth"), Parameter("K", 2, meaning="capacity")],
)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lake.csv").write_text(TABLE)
    return tmp_path


def test_a_result_runs_again_without_its_tables(folder):
    settings = {
        "forcing": {"turbidity.background": SECCHI},
        "traits.shade": {"founders": {"file": "lake.csv", "value": "secchi"}},
        "observations": {"population": {**COLUMNS, "value": "plants"}},
    }
    first = ibmlake.run(merged(SMALL, settings), out="out", report=False)
    lake = first.experiment.treatment(0)
    assert lake.forcing["turbidity.background"].at(np.array([0, 12, 21.0])).tolist() == [2, 4, 6]
    assert lake.species[0].founders("shade").values == (0.25, 0.5, 1)
    (folder / "lake.csv").unlink()
    assert_same_tables(first, ibmlake.run("out/experiment.toml"))

    # The observations keep the forcing's clock, although their own first value comes later.
    (point,) = first.observations.itertuples()
    mean = first.summary.query("time == 12 and variable == 'population'")["mean"].item()
    assert (point.at, point.observed, point.error, point.inside) == (12, 21, mean - 21, True)
    assert any("1 of the 2 observations" in note for note in first.notes)


def test_observations_along_a_swept_key(folder):
    (folder / "lakes.csv").write_text("load,plants\n2.5,30\n3,500\n")
    along = {"file": "lakes.csv", "along": "turbidity.background", "at": "load", "value": "plants"}
    result = ibmlake.run(
        merged(SMALL, {"sweep": {"turbidity.background": [3, 2]}, "observations.population": along})
    )
    means = result.final.groupby("treatment")["population"].mean()
    errors = np.array([means.mean() - 30, means[0] - 500])
    (fit,) = result.fit.itertuples()
    assert (fit.n, fit.inside_share) == (2, 0.5)
    assert (fit.bias, fit.rmse) == pytest.approx((errors.mean(), np.sqrt(np.mean(errors**2))))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"forcing": {"turbidity.background": SECCHI}, "duration": 99}, "lake.csv"),
        ({"forcing": {"macrophytes.sexual_share": SECCHI}}, "line 2"),
        ({"forcing": {"turbidity.background": {**SECCHI, "transform": "1/x"}}}, "must be a table"),
        ({"forcing": {"turbidity.background": {**SECCHI, "shet": "a"}}}, "Did you mean 'sheet'"),
        ({"forcing": {"turbidity.background": COLUMNS}}, "needs value"),
        ({"traits.shade.founders": {"file": "lake.csv", "value": "plants"}}, "at most 2"),
        (
            {
                "forcing": {
                    "turbidity.background": SECCHI,
                    "turbidity.rate": {**SECCHI, "start": "2020-05-02"},
                }
            },
            "disagree",
        ),
    ],
)
def test_tables_that_do_not_fit(settings, message):
    with pytest.raises(ibmlake.InputError, match=message):
        ibmlake.load(merged(SMALL, settings))


PLANTS = "site,a,b\nN,1,-1\nN,-1,1\nN,0.5,\nS,0,0.25\n"


def founders(shade, growth, earlier=None):
    """The founders' settings of two traits, by their keys' ends, and the notes."""
    settings = {"traits.shade.founders": shade, "traits.growth.founders": growth}
    experiment = ibmlake.load(earlier or {}, settings)
    found = {key: value for key, value in experiment.given.items() if ".founders." in key}
    found = {key.removeprefix("traits.").replace(".founders", ""): v for key, v in found.items()}
    return found, experiment


def test_traits_from_the_same_rows_stay_together(folder):
    (folder / "plants.csv").write_text(PLANTS)
    rows = {"shade.rows": (1, -1), "growth.rows": (-1, 1)}
    found, experiment = founders(
        {"file": "plants.csv", "value": "a", "where": {"site": "N"}},
        {"file": folder / "plants.csv", "value": "b", "where": {"Site": ["n"]}},
    )
    assert found == rows
    assert any("left out 1 row" in note and "line 4" in note for note in experiment.notes)

    (folder / "again.toml").write_text(experiment.to_toml())
    assert ibmlake.load("again.toml").to_toml() == experiment.to_toml()
    assert founders({"values": [0]}, {"rows": [1]}, experiment)[0] == {
        "shade.values": (0,),
        "growth.rows": (1,),
    }

    frame = pd.read_csv("plants.csv")[2::-1]
    assert founders({"file": frame, "value": "a"}, {"file": frame.copy(), "value": "b"})[0] == rows


def test_other_traits_stay_independent(folder):
    (folder / "plants.csv").write_text(PLANTS)
    shade = {"file": "plants.csv", "value": "a"}
    south = {"file": "plants.csv", "value": "b", "where": {"site": "S"}}
    for growth in south, {"values": pd.Series([0.25])}:
        found, _ = founders(shade, growth)
        assert found == {"shade.values": (-1, 0, 0.5, 1), "growth.values": (0.25,)}


def test_rows_that_do_not_fit(folder):
    with pytest.raises(
        ibmlake.InputError, match=r"rows has 2, traits\.growth\.founders\.rows has 1"
    ):
        founders({"rows": [1, -1]}, {"rows": [1]})
    with pytest.raises(ibmlake.InputError, match="at most 2"):
        founders({"rows": [3]}, {"rows": [1]})
    with pytest.raises(ibmlake.InputError, match="shde"):
        ibmlake.load({"traits.shde.founders.rows": [1]})
    (folder / "plants.csv").write_text("a,b\n1,\n,1\n")
    table = [{"file": "plants.csv", "value": name} for name in "ab"]
    with pytest.raises(ibmlake.InputError, match="no row has values for all"):
        founders(*table)
    (folder / "plants.csv").write_text(PLANTS)
    with pytest.raises(ibmlake.InputError, match="only one row"):
        founders(*table, {"traits.neutral.founders.rows": [0, 1, 0]})


def test_a_users_model_works_in_every_kind(folder):
    (folder / "mine.py").write_text(MODEL)
    alone = merged(SMALL, {"plankton.model": "mine.py", "macrophytes.initial_count": 0})
    expected = 2 / (1 + 19 * np.exp(-0.3 * 20))
    for options, kind in [({}, "ode"), ({}, "ensemble"), ({"engine": "mesa"}, "ensemble")]:
        final = ibmlake.run(alone | {"kind": kind}, **options).final
        assert final["X"].to_numpy() == pytest.approx(expected, rel=1e-7)
    along = {"kind": "bifurcation", "bifurcation": {"parameter": "plankton.K", "range": [1, 3]}}
    stable = ibmlake.run(alone | along).branches.query("stable")
    assert stable["X"].to_numpy() == pytest.approx(stable["value"])
    ranges = {"plankton.K": [1, 3], "macrophytes.death_rate": [0, 0.1]}
    study = {"method": "morris", "samples": 4, "outputs": ["X"], "ranges": ranges}
    effects = ibmlake.run(alone | {"kind": "sensitivity", "sensitivity": study}).sensitivity
    assert effects.query("index == 'mu_star'")["value"].tolist() == pytest.approx([2, 0], abs=0.25)

    coupled = ibmlake.run(merged(SMALL, {"plankton.model": "mine.py"}), out="out")
    (folder / "mine.py").unlink()
    assert_same_tables(coupled, ibmlake.run("out/experiment.toml"))
    assert "<b>" not in (folder / "out/report.html").read_text()


def test_a_variant_of_a_published_model_is_not_taken_for_the_original(folder):
    (folder / "variant.py").write_text(
        "from dataclasses import replace\n"
        "from ibmlake.model.plankton.omnivorous_fish import MODEL\n"
        "MODEL = replace(MODEL, nutrients=())\n"
    )

    def algae(model, uptake):
        settings = {"kind": "ode", "plankton.model": model, "coupling.nutrient_uptake": uptake}
        return ibmlake.run(settings).final["A"].item()

    assert algae("omnivorous-fish", 0.5) != algae("variant.py", 0.5) == algae("omnivorous-fish", 0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("MODEL =", "model =", "must define MODEL"),
        ("p.r *", "p.rr *", "line 9"),
        ("p.K),)", "p.K))", "tuple of 1"),
        ("p.r * X", "0.1 + p.r * X", "closed=False"),
        ('algae=["X"]', 'algae=["Y"]', "which it lacks"),
        ('State("X"', 'State("time"', "is taken"),
        ("1 - x / capacity", "1 - x / float(f'{capacity!r:>9}')", "cannot be compiled"),
    ],
)
def test_a_faulty_model_is_explained(folder, old, new, message):
    (folder / "mine.py").write_text(MODEL.replace(old, new))
    with pytest.raises(ibmlake.InputError, match=message):
        ibmlake.run(merged(SMALL, {"plankton.model": "mine.py"}))

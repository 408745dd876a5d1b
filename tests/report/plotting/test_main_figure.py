"""The first figure is the one that shows what the headline says."""

import pytest

import ibmlake
from tests.lakes import ROOT
from tests.marks import slow

FEW = {"replicates": 6, "counterparts": []}


@pytest.mark.parametrize(
    ("name", "settings", "figure"),
    [
        ("turbidity-sweep", {"sweep.turbidity.background": [2, 5]}, "final"),
        ("fowler-morrow-1", {"sweep.turbidity.background": [2, 3, 4, 8]}, "collapsed"),
        ("noise-colour", {"duration": 50}, "final"),
        ("managers-rule", {"duration": 500}, "time-population"),
        ("clearing-commons", {"duration": 30, "keep_individuals": 1}, "distribution-clearing"),
        ("clearing-commons", {"duration": 30, "keep_individuals": 0}, "time-clearing_mean"),
        ("depth-cline", {"duration": 50}, "cline"),
        ("depth-niches", {"duration": 40, "keep_individuals": 0}, "species"),
        slow("branching", {}, "distribution-root"),
    ],
)
def test_the_first_figure_answers_the_question(name, settings, figure):
    result = ibmlake.run(ibmlake.load(name, FEW | settings), workers=1)
    assert result.figures[0] == figure
    assert any(axes.has_data() for axes in result.plot().axes)


def test_a_map_shows_the_shares_of_the_answer():
    grid = {"turbidity.background": [2, 3, 4, 8], "macrophytes.initial_count": [6, 7, 10, 40]}
    result = ibmlake.run(FEW | {"seed": 1, "sweep": grid}, workers=1)
    shares = result.key_results.query("quantity == 'ever_collapsed'")
    across, up = grid
    expected = shares.pivot(index=up, columns=across, values="value")
    assert shares["value"].nunique() > 2
    (mesh,) = result.plot().axes[0].collections
    assert mesh.get_array().tolist() == expected.to_numpy().tolist()


def test_the_figure_shows_the_trait_that_the_headline_names():
    result = ibmlake.load_result(ROOT / "tests" / "golden" / "ensemble")
    assert "growth trait" in result.answer.split("\n\n")[0]
    assert result.figures[0] == "distribution-growth"

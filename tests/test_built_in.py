"""Every built-in experiment, at a reduced size, from its file to its figures."""

import pytest

import ibmlake
from ibmlake.experiment.source import built_in
from ibmlake.study.result import opening
from tests.answers import assert_answered
from tests.declared import assert_declared
from tests.marks import slow

FEW = {"replicates": 8}
SUPPLIES = [0.5, 1, 2, 3, 5]

# The settings that make each small, and the figure that it is for.
REDUCED = {
    "turbidity-sweep": ({**FEW, "sweep.turbidity.background": [2, 5]}, "final"),
    "fowler-morrow-1": ({**FEW, "sweep.turbidity.background": [2, 8], "counterparts": []}, "final"),
    "fowler-morrow-2": ({**FEW, "counterparts": []}, "time-population"),
    "fowler-morrow-3": ({**FEW, "counterparts": []}, "survival"),
    "convergence": ({**FEW, "sweep.macrophytes.capacity": [50]}, "convergence"),
    "fish-and-plants": ({**FEW, "duration": 300, "sweep.plankton.F": [0, 8]}, "cycles"),
    "hysteresis": ({**FEW, "counterparts": ["fixed"]}, "loop lineages"),
    "evolutionary-rescue": ({"replicates": 2, "counterparts": []}, "survival-map"),
    "clearing-commons": ({**FEW, "duration": 200}, "distribution-clearing price-clearing"),
    "biomanipulation": ({"replicates": 2, "counterparts": ["fixed"]}, "differences"),
    "early-warning": ({**FEW, "macrophytes.capacity": 200}, "early-warning spread"),
    "monitored-lake": ({**FEW, "counterparts": ["fixed"]}, "time"),
    "wingra": (
        {"calibration.draws": 100, "calibration.tipping": None, "calibration.until": "1997-12-31"},
        "fit posterior",
    ),
    "costly-defence": ({**FEW, "duration": 200}, "distribution-defence"),
    "branching": ({**FEW, "duration": 200}, "distribution-root"),
    "noise-colour": ({**FEW, "duration": 100, "sweep.noise.turbidity.background.sd": [0.2]}, "gap"),
    "managers-rule": ({**FEW, "duration": 730}, "time differences"),
    "sloping-bed": ({"sweep.bed.depths": [[0.8, 1.2]]}, "bifurcation"),
    "depth-cline": ({**FEW, "duration": 100, "counterparts": ["fixed"]}, "cross-section"),
    "depth-niches": ({**FEW, "duration": 100}, "species cross-section"),
    "predicted-gap": ({"replicates": 200, "duration": 20}, "gap spread"),
    "where-it-evolves": ({"sweep.turbidity.background": [3, 4]}, "strategies invasibility"),
    "safe-limit": (
        {"duration": 100, "macrophytes.capacity": 20, "risk.accept": 0.01, "risk.precision": 0.2},
        "risk approach",
    ),
    "what-matters": ({**FEW, "sensitivity.samples": 8}, "sensitivity"),
    "muniz-min-max": (
        {"sweep.plankton.K": [1, 2, 3, 5], "plankton.i": 0.25, "plankton.mxp": 0.6},
        "",
    ),
    "attayde-fish": ({"duration": 5000, "sweep.plankton.F.count": 10}, ""),
    "zhao-surfaces": (
        {
            "duration": 400,
            "window": [200, 400],
            "sweep.plankton.S1": SUPPLIES,
            "sweep.plankton.S2": SUPPLIES,
        },
        "",
    ),
    "food-web-maps": (
        {
            "plankton.structure": "X3",
            "plankton.preset": "printed",
            "sweep.plankton.R_surf.count": 5,
            "sweep.plankton.tDOM": [2, 10, 20, 25, 40],
        },
        "",
    ),
    "food-web-phosphorus": ({"sweep.plankton.R_surf.count": 7}, ""),
    "food-web-dom": ({"sweep.plankton.tDOM.count": 7}, ""),
    "piscivore-invasion": (
        {
            "plankton.preset": "printed",
            "plankton.tDOM": 25,
            "events.0.add.Pb": 0,
            "record_every": 500,
        },
        "",
    ),
    "critical-load": ({"bifurcation.range": [2, 4]}, ""),
    "floating-plants": ({}, ""),
    "sediment-delay": ({"replicates": 4, "macrophytes.capacity": 50, "water.load": 1}, ""),
    "dakos-folds": ({"sweep.traits.shade.initial_mean": [0]}, ""),
    "attayde-isoclines": ({"plankton.p": 1, "sweep.plankton.F": [8.5]}, ""),
    "attayde-diagrams": ({"plankton.p": 0.5}, ""),
    "attayde-planes": (
        {"plankton.p": 0.5, "bifurcation.range": [35, 50], "bifurcation.second_range": [13, 15]},
        "",
    ),
    "muniz-hopf": ({"plankton.mxp": 0.6, "plankton.i": 0.25, "sweep.plankton.pi": [1]}, ""),
}
# These take several seconds, and what they use is also tried by quicker tests.
SLOW = {
    *("attayde-diagrams", "attayde-planes", "branching", "costly-defence", "depth-cline"),
    *("food-web-dom", "muniz-hopf", "predicted-gap", "safe-limit", "wingra", "zhao-surfaces"),
    *("critical-load", "floating-plants", "sediment-delay"),
}


@pytest.mark.parametrize("name", [slow(name) if name in SLOW else name for name in built_in()])
def test_it_runs_and_draws(name):
    settings, figures = REDUCED[name]
    result = ibmlake.run(ibmlake.load(name, settings))
    assert not result.failures
    assert_declared(result)
    assert str(result).count("\n")
    assert result.experiment["question"].endswith("?")
    assert result.answer.startswith(result.experiment["question"] + "\n\n")
    assert_answered(result)
    assert len(opening(result).overview)
    assert ("claims" in result.tables) == bool(result.experiment["claims"])
    assert (
        "claims" not in result.tables or not result.claims["computed"].str.contains("failed").any()
    )
    for figure in figures.split() or result.figures[:1]:
        drawn = result.plot(figure)
        drawn.draw_without_rendering()
        assert any(axes.has_data() for axes in drawn.axes)
    assert result.figures


@pytest.mark.slow
def test_fowler_morrows_lake_escapes_collapse_only_under_her_script():
    claims = ibmlake.run(
        ibmlake.load("fowler-morrow-1", {"counterparts": [], "replicates": 200})
    ).claims
    assert claims["holds"].tolist() == ["yes"] * 9 + ["no"] * 4 + ["yes"] * 2


def test_claims_follow_the_numbers_and_say_when_they_cannot_be_tested():
    def holds(settings):
        result = ibmlake.run(
            ibmlake.load(
                "fowler-morrow-3",
                {"counterparts": [], "replicates": 300, "macrophytes.rule": "balanced", **settings},
            )
        )
        assert "other settings than the published" in result.notes[-1]
        return result.claims["holds"].item()

    assert holds({}) == "yes"
    assert holds({"turbidity.background": 9}) == "undecided"
    assert holds({"macrophytes.initial_count": 5}) == "not tested"

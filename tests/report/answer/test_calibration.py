"""The answer of a calibration, on stored tables that are changed to give each of its cases."""

import pandas as pd
import pytest

import ibmlake
from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Dataset
from ibmlake.report.answer.calibration import answer, overview
from ibmlake.study.computing.key_results import key_results

T0 = "turbidity.background"
KEYS = "macrophytes.tolerance", "turbidity.half_saturation", "macrophytes.growth_rate"
LAKE = {
    "kind": "calibration",
    "seed": 1,
    "observations.turbidity": {"points": [[50, 0.2]], "sd": 0.02},
    f"forcing.{T0}": {"points": [[0, 1], [100, 1.5]]},
}
SOUND = {"converged": True, "filter_sd": 0.5, "too_far": False, "correlated": False}


def invented(reasons=("none",) * 3, searched=None, state=SOUND, settings=()):
    """`searched` holds the prior's and the posterior's draws with, without and undecided."""
    tipping = {"calibration.tipping": T0} if searched else {}
    keys = KEYS[: len(reasons)]
    ranges = {"calibration.ranges": {key: [0.1, 2] for key in keys}}
    experiment = ibmlake.load(LAKE | ranges | dict(settings) | tipping)
    values = {"key": keys, "q025": 0.4, "q500": 0.5, "q975": 0.6, "reason": reasons}
    fit = {"variable": "turbidity", "period": ["fitted", "held back"], "score": 0.1}
    tables = {
        "estimates": pd.DataFrame(values | {"determined": [r == "none" for r in reasons]}),
        "posterior": pd.DataFrame(dict.fromkeys(keys, (0.5,))),
        "sampling": pd.DataFrame([state]),
        "fit": pd.DataFrame(fit | state | {"plain_score": 0.2}),
    }
    if searched:
        tables["tipping"] = pd.DataFrame(
            [
                (source, some + none, *estimates.share(some, some + none), undecided)
                for source, (some, none, undecided) in searched.items()
            ],
            columns=["source", "draws", "share", "low", "high", "undecided"],
        )
    tables = {
        name: pd.concat([table.assign(treatment=index) for index in range(len(experiment))])
        for name, table in tables.items()
    }
    found = key_results(Dataset(experiment, tables), [])
    return Dataset(experiment, tables | {"key_results": found})


@pytest.mark.parametrize(
    ("prior", "posterior", "said"),
    [
        ((0, 100, 0), (0, 100, 0), "no alternative states to tip into, but that rests on the"),
        ((40, 60, 0), (0, 100, 0), "no alternative states to tip into."),
        ((40, 60, 0), (99, 1, 0), "has alternative states and can tip."),
        ((40, 60, 0), (60, 40, 0), "remains open"),
        ((40, 60, 0), (0, 50, 50), "remains open"),
    ],
)
def test_a_verdict_on_tipping_names_the_span_that_was_searched(prior, posterior, said):
    headline = next(answer(invented(searched={"prior": prior, "posterior": posterior})))
    assert headline.startswith("Within this run's background turbidity (1 to 1.5), ")
    assert said in headline


@pytest.mark.parametrize(
    ("reasons", "said"),
    [
        (("none", "none", "none"), "determine all 3 fitted values"),
        (("none", "none", "fills"), "turbidity = 0.5 [0.4, 0.6], but not growth rate."),
        (("none", "tied", "fills"), "tolerance = 0.5 [0.4, 0.6], but not the other fitted values."),
        (("split", "low end", "high end"), "do not determine any of the 3 values."),
    ],
)
def test_only_a_determined_key_is_given_a_best_value(reasons, said):
    dataset = invented(reasons)
    assert said in next(answer(dataset))
    cells = ["0.5 [0.4, 0.6]" if reason == "none" else "0.4 to 0.6" for reason in reasons]
    assert overview(dataset)["Estimate"].tolist() == cells


@pytest.mark.parametrize("searched", [None, dict.fromkeys(["prior", "posterior"], (0, 100, 0))])
@pytest.mark.parametrize("settings", [{}, {"sweep.macrophytes.capacity": [40, 50]}])
def test_it_stays_short_when_everything_is_in_doubt(searched, settings):
    state = {"converged": False, "filter_sd": 3, "too_far": True, "correlated": True}
    said = [*answer(invented(("none", "none", "fills"), searched, state, settings))]
    assert said[0].endswith("raise calibration.lakes to 900.")
    assert "has not converged" in said[1]
    assert len(said[0].split()) <= 50
    assert len(" ".join(said).split()) <= 150


def test_one_key_in_several_treatments_is_given_from_its_lowest_to_its_highest():
    dataset = invented(["none"], settings={"sweep.macrophytes.capacity": [40, 50, 60]})
    dataset["key_results"].loc[lambda t: t["quantity"] == "determined", "value"] = 0.5, 0.55, 0.45
    assert next(answer(dataset)) == (
        "The fit of turbidity tolerance goes from 0.45 [0.4, 0.6] at capacity = 60 "
        "to 0.55 [0.4, 0.6] at capacity = 50."
    )

"""The ensemble's mean to order 1/K, and its spread."""

import numpy as np
import pytest

from ibmlake.theory.counterparts import predict
from tests.lakes import GRAZED, IDENTICAL, STUDIES, described, individuals
from tests.marks import mostly_slow


@pytest.mark.parametrize("case", mostly_slow(STUDIES["corrected"], quick=[0]))
def test_the_reference_values(case):
    corrected, stepped = (
        predict(described(case["settings"]), name) for name in ("corrected", "stepped")
    )
    shift = corrected.values["population"][-1] - stepped.values["population"][-1]
    assert shift == pytest.approx(case["shift"], rel=0.03)
    assert corrected.sds["population"][-1] == pytest.approx(case["sd"], rel=0.01)
    assert bool(corrected.notes) == (case["settings"]["turbidity.background"] == 4)


LAKES = {
    "plankton": IDENTICAL | {"plankton.model": "omnivorous-fish", "plankton.F": 3},
    "a user's plant": {
        "macrophytes.model": GRAZED,
        "traits.shade": {"initial_range": [0, 0], "mutation_sd": 0},
        "traits.defence": {"initial_mean": 0, "initial_sd": 0.5, "mutation_sd": 0.05},
    },
    "species, a bed, a season and events": IDENTICAL
    | {
        "species": {"chara": {"immigration": 0.002}, "elodea": {"growth_rate": 0.15}},
        "bed.depths": [0.5, 1.1],
        "forcing": {"macrophytes.tolerance": {"mean": 1.2, "amplitude": 0.2, "period": 40}},
        "events": [{"time": 20, "remove": 0.4, "plant": 10, "species": "chara"}],
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LAKES)
def test_the_measured_gap_and_spread_are_the_predicted_ones(name):
    settings = {"duration": 30, "record_every": 30, "turbidity.background": 1.5}
    settings |= {"macrophytes": {"capacity": 400, "initial_density": 0.15}, "replicates": 80_000}
    result = individuals(settings, LAKES[name], {"counterparts": ["stepped", "corrected"]})
    rows = result.comparison.set_index(["counterpart", "variable"])
    sds = result.theory.query("counterpart == 'corrected' and time == 30").set_index("variable")
    for variable, row in rows.loc["corrected"].iterrows():
        shift = row["predicted"] - rows["predicted"]["stepped", variable]
        # The next order is smaller than this one by about the number of founders.
        assert abs(row["gap"]) <= 4 * row["se"] + 0.2 * abs(shift) + 1e-9, variable
        measured = result.final[variable].std()
        assert sds["sd"][variable] == pytest.approx(measured, rel=0.1, abs=1e-9), variable
    plants = rows.loc["stepped", "population"]
    assert abs(plants["gap"]) > 6 * plants["se"]


def test_where_lakes_tip_it_says_so_and_gives_no_negative_population():
    result = individuals(
        {"turbidity.background": 4, "replicates": 50, "counterparts": ["corrected"]}
    )
    plants = result.theory.query("variable == 'population'")["value"]
    assert plants.min() >= 0
    assert plants.notna().iloc[0]
    assert np.isnan(plants.iloc[-1])
    assert any("corrected is doubtful from day" in note for note in result.notes)
    assert "agrees" not in set(result.comparison["verdict"])


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"events": [{"rate": 0.1, "remove": 0.1}]}, "no term for the weather"),
        ({"events": [{"when": {"variable": "turbidity", "above": 1}, "plant": 1}]}, "a rule fires"),
        ({"macrophytes.shared_founders": True}, "shared_founders"),
        ({"macrophytes.sexual_share": 0.5}, "offspring of one parent"),
    ],
)
def test_what_it_cannot_represent(settings, reason):
    result = individuals(settings, {"replicates": 2, "duration": 5, "counterparts": ["corrected"]})
    assert result.theory.empty
    assert any("corrected is left out" in note and reason in note for note in result.notes)

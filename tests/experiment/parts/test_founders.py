"""A change to the spread of the founders keeps their mean, wherever the change is made."""

import tomllib

import pandas as pd
import pytest

import ibmlake

SHADE = "traits.shade"
BETA = {f"{SHADE}.initial_range": [0.8, 1.2]}
SKEWED = {f"{SHADE}.initial_range": [0, 1.5], f"{SHADE}.initial_shape": [4, 2]}
NORMAL = {f"{SHADE}.initial_mean": 1, f"{SHADE}.initial_sd": 0.2}
LISTED = {f"{SHADE}.founders.values": [0.5, 1.5]}
TABLE = {f"{SHADE}.founders": {"file": pd.DataFrame({"z": [0.5, 1.5]}), "value": "z"}}


def of_chara(settings):
    return {f"species.chara.{key}": value for key, value in settings.items()}


WAYS = {
    "scenario": lambda shared, own: ibmlake.load({**shared, "scenarios": [own]}),
    "one scenario": lambda shared, own: ibmlake.load({**shared, "scenarios": [own], "scenario": 0}),
    "species": lambda shared, own: ibmlake.load(shared | of_chara(own)),
    "settings": lambda shared, own: ibmlake.load(shared, own),
    "loaded": lambda shared, own: ibmlake.load(ibmlake.load(shared), own),
    "sweep": lambda shared, own: ibmlake.load(shared, {f"sweep.{k}": [v] for k, v in own.items()}),
    "species' settings": lambda shared, own: ibmlake.load(of_chara(shared), of_chara(own)),
    "species' scenario": lambda shared, own: ibmlake.load(
        {**of_chara(shared), "scenarios": [of_chara(own)]}
    ),
}


def moments(experiment):
    founders = experiment.treatment(0).species[0].founders("shade")
    return pytest.approx((founders.mean, founders.sd))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("shared", "change", "expected"),
    [
        *((shared, {"initial_sd": 0.1}, (1, 0.1)) for shared in (BETA, SKEWED, LISTED, TABLE)),
        (NORMAL, {"initial_sd": 0.1}, (1, 0.1)),
        (NORMAL, {"initial_shape": 12}, (1, 0.2)),  # Beta(12, 12) over a width of 2
        (LISTED, {"initial_mean": 0.3}, (0.3, 0.5)),
        (BETA, {"initial_mean": 0, "initial_sd": 0.1}, (0, 0.1)),
        (NORMAL, {"initial_range": [0, 1], "initial_shape": 1}, (0.5, 12**-0.5)),
    ],
)
def test_what_a_change_leaves_open_is_kept(way, shared, change, expected):
    experiment = WAYS[way](shared, {f"{SHADE}.{name}": value for name, value in change.items()})
    assert moments(experiment) == expected
    assert moments(ibmlake.load(tomllib.loads(experiment.to_toml()))) == expected


def test_founders_that_are_unset_leave_no_mean_behind():
    changes = {f"{SHADE}.initial_sd": 0.1, f"{SHADE}.initial_range": None}
    assert moments(ibmlake.load(BETA, changes)) == (0, 0.1)


def test_a_lake_without_variation_keeps_its_tolerant_plants():
    result = ibmlake.run(
        {
            **BETA,
            **{"duration": 300, "replicates": 10, "seed": 1, "counterparts": []},
            "macrophytes": {"capacity": 100, "initial_count": 80},
            "turbidity.background": 4.5,
            f"{SHADE}.mutation_sd": 0,
            "scenarios": [{f"{SHADE}.initial_sd": 0}],
        },
        workers=1,
    )
    assert result.final["shade_mean"].tolist() == pytest.approx([1] * 10)
    assert result.final["population"].min() > 50

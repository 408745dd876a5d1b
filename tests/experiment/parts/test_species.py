"""What users get wrong about species and the bed is refused when the experiment is loaded."""

import pytest

import ibmlake

TWO = {"species": {"chara": {}, "pondweed": {}}}
TABLE = {"file": "bed.csv", "depth": "z", "area_below": "ha"}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"bed": {"depths": [1, 2], "shares": [1]}}, "2 values and bed.shares has 1"),
        ({"bed.shares": [1, 1], "sweep": {"bed.depths": [[1, 2], [1]]}}, "one share for each"),
        ({"bed.shares": [1, 1]}, "one depth and one share"),
        ({"bed.depths": [0, 1]}, "bed.depths.*above 0"),
        ({"bed.depths": [-1, -2]}, "bed.depths.*above 0"),
        ({"bed.depths": []}, "bed.depths"),
        ({"bed": {"depths": [1, 2], "shares": [1, 0]}}, "bed.shares.*above 0"),
        ({"bed": {"depths": [1, 2], "dispersal": 10}}, "bed.dispersal"),
        ({"bed.depth": [1, 2]}, "Did you mean 'bed.depths'"),
        ({"bed.file": "bed.csv"}, r"\[bed.table\] needs file"),
        ({"bed": {"depths": [1], "table": TABLE}}, "both describe the bed"),
        ({"sweep": {"bed.table.zones": [2, 3]}}, "cannot be swept"),
        ({"forcing": {"bed.depths": {"from": 1, "to": 2, "rate": 0.1}}}, "cannot change"),
        ({"bed.depths": [1, 2], "macrophytes.rule": "script"}, "flat floor"),
        ({"species": {"turbidity": {}}}, "that of a variable"),
        ({"species": {"zone1": {}}}, "a variable or a zone"),
        ({"species": {"Chara aspera": {}}}, "not one word"),
        ({"species": {"A": {}}, "plankton.model": "omnivorous-fish"}, "that of a variable"),
        ({"species": ["chara"]}, r"\[species.chara\]"),
        ({"species.chara.capacity": 10}, "whole lake. Give it once, as macrophytes.capacity"),
        ({"species.chara.turbidity.background": 2}, "whole lake"),
        ({"species.chara.bed.dispersal": 0.5}, "whole lake"),
        ({"species.chara.dispersal": 0.5}, "whole lake. Give it once, as bed.dispersal"),
        ({"species.chara.growthrate": 1}, "Did you mean 'species.chara.growth_rate'"),
        ({"species.chara.growth_rate": 5}, "The largest dt that works"),
        (TWO | {"sweep": {"species.chra.tolerance": [1, 2]}}, "Did you mean 'chara'"),
        (TWO | {"events": [{"time": 5, "plant": 3}]}, "must say which species"),
        (TWO | {"events": [{"time": 5, "remove": 1, "species": "chra"}]}, "Did you mean 'chara'"),
        (TWO | {"observations.chara.points": [[1, 2]]}, "no variable 'chara'"),
    ],
)
def test_it_is_refused(settings, words):
    with pytest.raises(ibmlake.InputError, match=words):
        ibmlake.load(settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"bed.dispersal": 0.5}, "no effect without bed.depths"),
        (
            {"species.chara.tolerance": 1, "sweep": {"macrophytes.tolerance": [1, 2]}},
            "every species has a value of its own",
        ),
    ],
)
def test_a_key_without_effect_gets_a_note(settings, words):
    assert words in " ".join(ibmlake.load(settings).notes)


def test_an_axis_of_the_kind_sets_a_species_apart():
    own, shared = "species.chara.growth_rate", "macrophytes.growth_rate"
    analysis = {"kind": "bifurcation", "bifurcation": {"parameter": own, "range": [0.05, 0.2]}}
    treatment = ibmlake.load(analysis | {"species": {"chara": {}, "elodea": {}}}).treatment(0)
    assert [species.key(shared) for species in treatment.species] == [own, shared]

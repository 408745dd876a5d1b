"""The view of a lake with a water model, or with species that have models of their own."""

import pytest

from ibmlake.app.frame import frame_of
from tests.app.test_watched import do, opened, player_of
from tests.lakes import GRAZED


def test_the_load_takes_the_place_of_the_background_turbidity():
    player = opened("sediment-delay")
    do(player, player.lake.move, "water.load", 4.0)
    player.lake.step()
    frame = frame_of(player)
    assert (frame.sliders[0].key, frame.sliders[0].value) == ("water.load", 4)
    assert "Plankton" not in [control.label for control in frame.starting_settings]
    assert player.lake.past("sediment")[-1] > 0
    assert not frame.problem


@pytest.mark.parametrize("trait", ["shade", "defence"])
def test_a_trait_that_only_one_species_has_can_be_shown(trait):
    player = player_of({"species": {"a": {"model": GRAZED}, "b": {}}})
    do(player, player.choose_trait, trait)
    player.lake.step()
    frame = frame_of(player)
    assert "macrophytes.grazing" in [slider.key for slider in frame.sliders]
    assert not frame.problem


def test_plants_that_do_not_feel_the_water_are_drawn_along_their_own_key():
    assert frame_of(opened("floating-plants")).sliders[0].key == "macrophytes.nitrogen"

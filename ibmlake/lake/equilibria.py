"""Which lakes have equilibria that can be sought. An experiment asks before it runs."""

from collections.abc import Collection

from ibmlake.lake.description import Description
from ibmlake.model.vector import PLACES

_MOST_POPULATIONS = 6  # the sets of populations to search for equilibria double with each one
_MOST_GROUPS = 150  # and the work for one set grows as the cube of its size


def calendar_obstacle(lake: Description) -> str:
    """Why a lake whose model follows the calendar has no equilibria, or "" for any other lake."""
    if any(PLACES.day_of_year in driver.places for driver in lake.drivers):
        return (
            "A model of this lake reads lake.day_of_year, so the lake has no equilibria. Put a "
            "parameter in its place."
        )
    return ""


def equilibria_obstacle(lake: Description, along: Collection[int]) -> str:
    """Why the equilibria along these places cannot be found in time, or "" if they can."""
    cells, values = len(lake.space.shares), lake.parameters
    isolated = cells > 1 and not values[PLACES.dispersal] and PLACES.dispersal not in along
    can_vanish = sum(not values[population.immigration_at] for population in lake.populations)
    if isolated and can_vanish * cells > _MOST_POPULATIONS:
        return (
            f"With bed.dispersal = 0 the plants form {can_vanish * cells} populations that "
            f"can die out one by one, and equilibria are sought for at most {_MOST_POPULATIONS}. "
            "Give a small dispersal, such as 0.001."
        )
    if can_vanish > _MOST_POPULATIONS:
        return (
            f"The lake has {can_vanish} species that can die out, and equilibria are sought for at "
            f"most {_MOST_POPULATIONS}. Take fewer, or give them a little immigration."
        )
    if (groups := len(lake.populations) * cells) > _MOST_GROUPS:
        return (
            f"Species times zones come to {groups}, and equilibria are sought for at most "
            f"{_MOST_GROUPS}. Merge zones of similar depth."
        )
    return calendar_obstacle(lake)


def invasion_obstacle(lake: Description) -> str | None:
    """Why this lake has no invasion analysis, with the remedy."""
    if calendar := calendar_obstacle(lake):
        return f'{calendar} Or run the lakes, with kind = "ensemble".'
    plants, closed = lake.populations[0], "is of clonal plants in a closed lake. Set macrophytes."
    reasons = {
        "is of a steady lake. Remove forcing, events and noise": not lake.is_steady,
        "is of one species. Analyse each alone": len(lake.populations) > 1,
        "needs a resident. Give the lake founders": not plants.founders,
        f"{closed}sexual_share = 0": lake.highest[plants.sexual_share_at] > 0,
        f"{closed}immigration = 0": lake.highest[plants.immigration_at] > 0,
    }
    return next((f"An invasion analysis {text}." for text, holds in reasons.items() if holds), None)

"""All that the page shows of the lake at one moment."""

import base64
from typing import NamedTuple

from ibmlake.app.choice import plankton_name
from ibmlake.app.pictures import pictures_of
from ibmlake.app.watched import Snapshot

_EMPTY = (
    "No plant is left, and none returns without newcomers, however clear the water. "
    "Raise macrophytes.immigration to let some in."
)


class Frame(NamedTuple):
    snapshot: Snapshot
    status: str
    note: str
    images: list[str]  # as data URLs, in the order of `pictures_of`


def draw(now: Snapshot) -> Frame:
    lake, day = now.lake, now.history[-1].day
    status = f"Day {day:.9g}: plants {len(now.keys):,}, turbidity {now.turbidity:.3g}"
    states = ", ".join(f"{name}\xa0=\xa0{value:.3g}" for name, value in now.plankton.items())
    note = (
        f"Rule {lake['macrophytes.rule']}, {lake.initial_count:,} founders, "
        f"seed {lake.chosen['seed']}, "
        f"replicate {now.replicate}. Plankton: {plankton_name(lake)}{', ' * bool(states)}{states}."
    )
    if not now.keys and not any(v for k, v in now.values.items() if k.endswith(".immigration")):
        note += f" {_EMPTY}"
    images = [base64.b64encode(picture.png(now)).decode() for picture in pictures_of(lake)]
    return Frame(now, status, note, [f"data:image/png;base64,{image}" for image in images])

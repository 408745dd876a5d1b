"""A lake of the compiled engine is one row of numbers, so copying the row copies the lake.

The row holds a record of single numbers, the present parameters, the plankton with its solver's
memory, running sums of the traits, and last the table of plants. What all lakes of a treatment
share is in `data`, and the `plan` says where each part of either lies.
"""

from typing import Any, NamedTuple

import numpy as np

from ibmlake.engines.interface import TALLY
from ibmlake.model.compiled.plants import BLOCK
from ibmlake.model.compiled.wiring import WIRING, record_type
from ibmlake.model.declarations import BALANCED
from ibmlake.model.weather import NOISE_SIZE
from ibmlake.numerics.compiling import pasted
from ibmlake.numerics.machine import Row, Table, row_of, table_of, viewed

DONE, NO_ROOM, STOPPED, NO_TURBIDITY, BAD_PLANT, DIARY_FULL = 0, -1, -2, -3, -4, -5
"""How a run ends. It can go on after NO_ROOM and DIARY_FULL. A positive status is that of the
plankton's solver."""

CHUNK = 256  # plants whose rates are computed in one call
DIARY_ROOM = 4096  # entries, beyond which there is space for those of one more step
REMOVE, PLANT, OF_SPECIES, RATE, WATCHED, ABOVE, BELOW, EVERY, ONCE = range(9)
ADD_TURBIDITY, ADD_PLANKTON = ONCE + 1, ONCE + 2
"""An event. After the plankton comes the LEVEL that it gives each driver, or infinity for none."""
TIMES, HELD, LAST, PAST_SIZE = range(4)
"""How often an event has happened to a lake, whether its condition held at the last check, and the
step at which it last happened."""
LEVEL, FACTOR, DRIVER_SIZE = range(NOISE_SIZE, NOISE_SIZE + 3)
"""A lake's driver: its noise, the value that replaces its curve or NaN, and the noise's factor."""
CENTRE, SUM, SQUARES, CHURN, MOMENTS = range(5)
"""A trait's sums about a centre. CHURN adds every square ever entered, and bounds round-off."""

SCALARS = np.dtype(
    [
        *TALLY.descr,
        ("key", np.uint64),
        ("steps_key", np.uint64),
        ("turbidity", np.float64),
        ("started", np.int64),
        ("observed", np.int64),  # whether the present time has been watched and recorded
        ("event", np.int64),  # the next one
        ("record", np.int64),  # the next one
        ("record_step", np.int64),  # and its step
        ("made", np.int64),  # plants so far
        ("varying", np.int64),  # see `model.compiled.plants`
        ("stored", np.int64),  # the number of rows that move with a plant
    ],
    align=True,
)

_PLAIN = {"species": 1, "zones": 1, "present": 1, "sums": 0, "states": 0, "rule": BALANCED}
_PLAIN |= dict.fromkeys(("labelled", "environment", "sex", "log", "immigration"), False)
_PLAIN |= {"own_collapse": False}
USES, PLAIN = record_type(tuple(_PLAIN)), np.array(list(_PLAIN.values()), dtype=np.int64)
"""The counts and options with which the plan begins, and their values in most lakes."""

PLAN = record_type(
    (
        *_PLAIN,
        *(name for name in WIRING if name not in _PLAIN),
        *(
            "advance_plankton",
            "restart_plankton",
            "plankton_rates",
            "plankton_outputs",
        ),  # addresses
        "rates_of_each",  # an address too
        *("collapse_column", "looks", "looks_at"),
        *("first", "row", "rows", "reuse", "until", "recording", "noted"),  # this call's task
        *("seed", "shared_founders", "tilted", "plain", "death_rate_at", "steps", "record_every"),
        *("eventful", "records_outputs", "scheduled", "storms", "rules", "noises", "drivers"),
        *("event_size", "drivers_at", "past_at", "schedule_at", "surprises_at", "noises_at"),
        *("driver_of_at", "moments_at", "due_at", "seen_at", "now_at", "diary_at"),
        *("changing", "capacities", "subsets", "always_stored"),  # counts
        *("outputs", "variables", "room", "lives_room", "distribution_size"),
        *("values_at", "plankton_at", "work_at", "work_size", "sums_at", "counts_at"),  # in a lake
        *("stored_at", "head_size", "plants_at"),
        *("start_at", "present_at", "founders_at", "distributions_at", "events_at"),  # in `data`
        *("changing_at", "at_birth_at", "means_at", "capacities_at", "subsets_at"),
        *("links_at", "links_size", "closed_at"),
        *("around_at", "around_size", "births_at", "masks_at"),  # scratch in `data`
        *("sheltered_at", "mates_at"),
    ),
    ("dt", "sign", "lower", "upper", "below"),
)


class Lake(NamedTuple):
    """Views of one lake and of what it shares."""

    uses: Any
    s: Any  # its SCALARS
    plan: Any
    memory: Row
    data: Row
    values: Row
    plants: Table
    keys: Row
    sums: Table  # a row for each group and trait
    counts: Row  # for each group
    present: Row  # the places of the traits that it has
    around: Table
    lives: Table


@pasted
def views(planned: Row, memory: Row, data: Row, lives: Table) -> Lake:
    plan = viewed(planned, PLAN)
    plants = row_of(memory, plan.plants_at + BLOCK)
    return Lake(
        viewed(planned, USES),
        viewed(memory, SCALARS),
        plan,
        memory,
        data,
        row_of(memory, plan.values_at),
        table_of(plants, plan.room + BLOCK),
        viewed(plants, np.uint64),
        table_of(row_of(memory, plan.sums_at), MOMENTS),
        viewed(row_of(memory, plan.counts_at), np.int64),
        viewed(row_of(data, plan.present_at), np.int64),
        table_of(row_of(data, plan.around_at), plan.around_size),
        lives,
    )

"""The tables of what happened to the lakes: `events` and `event_counts`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Tables
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.events import holds
from ibmlake.lake.plants import COLLAPSE, RECOVERY
from ibmlake.lake.variables import POPULATION
from ibmlake.model.vector import Floats, Integers
from ibmlake.schema.events import EVENT_COUNTS

_WORDS = {"time": "scheduled", "rate": "random", "when": "rule"}


def of_batch(treatment: Treatment, batch: range, event_log: Integers) -> Tables:
    """The event logs of the kept lakes, and the sums over all that give the counts."""
    if treatment.lake.is_steady:
        return {}
    lakes, _, what = event_log.T
    kept = event_log[batch.start + lakes < treatment["keep_series"]] + [batch.start, 0, 0]
    sums = []
    for event in (*treatment.random_events, *treatment.rules):
        times = np.bincount(lakes[what == event.number])
        sums.append((event.number, times.sum(), times @ times, np.count_nonzero(times)))
    return {
        "event_log": pd.DataFrame(kept, columns=["replicate", "step", "event"]),
        "event_sums": pd.DataFrame(sums, columns=["event", "times", "squares", "lakes"]),
    }


def events_table(treatment: Treatment, event_log: Integers, lakes: int) -> pd.DataFrame:
    """The event log of the first so many lakes, together with the timed events."""
    timed = np.reshape([(event.time, event.number) for event in treatment.events], (-1, 2))
    rows = np.concatenate(
        [
            np.column_stack([np.arange(lakes).repeat(len(timed)), np.tile(timed, (lakes, 1))]),
            np.column_stack([event_log[:, 0], _times(treatment, event_log[:, 1]), event_log[:, 2]]),
        ]
    )
    replicate, time, number = rows[np.lexsort((rows[:, 1], rows[:, 0]))].T
    words = _words(treatment) | {COLLAPSE: "collapse", RECOVERY: "recovery"}
    numbers = pd.Series(number.astype(np.int64))
    columns = {"what": numbers.map(words), "event": numbers.astype("Int64").where(numbers >= 0)}
    return pd.DataFrame({"replicate": replicate.astype(np.int64), "time": time, **columns})


def counts_table(treatment: Treatment, sums: pd.DataFrame | None) -> pd.DataFrame:
    """How often each event happens to a lake, and to what share of the lakes it ever does."""
    lakes, rows = treatment["replicates"], {}
    for number, times in pd.Series([e.number for e in treatment.events]).value_counts().items():
        rows[number] = float(times), 0.0, 1.0
    for number, (times, squares, hit) in () if sums is None else _totals(sums):
        variance = (squares - times**2 / lakes) / (lakes - 1) if lakes > 1 else np.nan
        rows[number] = times / lakes, np.sqrt(variance / lakes), hit / lakes
    words = _words(treatment)
    listed = [(number, words[number], *rows[number]) for number in sorted(rows)]
    return pd.DataFrame(listed, columns=EVENT_COUNTS.names())


def silenced_rules(treatment: Treatment, ends: pd.DataFrame) -> Iterator[str]:
    """A note for each rule that is to replant, but at the end waits on a condition that holds."""
    counts = [each.name for each in treatment.recorded if each.source == POPULATION]
    for rule in treatment.rules:
        when, waits = rule.when, not (rule.once or rule.every)
        replants = rule.plant and when.variable in counts and when.below < np.inf
        described = treatment.lake.schedule.events[rule.number]
        if waits and replants and (count := holds(described, ends[when.variable]).sum()):
            yield (
                f"In {count:,} of {len(ends):,} lakes the rule that plants has stopped acting, "
                "since a planting was too small to make its condition false. Plant more, or give "
                "the rule an `every` so that it acts again."
            )


def _totals(sums: pd.DataFrame) -> list[tuple[int, list[int]]]:
    totals = sums.groupby("event").sum()
    return list(zip(totals.index, totals.to_numpy().tolist(), strict=True))


def _times(treatment: Treatment, steps: Integers) -> Floats:
    return treatment.lake.step_times[steps] if len(steps) else np.empty(0)


def _words(treatment: Treatment) -> dict[int, str]:
    return {event.number: _WORDS[event.trigger] for event in treatment.listed_events}

"""The tasks that run individuals."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.comparison.observations import observation_times
from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.ensemble import summary
from ibmlake.engines.compiled.engine import FastEngine
from ibmlake.engines.interface import (
    BORN,
    DIED,
    PARENT,
    SECOND_PARENT,
    SPECIES,
    TALLY,
    VALUES,
    ZONE,
    Engine,
    Runs,
    Stop,
)
from ibmlake.engines.ode import OdeEngine
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.kinds.ensemble import expected_events
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.variables import POPULATION
from ibmlake.model.declarations import BALANCED
from ibmlake.model.vector import Floats, Integers
from ibmlake.study.computing import event_logs
from ibmlake.study.running.tasks import Options, joined, notes

CAPPED = (
    "For over 1 % of the deaths there was a chance to die or to breed that had to be capped, so "
    "those plants act more slowly than in the ODE. Use a smaller dt."
)
_CHUNK_WORK = 2e8  # in steps of one compiled plant: a few tenths of a second
_ODE_WORK = 2_000  # of one step of the ODE, in the same unit
_BATCH_CELLS = 2**19  # of series held at one time


def engine_for(treatment: Treatment, options: Options, stop: Stop) -> Engine[Any]:
    if options.engine == "fast":
        return FastEngine(treatment.lake, stop)
    from ibmlake.engines.agents.engine import MesaEngine
    from ibmlake.engines.agents.lake_model import LakeModel

    lake_class: Any = options.lake or LakeModel
    plant = {"plant": options.plant} if options.plant else {}  # a subclass may choose its own
    return MesaEngine(treatment.lake, stop, partial(lake_class, treatment, **plant))


def per_chunk(treatment: Treatment, options: Options) -> int:
    """The replicates in a chunk. It follows from the settings alone, and so do the tables."""
    plants = (treatment.lake.expected_peak + 20) * (500 if options.engine == "mesa" else 1)
    plants = plants if treatment.kind.has_individuals else _ODE_WORK
    return max(
        1, int(_CHUNK_WORK / (treatment.steps * (plants + 100 * len(treatment.states) ** 2)))
    )


def cut(count: int, size: int) -> Iterator[range]:
    return (range(first, min(first + size, count)) for first in range(0, count, size))


def batches(
    treatment: Treatment, options: Options, replicates: range, stop: Stop
) -> Iterator[tuple[range, Runs]]:
    individual = treatment.kind.has_individuals
    engine = engine_for(treatment, options, stop) if individual else OdeEngine(treatment.lake, stop)
    cells = len(treatment.times) * len(treatment.variables) + expected_events(treatment)
    size = max(1, int(_BATCH_CELLS // cells))
    for part in cut(len(replicates), size):
        batch = replicates[part.start : part.stop]
        runs = engine.run(batch)
        yield batch, runs


def sampled_steps(treatment: Treatment) -> Integers:
    """The recorded steps, and after them the step in which each time of an observation falls."""
    times = observation_times(treatment) / treatment["dt"]
    return np.append(treatment.record_steps, np.floor(times * (1 + 1e-11)).astype(np.int64))


def _recording_at(treatment: Treatment, steps: Integers) -> tuple[Treatment, Integers | None]:
    """The same lakes with records at all these steps, and which records those are if not all."""
    if len(steps) == len(treatment.times):
        return treatment, None
    stride = int(np.gcd.reduce(steps[steps < treatment.steps])) or treatment.steps
    finer = replace(treatment, swept={**treatment.swept, "record_every": stride * treatment["dt"]})
    return finer, finer.record_steps.searchsorted(steps)


def run_chunk(treatment: Treatment, options: Options, replicates: range, stop: Stop) -> Tables:
    """The moments of some replicates, a row for each, and the series of those that are kept."""
    steps = sampled_steps(treatment)
    moments = np.zeros((3, len(steps) * len(treatment.variables)))
    recorder, rows = _recording_at(treatment, steps)
    lasts, tallied, kept, happened = [], [], [], []
    for batch, runs in batches(recorder, options, replicates, stop):
        series = runs.series if rows is None else runs.series.take(rows, axis=1)
        summary.add_replicates(moments, series.reshape(len(batch), -1))
        lasts.append(runs.series[:, -1].copy())
        tallied.append(runs.tallies.view(float))
        kept.append(series[: max(treatment["keep_series"] - batch.start, 0)].copy())
        happened.append(event_logs.of_batch(treatment, batch, runs.event_log))
    tallies = np.concatenate(tallied).view(TALLY)
    return joined(happened) | {
        "moments": pd.DataFrame(moments.T, columns=summary.MOMENTS),
        "lasts": pd.DataFrame(np.concatenate(lasts), columns=treatment.variables),
        "ends": pd.DataFrame(_histories(treatment, tallies)),
        "kept": pd.DataFrame(
            np.concatenate(kept).reshape(-1, len(treatment.variables)), columns=treatment.variables
        ),
        "deaths": pd.DataFrame(
            {"all": [tallies["deaths"].sum()], "capped": tallies["capped"].sum()}
        ),
    }


def _histories(treatment: Treatment, tallies: Any) -> dict[str, Floats]:
    """What was seen of each lake at every step, also between the records."""
    return {
        "extinction_time": to_time(treatment, tallies["emptied"]),
        "collapse_time": to_time(treatment, tallies["collapse"]),
        "recovery_time": to_time(treatment, tallies["recovery"]),
        "starts_turbid": tallies["starts_turbid"],
        "collapses": tallies["collapses"],
        "turbid_share": tallies["turbid_steps"] / treatment.steps,
        "ends_turbid": tallies["turbid"],
        "latest": tallies["latest"],
        "mean_population": tallies["plant_steps"] / treatment.steps,
    }


def to_time(treatment: Treatment, steps: Floats) -> Floats:
    return treatment.tidy(steps * treatment["dt"])


def individuals(treatment: Treatment, options: Options, replicate: int, stop: Stop) -> Tables:
    """A row for every plant that lived in one replicate."""
    lives = engine_for(treatment, options, stop).life_table(replicate)
    columns = {
        "replicate": replicate,
        "id": np.arange(len(lives)),
        "parent": pd.array(lives[:, PARENT], dtype="Int64"),
        "second_parent": pd.array(lives[:, SECOND_PARENT], dtype="Int64"),
        "born": to_time(treatment, lives[:, BORN]),
        "died": to_time(treatment, lives[:, DIED]),
        **{name: lives[:, VALUES + place] for place, name in enumerate(treatment.traits)},
    }
    if treatment.species_names:
        columns["species"] = np.array(treatment.species_names)[lives[:, SPECIES].astype(int)]
    if treatment["bed.depths"]:
        columns["zone"] = lives[:, ZONE].astype(np.int64)
    return {"individuals": pd.DataFrame(columns)}


def capped_note(treatment: Treatment, deaths: int, capped: int) -> Tables:
    is_common = treatment.rule == BALANCED and capped > 0.01 * deaths
    return notes(treatment.index, [CAPPED] if is_common else [])


def final_cells(experiment: Experiment) -> float:
    """About the size of the tables that have a row for each lake."""
    columns = 2 * len(experiment.sweep.keys) + len(experiment.example.variables) + 7
    return float(len(experiment) * experiment["replicates"] * columns)


def final_table(treatment: Treatment, ends: Floats, first: int = 0) -> pd.DataFrame:
    """The table `final`. A row of `ends` is a lake's last state and its time of extinction."""
    leading = {"treatment": treatment.index, "replicate": first + np.arange(len(ends))}
    return _table(treatment, leading, [*treatment.variables, "extinction_time"], ends)


def series_table(treatment: Treatment, series: Floats, first: int = 0) -> pd.DataFrame:
    """series[replicate, time, variable] with a row per replicate and time."""
    leading = {
        "treatment": treatment.index,
        "replicate": np.repeat(first + np.arange(len(series)), len(treatment.times)),
        "time": np.tile(treatment.times, len(series)),
    }
    return _table(
        treatment, leading, treatment.variables, series.reshape(-1, len(treatment.variables))
    )


def _table(
    treatment: Treatment, leading: dict[str, Any], names: list[str], rows: Floats
) -> pd.DataFrame:
    columns = dict(zip(names, rows.T, strict=False))
    counts = [each.name for each in treatment.recorded if each.source == POPULATION]
    if not treatment.kind.has_individuals:
        counts = []
    return pd.DataFrame(
        leading | columns | {name: columns[name].astype(np.int64) for name in counts}
    )

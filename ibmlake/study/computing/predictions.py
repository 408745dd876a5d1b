"""The tasks that solve an ensemble's counterparts."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.ensemble.summary import theory_table
from ibmlake.analysis.evolution import selection
from ibmlake.engines.interface import Stop, check_stop
from ibmlake.errors import SimulationError
from ibmlake.experiment.checks import continuable
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.equilibria import invasion_obstacle
from ibmlake.model.regime import History
from ibmlake.numerics.bifurcation.problem import Axis
from ibmlake.schema.events import THEORY_TRANSITIONS
from ibmlake.study.running import tasks
from ibmlake.study.running.tasks import Task
from ibmlake.theory import counterparts
from ibmlake.theory.counterparts.noise import linear_noise
from ibmlake.theory.faults import CannotRepresentError
from ibmlake.theory.selected_traits import carriers, selected

_MOST_LINES = 12
_DRIVEN_STEPS = 50_000  # in one task


def counterpart_tasks(treatment: Treatment) -> Iterator[Task]:
    indices = range(treatment.index, treatment.index + 1)
    yield Task("counterparts", indices, partial(solve_counterparts, treatment), 0)
    if _is_paired(treatment):
        kept = range(min(treatment["replicates"], treatment["keep_series"]))
        size = max(_DRIVEN_STEPS // treatment.steps, 10)
        for first in kept[::size]:
            work = partial(_drive, treatment, kept[first : first + size])
            yield Task("counterparts", indices, work, 0)


def solve_counterparts(treatment: Treatment, stop: Stop) -> Tables:
    names = [n for n in treatment.counterparts if n != "driven" or not _is_paired(treatment)]
    pieces = [_tried(treatment, name, partial(_solved, treatment, name)) for name in names]
    return tasks.joined([*pieces, tasks.notes(treatment.index, _on_weather(treatment))])


def _is_paired(treatment: Treatment) -> bool:
    """Whether `driven` is solved for each lake. In calm weather one solution serves them all."""
    return "driven" in treatment.counterparts and treatment.lake.has_weather


def _on_weather(treatment: Treatment) -> Iterator[str]:
    if treatment.lake.has_weather and {*treatment.counterparts} - {"driven"}:
        but = " other than driven" if _is_paired(treatment) else ""
        yield f"The counterparts{but} have calm weather: they leave out noise and random events."
    if _is_paired(treatment) and not treatment["keep_series"]:
        yield "The counterpart driven is left out: it follows the kept lakes, and keep_series is 0."


def _tried(treatment: Treatment, name: str, solve: Callable[[], list[Tables]]) -> Tables:
    """A counterpart's tables, or else a record that it failed or cannot represent the lake."""
    try:
        return tasks.joined(solve())
    except CannotRepresentError as reason:
        return tasks.notes(treatment.index, [f"The counterpart {name} is left out: {reason}."])
    except SimulationError as error:
        return tasks.failures([treatment.index], f"counterpart {name}", error)


def _drive(treatment: Treatment, replicates: range, stop: Stop) -> Tables:
    def solve() -> list[Tables]:
        found = []
        for prediction in counterparts.driven(treatment.lake, replicates):
            check_stop(stop)
            found.append(prediction.values)
        columns = {name: np.concatenate([lake[name] for lake in found]) for name in found[0]}
        return [{"driven": pd.DataFrame(columns)}]

    return _tried(treatment, "driven", solve)


def _solved(treatment: Treatment, name: str) -> list[Tables]:
    wanted = name == "distribution" and treatment["keep_individuals"]
    records = selection.snapshots(len(treatment.times)).tolist() if wanted else []
    prediction = counterparts.predict(treatment.lake, name, frozenset(records))
    pieces, sds = [tasks.notes(treatment.index, prediction.notes)], prediction.sds
    if name == "fixed" and counterparts.has_linear_noise(treatment.lake):
        try:
            sds = linear_noise(treatment.lake)
        except SimulationError as error:
            pieces.append(tasks.notes(treatment.index, [f"The linear noise is left out. {error}"]))
    pieces.append({"theory": theory_table(name, treatment.times, prediction.values, sds)})
    if name != "corrected":
        pieces.append(transitions(treatment, name, prediction.history))
    if prediction.nodes is not None and prediction.shares:
        nodes, shares = prediction.nodes, prediction.shares
        density = {
            "trait": prediction.trait,
            "time": np.repeat(treatment.times[list(shares)], len(nodes)),
            "value": np.tile(nodes, len(shares)),
            "share": np.concatenate(list(shares.values())),
        }
        pieces.append({"density": pd.DataFrame(density)})
    return pieces


def transitions(treatment: Treatment, counterpart: str, history: History | None) -> Tables:
    """A counterpart's row of `theory_transitions`, or a note on why it has none."""
    if not treatment.lake.has_plants:
        return {}
    if history is None:
        reason = f"it does not follow {treatment.collapse.variable}"
        note = f"The counterpart {counterpart} is not judged for collapse: {reason}."
        return tasks.notes(treatment.index, [note])
    row = transitions_row(treatment, counterpart, history)
    return {"theory_transitions": pd.DataFrame([row], columns=THEORY_TRANSITIONS.names())}


def transitions_row(treatment: Treatment, counterpart: str, history: History) -> tuple[Any, ...]:
    times = treatment.tidy(np.array([history.collapse, history.recovery]))
    ends = bool(history.starts_turbid), bool(history.turbid)
    return counterpart, *times, int(history.collapses), *ends


def destination(treatment: Treatment, final: pd.DataFrame) -> Tables:
    """The strategy for which the median lake is heading at the end, of those that have plants."""
    from ibmlake.theory.invasion import Landscape

    if (
        treatment.subclass
        or invasion_obstacle(treatment.lake)
        or len(traits := selected(treatment.lake)) != 1
    ):
        return {}
    h = treatment.lake.heredity(carriers(treatment.lake, traits[0])[0][1])
    lakes = final[final["population"] > 0]
    if lakes.empty:
        return {}
    try:
        landscape = Landscape(treatment.lake, traits[0], (h.low, h.high), lambda: None)
        found = landscape.destination(*lakes[[f"{traits[0]}_mean", "population"]].median())
    except SimulationError as error:
        return tasks.notes(treatment.index, [f"The trait's strategy is not drawn. {error}"])
    return {"strategies": pd.DataFrame([found]).assign(trait=traits[0])} if found else {}


def axis_of(treatment: Treatment, keys: list[str], span: tuple[float, float]) -> Axis:
    """These keys as the theory takes them, where they move together through this span."""
    return Axis(tuple(place for key in keys for place in treatment.places[key]), *span)


def equilibrium_tasks(experiment: Experiment) -> Iterator[Task]:
    """The equilibria of `fixed` along the key that the figures run along, for a few lines."""
    grid, example = experiment.grid, experiment.example
    key = grid.main_key if grid.keys else None
    if key in grid.numeric and not example.subclass and "fixed" in example["counterparts"]:
        span, lines = (
            (min(grid.levels[key]), max(grid.levels[key])),
            grid.slices(key)[:, 0].tolist(),
        )
        for index in lines if span[0] < span[1] and len(lines) <= _MOST_LINES else ():
            treatment = experiment.treatment(index)
            if treatment.lake.is_steady and key in continuable(treatment):
                work = partial(_equilibria, treatment, key, span)
                yield Task("equilibria", range(index, index + 1), work, 0)


def _equilibria(treatment: Treatment, key: str, span: tuple[float, float], stop: Stop) -> Tables:
    from ibmlake.theory.bifurcation import equilibrium_branches

    try:
        branches = equilibrium_branches(treatment.lake, axis_of(treatment, [key], span))
        return tasks.of_treatment(treatment.index, {"branches": branches})
    except SimulationError as error:
        return tasks.notes(treatment.index, [f"The equilibria are not drawn. {error}"])

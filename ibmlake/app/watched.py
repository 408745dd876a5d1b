"""The Mesa lake as the view runs it: without an end, with its ODE beside it, and with sliders."""

import threading
from collections import deque
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ibmlake.app.choice import BACKGROUND, plankton_name, with_plankton
from ibmlake.engines.lake_model import LakeModel
from ibmlake.errors import InputError, SimulationError
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.loading import load
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats, Integers
from ibmlake.numerics.integration import Leg, Run
from ibmlake.numerics.system import System
from ibmlake.theory import equations
from ibmlake.theory.mean_field import MeanField

REMEMBERED_STEPS = 2000
_NO_TIMES = np.empty(0)


@dataclass
class Visit:
    """What outlasts a reset: an experiment of one treatment, and the sliders that were moved."""

    experiment: Experiment
    moved: dict[str, float] = field(default_factory=dict)
    plankton: str | None = None  # the model to which the moved plankton keys belong


class Moment(NamedTuple):
    day: float
    background: float
    population: int
    ode: float
    species: Floats  # the plants of each, in the lake and in the ODE


class Snapshot(NamedTuple):
    """The lake at one moment, to be drawn while it plays on."""

    lake: Treatment
    values: dict[str, float]
    turbidity: float
    plankton: dict[str, float]
    keys: list[int]  # of the plants
    trait: Floats  # their first trait
    groups: Integers  # their species and their zones
    history: list[Moment]
    replicate: int
    problem: str
    refusals: int


class WatchedLake(LakeModel):
    """Mesa's Reset button calls this class with the choices of the page.

    Nothing that a visitor does raises an error. Its message is put in `problem`, and `running`
    turns false if the lake cannot go on. The page plays, moves sliders and draws in three
    threads. `changes` counts the steps and moves, so that it knows when to draw.
    """

    def __init__(
        self,
        visit: Visit,
        rule: str | None = None,
        plankton: str | None = None,
        founders: int | None = None,
        replicate: int = 0,
    ) -> None:
        self.visit, self.replicate, self._lock = visit, replicate, threading.Lock()
        self.problem, self.refusals, self.changes = "", 0, 0
        try:
            self.experiment = load(visit.experiment, _changes(visit, rule, plankton, founders))
        except InputError as error:
            self.experiment = visit.experiment
            self.problem = f"{error} Choose otherwise, and press Reset."
            visit.moved.clear()
        lake = self.experiment.treatment(0)
        super().__init__(lake, replicate=replicate)
        self.running = not self.problem
        self.history: deque[Moment] = deque(maxlen=REMEMBERED_STEPS)
        self.field = MeanField(lake)
        self.ode = Run(self.field.system, self.field.start, _NO_TIMES)
        self._follow(0.0)

    @property
    def values(self) -> dict[str, float]:
        """The present value of each parameter, whether it is set, forced or moved."""
        return {key: self.vector[at[0]] for key, at in self.treatment.places.items() if at}

    def snapshot(self) -> Snapshot:
        with self._lock:
            return Snapshot(
                lake=self.treatment,
                values=self.values,
                turbidity=self.turbidity,
                plankton=dict(self.plankton),
                keys=[plant.key for plant in self.agents],
                trait=np.array([plant.traits[self.treatment.traits[0]] for plant in self.agents]),
                groups=self._groups(),
                history=list(self.history),
                replicate=self.replicate,
                problem=self.problem,
                refusals=self.refusals,
            )

    def step(self) -> None:
        with self._lock:
            if not self.running:
                return
            self.changes += 1
            try:
                start = self.day
                super().step()
                self._follow(start)
                self.running = True  # also beyond the duration
            except (InputError, SimulationError, ArithmeticError) as error:
                self.problem, self.running = f"{error} Press Reset to begin again.", False

    def move(self, key: str, value: float) -> None:
        """Hold a parameter for the plants and the ODE alike, if a run with it would be accepted."""
        with self._lock:
            self.changes += 1
            try:
                self.experiment = load(self.experiment, {key: value})
                self.hold(key, value)
            except InputError as error:
                self.problem, self.refusals = str(error), self.refusals + 1
                return
            self.visit.moved[key] = value
            if self.running:
                self.problem = ""
            # With immigration, a population can rise from zero, and the solver has to know.
            closed = MeanField(self.experiment.treatment(0)).closed
            if (closed != self.ode.system.closed).any():
                self.ode = Run(System(equations.change, closed), self.ode.state, _NO_TIMES)

    def release(self) -> None:
        """Once the lake is off the page. Mesa would go on playing it."""
        with self._lock:
            self.running = False

    def _follow(self, start: float) -> None:
        """Take the ODE to the present, with the parameters and events that the plants met."""
        now, parameters = self.day, self.field.parameters(np.array(self.vector))
        self.ode.enter(Leg(start, now, parameters))
        self.ode.proceed()
        for event in self.diary.latest:
            self.ode.enter(Leg(now, now, parameters, jump=partial(self.field.jump, event=event)))
        ode = self.ode.state[: self.field.cohorts].reshape(self.field.shape[0], -1).sum(axis=1)
        species = np.array([np.bincount(self._groups()[0], minlength=len(ode)), ode])
        background = self.values[BACKGROUND]
        self.history.append(Moment(now, background, len(self.agents), float(ode.sum()), species))

    def _groups(self) -> Integers:
        return np.array([plant.group for plant in self.agents], dtype=np.int64).reshape(-1, 2).T


def _changes(
    visit: Visit, rule: str | None, plankton: str | None, founders: int | None
) -> dict[str, Any]:
    """The settings in which the page differs from the experiment."""
    lake = visit.experiment.treatment(0)
    plankton = plankton or plankton_name(lake)
    if plankton != visit.plankton:
        visit.moved = {k: v for k, v in visit.moved.items() if not k.startswith("plankton.")}
        visit.plankton = plankton
    changes = dict(with_plankton(plankton)) if plankton != plankton_name(lake) else {}
    if rule is not None:
        changes["macrophytes.rule"] = rule
    if founders not in (None, lake.species[0].initial_count):
        changes[f"{lake.species[0].table}.initial_count"] = founders
    return changes | visit.moved

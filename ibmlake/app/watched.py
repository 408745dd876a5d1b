"""The Mesa lake as the view runs it: with its ODE beside it, with sliders, and with a history."""

from collections import defaultdict, deque
from dataclasses import replace
from functools import partial

import numpy as np

from ibmlake.app.choice import Choice, movable
from ibmlake.engines.agents.lake_model import LakeModel
from ibmlake.experiment.parts.events import Event
from ibmlake.lake.variables import ALL
from ibmlake.model.vector import Floats
from ibmlake.numerics.ode.integration import Leg, Run
from ibmlake.numerics.ode.system import System
from ibmlake.theory import equations
from ibmlake.theory.mean_field import MeanField

REMEMBERED_STEPS = 20_000
_NO_TIMES = np.empty(0)


class WatchedLake(LakeModel):
    """It has the births and deaths that the same replicate has in a run, until a slider moves."""

    def __init__(self, choice: Choice) -> None:
        self.choice, self.experiment = choice, choice.load()
        lake = self.experiment.treatment(0)
        super().__init__(lake, replicate=choice.replicate)
        for key, value in choice.sliders.items():  # As mere settings they would yield to events.
            self.hold(key, value)
        self.field = MeanField(lake.lake)
        self.ode = Run(self.field.system, self.field.start, _NO_TIMES)
        self.events: deque[tuple[float, Event]] = deque(maxlen=REMEMBERED_STEPS)
        self._history: defaultdict[str, deque[float]] = defaultdict(
            partial(deque, maxlen=REMEMBERED_STEPS)
        )
        # The endings of the names of each species' variables, such as population_chara.
        self.endings = [f"_{name}" for name in lake.species_names] or [""]
        judged = lake.collapse.variable
        self._variables = [v.name for v in lake.recorded if v.zone == ALL or v.name == judged]
        self._keys = {*movable(lake), *lake.drivers}
        self._follow(0.0)

    @property
    def has_plants(self) -> bool:
        """False in an experiment on plankton alone, until a slider lets newcomers in."""
        return self.plants_made > 0 or self.treatment.lake.has_plants

    def value(self, key: str) -> float:
        """The present value of a parameter, whether it is set, forced or moved."""
        places = self.treatment.places[key]  # A key that every species replaces has none.
        return float(self.state.values[places[0]] if places else self.treatment[key])

    def past(self, name: str) -> Floats:
        """The course of a variable or a parameter. The ODE's variables begin with "ode."."""
        return np.array(self._history[name], dtype=float)

    def step(self) -> None:
        start = self.day
        super().step()
        self._follow(start)

    def move(self, key: str, value: float) -> None:
        """Hold a parameter for the plants and the ODE alike, if a run with it would be accepted."""
        choice = replace(self.choice, sliders={**self.choice.sliders, key: value})
        experiment = choice.load()
        self.hold(key, value)
        self.choice, self.experiment = choice, experiment
        # With immigration, a population can rise from zero, and the solver has to know.
        closed = MeanField(experiment.treatment(0).lake).closed
        if (closed != self.ode.system.closed).any():
            self.ode = Run(System(equations.change, closed), self.ode.state, _NO_TIMES)

    def _follow(self, start: float) -> None:
        """Take the ODE to the present, with the parameters and events that the plants met."""
        now, parameters = self.day, self.field.parameters(np.array(self.state.values))
        self.ode.enter(Leg(start, now, parameters))
        self.ode.proceed()
        for event in self.stand.latest_events:
            self.ode.enter(Leg(now, now, parameters, jump=partial(self.field.jump, event=event)))
            self.events.append((now, self.treatment.listed_events[event.number]))
        for name, value in self._present().items():
            self._history[name].append(value)

    def _present(self) -> dict[str, float]:
        named = dict(zip(self.description.variable_names, self.variables_now(), strict=False))
        present = {name: named[name] for name in self._variables} | {"time": self.day}
        present |= {key: self.value(key) for key in self._keys}
        present |= {"collapsed": self.state.turbid, "capacity": self.capacity_now}
        cohorts, (turbidity, *_) = np.split(self.ode.state, [self.field.cohorts])
        by_species = cohorts.reshape(len(self.endings), -1).sum(axis=1)
        for ending, amount in zip(self.endings, by_species, strict=True):
            present[f"ode.population{ending}"] = amount
        return present | {"ode.population": cohorts.sum(), "ode.turbidity": turbidity}

"""Plays one lake, and does what the visitor asks. It knows nothing of the browser."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from typing import Any

import numpy as np

from ibmlake.app.choice import Choice, varying_traits
from ibmlake.app.watched import WatchedLake
from ibmlake.errors import InputError, SimulationError

SPEEDS = (1, 2, 5, 10, 20, 50, 100, 200)  # steps between two pictures
_PICTURES_OF_A_RUN = 100


class Player:
    """The page only ever calls `ask`, and one thread does the rest, in the order of the asking.

    So a click is never lost to a step that is under way, and no picture shows half a step.
    """

    def __init__(self, choice: Choice) -> None:
        self.lake = WatchedLake(choice)
        steps = self.lake.treatment.steps
        self.speed = next((n for n in SPEEDS if n * _PICTURES_OF_A_RUN >= steps), SPEEDS[-1])
        self.chosen_trait: str | None = None
        self.playing = False
        self.refusal, self.failure = "", ""
        self.refusals = 0
        self._requests: SimpleQueue[Callable[[], None]] = SimpleQueue()

    @property
    def trait(self) -> str | None:
        """The trait to show, or None if there is no choice and nothing to see."""
        lake = self.lake.experiment.treatment(0)
        if not self.lake.has_plants:
            return None
        choosable = lake.traits if len(lake.traits) > 1 else ()
        return self.chosen_trait or next(iter([*varying_traits(lake), *choosable]), None)

    @property
    def places(self) -> list[int]:
        """Where the treatment lies along each swept key."""
        choice = self.lake.choice
        return list(map(int, np.unravel_index(choice.treatment, choice.experiment.grid.shape)))

    def ask(self, action: Callable[..., None], *arguments: Any) -> None:
        self._requests.put(partial(action, *arguments))

    def advance(self) -> bool:
        """Do what has been asked, and play on to the next picture. False if nothing has changed."""
        changed = self.playing or not self._requests.empty()
        while not self._requests.empty():
            with self._refusing():
                self._requests.get()()
        for _ in range(self.speed):
            if self.playing and self._requests.empty():
                self.step()
        return changed

    # What can be asked

    def play_or_pause(self) -> None:
        self.playing = not self.playing

    def step(self) -> None:
        """Playing pauses once, at the end of the experiment."""
        try:
            if not self.failure:
                self.lake.step()
        except (InputError, SimulationError) as error:
            self.failure = str(error)
        except Exception as error:  # A user's model can raise anything.
            self.failure = f"{type(error).__name__}: {error}."
        if self.failure or self.lake.steps_taken == self.lake.treatment.steps:
            self.playing = False

    def reset(self) -> None:
        self._begin(self.lake.choice)

    def restore(self) -> None:
        """Take back all changes to the experiment's settings."""
        self.choose_treatment(self.lake.choice.treatment)

    def move(self, key: str, value: float) -> None:
        self.lake.move(key, value)

    def choose_treatment(self, treatment: int) -> None:
        """It comes with its own settings, which a moved slider would otherwise hide."""
        now = self.lake.choice
        self._begin(Choice(now.experiment, treatment, now.replicate, now.seed))

    def choose_level(self, key: str, place: int) -> None:
        """Go to the treatment that differs from the present one in this swept key alone."""
        grid = self.lake.choice.experiment.grid
        places = self.places
        places[grid.keys.index(key)] = place
        self.choose_treatment(int(np.ravel_multi_index(places, grid.shape)))

    def choose(self, name: str, value: Any) -> None:
        """Change one field of the `Choice`."""
        choice = replace(self.lake.choice, **{name: value})
        if name == "plankton":  # Another model has other parameters.
            kept = {k: v for k, v in choice.sliders.items() if not k.startswith("plankton.")}
            choice = replace(choice, sliders=kept)
        self._begin(choice)

    def choose_trait(self, trait: str) -> None:
        self.chosen_trait = trait

    def choose_speed(self, steps: int) -> None:
        self.speed = steps

    def _begin(self, choice: Choice) -> None:
        self.lake = WatchedLake(choice)
        self.playing, self.failure = False, ""

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        """What is refused leaves the lake, the choices and the sliders as they were."""
        self.refusal = ""
        try:
            yield
        except (InputError, SimulationError) as error:
            self.refusal, self.refusals = str(error), self.refusals + 1

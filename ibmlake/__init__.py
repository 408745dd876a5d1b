"""Individual-based shallow lakes, replicated and set beside their ODE counterparts.

Submerged plants are individuals with heritable traits. They clear the water, and turbid water
harms them, so a lake can tip. An experiment runs many replicate lakes in each treatment, and
compares them with the differential equations that follow from the same rates. Time is in days.

To run an experiment:

- `load` reads and checks a built-in experiment, a TOML file or a dict, and gives an `Experiment`.
- `run` runs it, and gives a `Result` with tables, figures and an answer in plain sentences.
- `load_result` opens a stored result, and `replay` runs one of its lakes again in full detail.

To bring a model of your own:

- `PlantModel` declares a plant by its birth and death rates, with a `Parameter` for each setting.
- `PlanktonModel` declares the plankton's equations, with `State`, `Parameter` and `Output`.
- `WaterModel` declares water that sees the plants and sets the turbidity, with the same three.
- `LakeModel` and `Macrophyte` are the lake and its plants in Mesa, to step through or to subclass.

Bad input raises `InputError`, and a run that cannot go on raises `SimulationError`. These names
keep working in later versions. Anything that is imported from a submodule may change.

In a terminal, ``ibmlake list`` names the built-in experiments, and ``ibmlake parameters`` lists
every key that an experiment can set.

Examples
--------
Of 50 lakes, none loses all its plants at a low background turbidity, and all do at a high one.

>>> import ibmlake
>>> settings = {"seed": 1, "replicates": 50, "duration": 200, "counterparts": ["fixed"]}
>>> result = ibmlake.run({**settings, "sweep": {"turbidity.background": [2, 8]}}, quiet=True)
>>> result.outcomes[["turbidity.background", "extinct_share"]]
   turbidity.background  extinct_share
0                   2.0            0.0
1                   8.0            1.0
"""

import importlib
from typing import TYPE_CHECKING, Any

from ibmlake import sources  # noqa: F401 (it must see the files now)

if TYPE_CHECKING:
    from ibmlake.engines.agents.lake_model import LakeModel
    from ibmlake.engines.agents.macrophyte import Macrophyte
    from ibmlake.errors import InputError, SimulationError
    from ibmlake.experiment.experiment import Experiment
    from ibmlake.experiment.loading import load
    from ibmlake.model.parameter import Parameter
    from ibmlake.model.plankton.interface import Output, PlanktonModel, State
    from ibmlake.model.plants.interface import PlantModel
    from ibmlake.model.water.interface import WaterModel
    from ibmlake.study.replay import replay
    from ibmlake.study.result import Result, load_result
    from ibmlake.study.runner import run

__version__ = "0.3.0"
__all__ = [
    "Experiment",
    "InputError",
    "LakeModel",
    "Macrophyte",
    "Output",
    "Parameter",
    "PlanktonModel",
    "PlantModel",
    "Result",
    "SimulationError",
    "State",
    "WaterModel",
    "load",
    "load_result",
    "replay",
    "run",
]

# Each name is imported when it is first used, so that the command line starts at once.
_HOMES = {
    "engines.agents.macrophyte": ("Macrophyte",),
    "engines.agents.lake_model": ("LakeModel",),
    "errors": ("InputError", "SimulationError"),
    "experiment.experiment": ("Experiment",),
    "experiment.loading": ("load",),
    "model.parameter": ("Parameter",),
    "model.plankton.interface": ("Output", "PlanktonModel", "State"),
    "model.plants.interface": ("PlantModel",),
    "model.water.interface": ("WaterModel",),
    "study.replay": ("replay",),
    "study.result": ("Result", "load_result"),
    "study.runner": ("run",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"ibmlake.{home}"), name)
    raise AttributeError(f"module 'ibmlake' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

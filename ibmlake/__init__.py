"""Individual-based shallow lakes, replicated and set beside their ODE counterparts.

The names below are the public interface. Each is imported when first used, so that the command
line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ibmlake import sources  # noqa: F401 (it must see the files now)

if TYPE_CHECKING:
    from ibmlake.engines.agents import Macrophyte
    from ibmlake.engines.lake_model import LakeModel
    from ibmlake.errors import InputError, SimulationError
    from ibmlake.experiment.experiment import Experiment
    from ibmlake.experiment.loading import load
    from ibmlake.model.parameter import Parameter
    from ibmlake.model.plankton.interface import Output, PlanktonModel, State
    from ibmlake.model.plants.interface import PlantModel
    from ibmlake.study.replay import replay
    from ibmlake.study.result import Result, load_result
    from ibmlake.study.runner import run

__version__ = "0.2.0"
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
    "load",
    "load_result",
    "replay",
    "run",
]

_HOMES = {
    "engines.agents": ("Macrophyte",),
    "engines.lake_model": ("LakeModel",),
    "errors": ("InputError", "SimulationError"),
    "experiment.experiment": ("Experiment",),
    "experiment.loading": ("load",),
    "model.parameter": ("Parameter",),
    "model.plankton.interface": ("Output", "PlanktonModel", "State"),
    "model.plants.interface": ("PlantModel",),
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

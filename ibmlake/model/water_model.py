"""What a water model has to supply. Everything else is derived from this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ibmlake.model.parameter import Parameter
from ibmlake.model.plankton.interface import Output, State

FEATURES = ("density", "clearing", "turbidity", "day_of_year")
"""What a water model's `lake` has, before the plants' sums."""


@dataclass(frozen=True, kw_only=True, eq=False)
class WaterModel:
    """The water of your own lake: a system of ODEs that sees the plants, and sets the turbidity."""

    name: str
    states: Sequence[State] = ()
    parameters: Sequence[Parameter] = ()
    rates: Callable[[Any, Any, Any], tuple[float, ...]] | None = None
    turbidity: Callable[[Any, Any, Any], float] | None = None
    outputs: Sequence[Output] = ()
    source: str = ""
    assumptions: Sequence[str] = ()

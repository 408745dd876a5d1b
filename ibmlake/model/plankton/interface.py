"""What a plankton model has to supply. Everything else is derived from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from ibmlake.model.parameter import Parameter

Equations = Callable[[Any, Any], tuple[float, ...]]


@dataclass(frozen=True)
class State:
    """One state variable.

    A `closed` population has no inflow: its rate is proportional to itself, so once zero it stays
    zero. Say `closed=False` of anything that can rise from zero, such as a nutrient.
    """

    name: str
    initial: float
    _: KW_ONLY
    meaning: str
    unit: str = ""
    closed: bool = True


@dataclass(frozen=True)
class Output:
    """A quantity that follows from the state: `value(state, p)` returns one number."""

    name: str
    value: Callable[[Any, Any], float]
    _: KW_ONLY
    meaning: str
    unit: str = ""


def _no_defaults(values: Mapping[str, Any]) -> Mapping[str, float]:
    return {}


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanktonModel:
    """A system of ODEs, with the names by which it is coupled to the plants.

    `rates(state, p)` returns the tuple of rates of change per day. `state` unpacks in the order of
    `states`, and `p` has one attribute per parameter; one with `choices` arrives as the position
    of the chosen word. The function is compiled, so it may use arithmetic, `math` and other plain
    functions.

    `algae` names the states that shade the plants, `nutrients` the parameters that plants lower by
    uptake, and `refuges` the predation parameters that they lower by giving shelter.

    `defaults(values)` may replace defaults that depend on other settings. It receives the
    parameters by name and returns values by name, with "initial.X" for the start of state X.
    What the user sets still wins.
    """

    name: str
    states: Sequence[State]
    parameters: Sequence[Parameter]
    rates: Equations
    algae: Sequence[str]
    nutrients: Sequence[str] = ()
    refuges: Sequence[str] = ()
    outputs: Sequence[Output] = ()
    defaults: Callable[[Mapping[str, Any]], Mapping[str, float]] = field(default=_no_defaults)
    source: str = ""
    assumptions: Sequence[str] = ()

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter and every "initial.X": the defaults, overlaid with `given`."""
        values = {parameter.name: parameter.default for parameter in self.parameters}
        values |= {f"initial.{state.name}": state.initial for state in self.states}
        return {**values, **self.defaults({**values, **given}), **given}

    def numbers(self, settings: Mapping[str, Any]) -> list[float]:
        """The parameters in declared order, as `rates` receives them."""
        return [parameter.as_number(settings[parameter.name]) for parameter in self.parameters]

    def start(self, settings: Mapping[str, Any]) -> list[float]:
        """The initial state."""
        return [float(settings[f"initial.{state.name}"]) for state in self.states]

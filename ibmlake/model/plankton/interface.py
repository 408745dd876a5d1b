"""What a plankton model has to supply. Everything else is derived from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from ibmlake.model.parameter import Parameter

Equations = Callable[[Any, Any], tuple[float, ...]]


@dataclass(frozen=True)
class State:
    """The declaration of one state of a `PlanktonModel` or a `WaterModel`. None may be negative.

    Parameters
    ----------
    name : str
        Its name in the tables, and as an attribute of ``lake`` in a plant's rates.
    initial : float
        Its value at time 0, unless the experiment sets ``plankton.initial.NAME`` or
        ``water.initial.NAME``.
    meaning : str
        What it is, in a few words.
    unit : str, optional
        Its unit, such as ``"mg/L"``. It labels the figures, and nothing is converted.
    closed : bool, default True
        Whether it is a population without inflow, whose rate is proportional to itself, so that
        once it is zero it stays zero. Give ``False`` for anything that can rise from zero, such as
        a nutrient.
    """

    name: str
    initial: float
    _: KW_ONLY
    meaning: str
    unit: str = ""
    closed: bool = True


@dataclass(frozen=True)
class Output:
    """A recorded quantity that follows from the state of a `PlanktonModel` or `WaterModel`.

    Parameters
    ----------
    name : str
        Its name in the tables.
    value : callable
        Returns one number. It gets the same arguments as the model's rates, and is compiled as they
        are: ``value(state, p)`` for plankton, and ``value(state, lake, p)`` for a water model.
    meaning : str
        What it is, in a few words.
    unit : str, optional
        Its unit. It labels the figures, and nothing is converted.
    """

    name: str
    value: Callable[..., float]
    _: KW_ONLY
    meaning: str
    unit: str = ""


def _no_defaults(values: Mapping[str, Any]) -> Mapping[str, float]:
    return {}


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanktonModel:
    """A plankton model of your own: a system of ODEs, and the names that couple it to the plants.

    Give it, or the name of a file that defines it as ``MODEL``, as the key ``plankton.model``. Its
    rates are compiled, so they may use arithmetic, ``math`` and other plain functions.

    The model is checked when an experiment loads it, and a mistake then raises `InputError`.

    Parameters
    ----------
    name : str
        What the model is called in messages and reports.
    states : sequence of State
        The state variables, of which there must be at least one.
    parameters : sequence of Parameter
        Each becomes a key under ``[plankton]``, and an attribute of ``p``. Give at least one.
    rates : callable
        ``rates(state, p)`` returns a tuple with each state's rate of change, in its unit per day.
        Both ``state`` and that tuple are in the order of `states`.
    algae : sequence of str
        The names of the states that shade the plants. Their sum, times
        ``coupling.algal_shading``, adds to the turbidity that the water tends to.
    nutrients : sequence of str, optional
        The names of the parameters that plants lower by taking up nutrients.
    refuges : sequence of str, optional
        The names of the parameters of predation that plants lower by giving shelter.
    outputs : sequence of Output, optional
        Further quantities to record.
    defaults : callable, optional
        ``defaults(values)`` gives the defaults that depend on other settings. It gets the
        parameters by name and returns values by name, with ``"initial.X"`` for the start of the
        state X. What the experiment sets still wins.
    source : str, optional
        Where the model comes from. The report prints it.
    assumptions : sequence of str, optional
        What the model takes for granted, in sentences that the report prints.

    Examples
    --------
    Algae that grow logistically end at their capacity, in a lake without plants.

    >>> import ibmlake
    >>> def rates(state, p):
    ...     (A,) = state
    ...     return (0.5 * A * (1 - A / p.K),)
    >>> model = ibmlake.PlanktonModel(
    ...     name="logistic",
    ...     states=[ibmlake.State("A", 1.0, unit="mg/L", meaning="algae")],
    ...     parameters=[ibmlake.Parameter("K", 4.0, unit="mg/L", meaning="capacity", above=0)],
    ...     rates=rates,
    ...     algae=["A"],
    ...     nutrients=["K"],
    ... )
    >>> settings = {"kind": "ode", "plankton.model": model, "macrophytes.initial_count": 0}
    >>> round(ibmlake.run(settings, quiet=True).final["A"].item(), 3)
    4.0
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

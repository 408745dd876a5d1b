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
    """The water of your own lake: a system of ODEs that sees the plants, and sets the turbidity.

    Give it, or the name of a file that defines it as ``MODEL``, as the key ``water.model``. A lake
    has a water model or a plankton model, and not both. Its functions are compiled, so they may use
    arithmetic, ``math`` and other plain functions.

    Each function takes ``(state, lake, p)``. ``state`` is a tuple in the order of `states`, and
    ``p`` has an attribute for each parameter. ``lake`` has, for the whole lake, ``density`` (the
    plants divided by K), ``clearing`` (the same, with each plant counted by its clearing), the
    plants' sums by name, ``turbidity``, and ``day_of_year`` (from 0 on 1 January).

    The model is checked when an experiment loads it, and a mistake then raises `InputError`.

    Parameters
    ----------
    name : str
        What the model is called in messages and reports.
    states : sequence of State, optional
        The state variables. Plants read them as ``lake.NAME``, and events can change them.
    parameters : sequence of Parameter, optional
        Each becomes a key under ``[water]``, and an attribute of ``p``.
    rates : callable, optional
        Returns a tuple with each state's rate of change, in its unit per day. A model without
        states has none.
    turbidity : callable, optional
        Returns the turbidity that the water tends to, which must be above 0. The lake then has no
        keys ``turbidity.background`` and ``turbidity.half_saturation``.
    outputs : sequence of Output, optional
        Further quantities to record.
    source : str, optional
        Where the model comes from. The report prints it.
    assumptions : sequence of str, optional
        What the model takes for granted, in sentences that the report prints.

    Examples
    --------
    Silt flows in and settles, and settles faster among plants. In a bare lake it comes to 4 mg/L.

    >>> import ibmlake
    >>> def rates(state, lake, p):
    ...     (silt,) = state
    ...     return (p.inflow - 0.25 * (1 + 4 * lake.density) * silt,)
    >>> def turbidity(state, lake, p):
    ...     return 0.5 + 0.5 * state[0]
    >>> model = ibmlake.WaterModel(
    ...     name="silty",
    ...     states=[ibmlake.State("silt", 1.0, unit="mg/L", meaning="silt", closed=False)],
    ...     parameters=[ibmlake.Parameter("inflow", 1.0, unit="mg/L/d", meaning="inflow of silt")],
    ...     rates=rates,
    ...     turbidity=turbidity,
    ... )
    >>> settings = {"kind": "ode", "water.model": model, "macrophytes.initial_count": 0}
    >>> ibmlake.run(settings, quiet=True).final[["silt", "turbidity"]].round(2)
       silt  turbidity
    0   4.0        2.5
    """

    name: str
    states: Sequence[State] = ()
    parameters: Sequence[Parameter] = ()
    rates: Callable[[Any, Any, Any], tuple[float, ...]] | None = None
    turbidity: Callable[[Any, Any, Any], float] | None = None
    outputs: Sequence[Output] = ()
    source: str = ""
    assumptions: Sequence[str] = ()

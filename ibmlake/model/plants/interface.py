"""What a plant model has to supply. Everything else is derived from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ibmlake.model.parameter import Parameter


@dataclass(frozen=True, kw_only=True, eq=False)
class PlantModel:
    """A plant of your own, declared by its traits and its birth and death rates.

    The agents, the compiled engine, every ODE and the bifurcation analysis follow from it. Give it,
    or the name of a file that defines it as ``MODEL``, as the key ``macrophytes.model``. Its
    functions are compiled, so they may use arithmetic, ``math`` and other plain functions.

    The model is checked when an experiment loads it, and a mistake then raises `InputError`.

    Parameters
    ----------
    name : str
        What the model is called in messages and reports.
    traits : sequence of str
        The names of the heritable traits. Each gets a table ``[traits.NAME]``.
    parameters : sequence of Parameter, optional
        Each becomes a key under ``[macrophytes]``, and an attribute of ``p``.
    rates : callable
        ``rates(z, lake, p)`` returns one plant's birth rate and death rate, per day. Both must
        be finite and at least 0. ``z`` has an attribute for each trait, and ``p`` one for each
        parameter.
        ``lake`` has ``density`` (the plants of this zone divided by its capacity), ``turbidity``,
        ``depth`` (m), ``light_depth`` (the depth to the power ``bed.exponent``), the states of the
        plankton or water model by name, and the `sums` of every species' model.
    sums : mapping of str to callable, optional
        For each name and function ``f``, ``lake.NAME`` is the sum of ``f(z, p)`` over the plants of
        this zone, divided by its capacity. This lets a plant's rates depend on the traits of the
        others. Each sum over the whole lake, divided by K, is also recorded as a variable.
    clearing : callable, optional
        ``clearing(z, p)`` is the number of plants that this one counts as in clearing the water.
        It is 1 by default.
    express : callable, optional
        ``express(z, p)`` works out at birth what would be slow to compute in every step. `rates`
        then gets its result (a number, a tuple or a named tuple) in place of ``z``. It is no
        memory, since it is worked out again for all plants when a parameter changes.
    trait_parameters : sequence of Parameter, optional
        Parameters that every trait has, as keys under ``[traits.NAME]`` and as ``p.NAME.KEY``.
    optional_traits : sequence of str, optional
        Traits that exist only if the experiment has their table. Otherwise they are 0.
    source : str, optional
        Where the model comes from. The report prints it.
    assumptions : sequence of str, optional
        What the model takes for granted, in sentences that the report prints.

    Examples
    --------
    >>> import math
    >>> import ibmlake
    >>> def rates(z, lake, p):
    ...     birth = 0.2 * math.exp(-0.2 * z.defence)
    ...     return birth, 0.1 * lake.density + p.grazing * math.exp(-z.defence)
    >>> grazing = ibmlake.Parameter("grazing", 0.1, unit="1/d", meaning="deaths by waterfowl")
    >>> model = ibmlake.PlantModel(
    ...     name="grazed", traits=["defence"], parameters=[grazing], rates=rates
    ... )
    >>> ibmlake.load({"macrophytes.model": model}).variables
    ['population', 'turbidity', 'defence_mean', 'defence_sd']
    """

    name: str
    traits: Sequence[str]
    parameters: Sequence[Parameter] = ()
    rates: Callable[[Any, Any, Any], tuple[float, float]]
    sums: Mapping[str, Callable[[Any, Any], float]] = field(default_factory=dict)
    clearing: Callable[[Any, Any], float] | None = None
    express: Callable[[Any, Any], Any] | None = None
    trait_parameters: Sequence[Parameter] = ()
    optional_traits: Sequence[str] = ()
    source: str = ""
    assumptions: Sequence[str] = ()

    @property
    def all_traits(self) -> tuple[str, ...]:
        """A trait's position here numbers its random draws, so add new traits at the end."""
        return (*self.traits, *self.optional_traits)

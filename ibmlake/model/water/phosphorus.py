"""Phosphorus in the water and in the top of the sediment. Plants hold some, and calm the bottom.

    d pool/dt     = load - flushing P - settled + released
    d sediment/dt = settled - released - burial sediment

The pool is what the water and the plants hold together, so that random births and deaths neither
make nor lose any phosphorus. P is the part of it in the water, per m3. The equations are ibmlake's
own, and every parameter is assumed.
"""

from typing import Any

from ibmlake.model.parameter import Parameter
from ibmlake.model.plankton.interface import Output, State
from ibmlake.model.water.interface import WaterModel


def in_plants(state: Any, lake: Any, p: Any) -> Any:
    """mg/m2. The plants cannot hold more than the pool."""
    return min(p.plant_content * lake.density, state[0])


def in_water(state: Any, lake: Any, p: Any) -> Any:
    """mg/m3."""
    return (state[0] - in_plants(state, lake, p)) / p.mean_depth


def calming(lake: Any, p: Any) -> Any:
    """The factor by which plants divide the release and the particles."""
    return 1 + lake.clearing / p.half_cover


def rates(state: Any, lake: Any, p: Any) -> tuple[float, float]:
    _, sediment = state
    water = in_water(state, lake, p)
    settled = p.settling * water + p.litter * in_plants(state, lake, p)
    released = p.release * sediment / calming(lake, p)
    return (
        p.load - p.flushing * water - settled + released,
        settled - released - p.burial * sediment,
    )


def turbidity(state: Any, lake: Any, p: Any) -> Any:
    """The attenuation of light, per m, that the water tends to."""
    particles = p.stirred + p.algal * in_water(state, lake, p)
    return p.clear_water + particles / calming(lake, p)


def secchi_depth(state: Any, lake: Any, p: Any) -> Any:
    """m. It follows from the present turbidity, and has no effect on the lake."""
    return p.secchi_factor / lake.turbidity


# fmt: off
MODEL = WaterModel(
    name="phosphorus",
    states=[
        State("pool", 150, unit="mg/m2", meaning="P in the water and the plants", closed=False),
        State("sediment", 3000, unit="mg/m2", meaning="P in the active sediment", closed=False),
    ],
    rates=rates,
    turbidity=turbidity,
    outputs=[
        Output("secchi_depth", secchi_depth, unit="m", meaning="Secchi depth"),
        Output("total_P", in_water, unit="mg/m3", meaning="P in the water"),
    ],
    parameters=[
        Parameter("load", 1.5, unit="mg/m2/d", span=(0, 8), meaning="phosphorus load"),
        Parameter("mean_depth", 2.0, unit="m", above=0, meaning="mean depth"),
        Parameter("flushing", 0.02, unit="m/d", span=(0, 0.1), meaning="outflow"),
        Parameter("settling", 0.05, unit="m/d", meaning="speed at which P settles"),
        Parameter("release", 0.0006, unit="1/d", span=(0, 0.003),
                  meaning="release from a bare sediment"),
        Parameter("burial", 0.0001, unit="1/d", meaning="burial in the deep sediment"),
        Parameter("plant_content", 100.0, unit="mg/m2", meaning="P in the plants at full density"),
        Parameter("litter", 0.005, unit="1/d", meaning="loss of the plants' P to the sediment"),
        Parameter("half_cover", 0.3, above=0, meaning="density that halves release and particles"),
        Parameter("clear_water", 0.5, unit="1/m", above=0, meaning="attenuation without particles"),
        Parameter("stirred", 0.5, unit="1/m", meaning="attenuation by sediment over a bare bed"),
        Parameter("algal", 0.025, unit="m2/mg", meaning="attenuation by algae for each mg P/m3"),
        Parameter("secchi_factor", 1.7, above=0, meaning="Secchi depth times attenuation"),
    ],
    assumptions=[
        "The equations of the phosphorus model are ibmlake's own. All its default parameters are "
        "assumed, and none is fitted to a lake.",
        "The turbidity is the attenuation of light, per m. The Secchi depth is water.secchi_factor "
        "divided by it, and may exceed the depth of the lake.",
        "The water is mixed, and only phosphorus limits the algae. Plants hold phosphorus, but a "
        "lack of it does not slow them.",
    ],
)
# fmt: on

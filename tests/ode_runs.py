"""Small ODE experiments for tests."""

import ibmlake

# X grows without bound before day 10 if a > 0.1, which no solver can follow.
EXPLOSIVE = """
from ibmlake import Parameter, PlanktonModel, State

MODEL = PlanktonModel(
    name="explosive",
    states=[State("X", 1.0, meaning="algae")],
    parameters=[Parameter("a", 0.0, meaning="self-reinforcement")],
    rates=lambda state, p: (p.a * state[0] * state[0],),
    algae=["X"],
)
"""


def run(base=None, settings=None, *, workers=1, **more):
    """A built-in experiment, or by default the plant lake, with dotted settings laid over it."""
    experiment = ibmlake.load(base or {"kind": "ode"}, {**(settings or {}), **more})
    return ibmlake.run(experiment, workers=workers, quiet=True)


def alone(model, parameters=None, **more):
    """A plankton model in a lake without plants."""
    plankton = {"model": model, **(parameters or {})}
    return {"kind": "ode", "macrophytes": {"initial_count": 0}, "plankton": plankton, **more}


def statistic(result, column, names, treatment=0):
    own = result.window[result.window["treatment"] == treatment]
    return own.set_index("variable").loc[list(names), column].to_numpy()

"""When a manager's rule acts."""

import math
from typing import Any


def in_steps(every: float | None, dt: float) -> float:
    """The fewest steps between two actions while the condition holds."""
    return math.ceil(every / dt * (1 - 1e-11)) if every else math.inf


def is_due(holds: Any, held: Any, waited: Any, every: Any) -> Any:
    """Whether a rule acts at this check. Arrays are judged element by element.

    It acts when its condition `holds` and had not `held` at the last check, which may be the one
    just after an action. It acts again once it has `waited` for `every` steps since its last
    action.
    """
    return holds & ((held == 0) | (waited >= every))

"""Every table that a result can have, with the meaning and the unit of each column.

The manual's reference is generated from `TABLES`, and the tests hold real runs to it. A released
column is never renamed or taken away, and a new one goes last.
"""

from ibmlake.schema import (
    calibration,
    ensemble,
    equilibria,
    events,
    evolution,
    key_results,
    ode,
    risk,
    sensitivity,
)
from ibmlake.schema.table import Table

_MODULES = (
    *(key_results, ensemble, events, evolution, ode),
    *(equilibria, risk, sensitivity, calibration),
)
TABLES = tuple(
    declared
    for module in _MODULES
    for declared in vars(module).values()
    if isinstance(declared, Table)
)


def tables_of(kind: str) -> dict[str, Table]:
    """By name, the tables that an experiment of this kind can give."""
    return {table.name: table for table in TABLES if kind in table.kinds}


def quantities_of(kind: str) -> dict[str, str]:
    """By name, the meaning of each quantity that this kind can have in `key_results`."""
    return {
        name: meaning
        for module in _MODULES
        for kinds, meanings in getattr(module, "QUANTITIES", {}).items()
        if kind in kinds
        for name, meaning in meanings.items()
    }

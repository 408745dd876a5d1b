"""Settings that cannot be edited, so that an experiment stays what was checked."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np


class FrozenDict(dict[str, Any]):
    """A read-only copy of a mapping, and of the tables and arrays in it. It can be pickled."""

    def __init__(self, mapping: Mapping[str, Any]) -> None:
        super().__init__({key: frozen(value) for key, value in mapping.items()})

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(
            "An experiment cannot be changed. Make another with ibmlake.load(experiment, settings)."
        )

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse


def frozen(value: Any) -> Any:
    """The value, or a read-only copy of one that could be edited."""
    if isinstance(value, Mapping):
        return FrozenDict(value)
    if isinstance(value, np.ndarray) and value.flags.writeable:
        value = value.copy()
        value.flags.writeable = False
    elif isinstance(value, tuple) and value and isinstance(value[0], Mapping):
        return tuple(map(frozen, value))
    return value

"""What an experiment needs to know of its kind, and how the kind is found by its name.

The kinds lie a layer above, one module each. One is imported only when it is asked for.
"""

import importlib
import importlib.util
import pkgutil
from collections.abc import Callable, Collection, Container, Iterable, Mapping
from typing import TYPE_CHECKING, Protocol

from ibmlake.model.parameter import Parameter

if TYPE_CHECKING:
    from ibmlake.experiment.dotted import Settings
    from ibmlake.experiment.sweep import Grid, Ranges, Sample
    from ibmlake.experiment.treatment import Treatment

_PACKAGE = "ibmlake.study.kinds"


class Kind(Protocol):
    """The part of `study.kinds.Kind` that loading uses. Each member is explained there."""

    @property
    def keys(self) -> Mapping[str, Parameter]: ...
    @property
    def has_ranges(self) -> bool: ...
    @property
    def axes(self) -> Collection[str]: ...
    @property
    def has_individuals(self) -> bool: ...
    @property
    def uses(self) -> Collection[str]: ...
    @property
    def variant(self) -> Callable[["Treatment"], "Kind | None"]: ...
    @property
    def draws_samples(self) -> bool: ...
    @property
    def design(self) -> Callable[["Settings", "Grid", "Ranges"], "Grid | Sample"]: ...
    @property
    def check_treatment(self) -> Callable[["Treatment", int], None]: ...
    @property
    def remarks(self) -> Callable[["Treatment"], Iterable[str]]: ...


def _names() -> tuple[str, ...]:
    package = importlib.util.find_spec(_PACKAGE)
    assert package is not None
    return tuple(module.name for module in pkgutil.iter_modules(package.submodule_search_locations))


KINDS = _names()
_RANGES = tuple(f"{name}.ranges." for name in KINDS)


def kind_named(name: str) -> Kind:
    kind: Kind = importlib.import_module(f"{_PACKAGE}.{name}").KIND
    return kind


def kinds_in(keys: Iterable[str]) -> list[str]:
    """The kinds in whose tables some of these keys stand."""
    tables = {key.partition(".")[0] for key in keys if "." in key}
    return [name for name in KINDS if name in tables]


def kind_parameter(key: str) -> Parameter | None:
    """The declaration of a key in a kind's own table, if it is one."""
    return next((kind_named(name).keys.get(key) for name in kinds_in([key])), None)


def is_range(key: str) -> bool:
    """Whether the key stands in the `ranges` of a kind's table."""
    return key.startswith(_RANGES)


def has_range(settings: Container[str], kind: str, key: str) -> bool:
    """Whether this kind of study draws or fits the key, so that its own value is not used."""
    return any(f"{kind}.ranges.{key}{part}" in settings for part in ("", ".scale"))

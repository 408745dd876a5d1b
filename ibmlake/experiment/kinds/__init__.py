"""The kinds of experiment: one module each, named for its kind, with a `KIND` in it."""

import importlib
import pkgutil
from collections.abc import Callable, Collection, Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ibmlake.model.parameter import Parameter

if TYPE_CHECKING:
    from ibmlake.experiment.design.sweep import Grid, Ranges, Sample
    from ibmlake.experiment.keys.dotted import Settings
    from ibmlake.experiment.treatment import Treatment


@dataclass(frozen=True, kw_only=True)
class Kind:
    """All in which the kinds differ while an experiment is loaded."""

    keys: Mapping[str, Parameter] = field(default_factory=dict)
    """The declarations of its own table, which is named after it, by dotted key."""
    has_ranges: bool = False
    """Whether that table has `ranges`, from keys of the model to their two ends."""
    axes: Collection[str] = ()
    """Those of its keys that name keys of the model, which it varies within one treatment."""
    has_individuals: bool = False
    """Whether it runs individuals."""
    draws_samples: bool = False
    """Whether it depends on the seed even without individuals or weather."""
    variant: Callable[["Treatment"], "Kind | None"] = lambda treatment: None
    """What takes its place under some settings, as for the ODE in random weather."""
    uses: Collection[str] = ()
    """The topics of `checks.unused` that it acts on. A setting of any other gets a note."""
    design: Callable[["Settings", "Grid", "Ranges"], "Grid | Sample"] = (
        lambda settings, grid, ranges: grid
    )
    """The treatments, from the checked settings, the sweep and its ranges."""
    check_treatment: Callable[["Treatment", int], None] = lambda treatment, treatments: None
    """Raises an InputError if it cannot run this treatment, as one of so many."""
    remarks: Callable[["Treatment"], Iterable[str]] = lambda treatment: ()
    """Notes on settings that will not do what they seem to."""


KINDS = tuple(module.name for module in pkgutil.iter_modules(__path__))
_RANGES = tuple(f"{name}.ranges." for name in KINDS)


def kind_named(name: str) -> Kind:
    kind: Kind = importlib.import_module(f"{__name__}.{name}").KIND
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

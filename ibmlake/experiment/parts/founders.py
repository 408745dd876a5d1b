"""The founders of one trait, from the keys that describe them.

There are three ways to do so: a beta distribution, a normal one, and measured values. Where a
species, a scenario or a changed setting switches to another way and gives only half of it, the
other half comes from the founders that it replaces.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any

from ibmlake.experiment.keys import conflicting_keys, shared_key
from ibmlake.model.declarations import TRAIT
from ibmlake.model.founders import Beta, Founders, Measured, Normal

_BETA, _NORMAL = ("initial_range", "initial_shape"), ("initial_mean", "initial_sd")
_MEASURED = ("founders.values", "founders.rows")
_DEFAULTS = {parameter.name: parameter.default for parameter in TRAIT}
_KEY = re.compile(
    rf"((?:species\.[^.]+\.)?traits\.[^.]+)\.({'|'.join([*_BETA, *_NORMAL])}|founders\..+)"
)
_HALVES = {"initial_sd"}, {"initial_mean"}, {"initial_shape"}


def described(settings: Mapping[str, Any], table: str) -> dict[str, Any]:
    """What a table such as `traits.shade` or `species.chara.traits.shade` says of its founders."""
    names = (*_BETA, *_NORMAL, *_MEASURED)
    return {name: settings[f"{table}.{name}"] for name in names if f"{table}.{name}" in settings}


def founders_of(settings: Mapping[str, Any], table: str) -> Founders:
    """A species takes what its own table leaves open from the shared one."""
    own, shared = described(settings, table), shared_key(table)
    if shared == table:
        return _distribution(own)
    inherited = described(settings, shared)
    if not own:
        return _distribution(inherited)
    same_way = _BETA if own.keys() & _BETA else _NORMAL if own.keys() & _NORMAL else ()
    inherited = {name: value for name, value in inherited.items() if name in same_way}
    given = inherited | own
    return _distribution(given | _other_half(given.keys(), founders_of(settings, shared)))


def switched(before: Collection[str], changes: Collection[str]) -> dict[str, set[str]]:
    """The tables that the changes switch to half of another way, with the names that they give."""
    names: dict[str, set[str]] = {}
    for key in changes:
        if (found := _KEY.fullmatch(key)) and conflicting_keys(key, before):
            names.setdefault(found[1], set()).add(found[2])
    return {table: given for table, given in names.items() if given in _HALVES}


def carried_over(before: Mapping[str, Any], changes: Collection[str]) -> dict[str, Any]:
    """The settings that keep of the earlier founders what the changed keys do not speak of."""
    return {
        f"{table}.{name}": value
        for table, names in switched(before, changes).items()
        for name, value in _other_half(
            names, founders_of(before, table), always=table != shared_key(table)
        ).items()
    }


def _other_half(names: Collection[str], earlier: Founders, always: bool = False) -> dict[str, Any]:
    """A mean of 0 is left unsaid, unless `always`, where a species would inherit another."""
    if set(names) == {"initial_mean"}:
        return {"initial_sd": earlier.sd}
    mean = earlier.mean if abs(earlier.mean) > 1e-12 * earlier.sd else 0.0
    if set(names) == {"initial_sd"} and (mean or always):
        return {"initial_mean": mean}
    if set(names) == {"initial_shape"} and (mean or always):
        return {"initial_range": tuple(mean + end for end in _DEFAULTS["initial_range"])}
    return {}


def _distribution(given: Mapping[str, Any]) -> Founders:
    for name in _MEASURED:
        if name in given:
            return Measured(given[name], in_rows=name == "founders.rows")
    given = {**_DEFAULTS, **given}
    if given["initial_sd"] is not None:
        return Normal(given["initial_mean"] or 0.0, given["initial_sd"])
    shape = given["initial_shape"]
    a, b = shape if isinstance(shape, tuple) else (shape, shape)
    low, high = given["initial_range"]
    return Beta(low, high, a, b)

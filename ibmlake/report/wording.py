"""Numbers, variables and settings as they stand in a sentence."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ibmlake.analysis import regions
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.pooling import is_pooled
from ibmlake.experiment.collapse import DENSITY
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys import shared_key
from ibmlake.experiment.scenarios import SCENARIO
from ibmlake.experiment.sweep import cell
from ibmlake.report import labels
from ibmlake.report.terminal import printable

BRACKETS = "Brackets give 95 % confidence intervals."
FEW = 3
"""So many treatments each get a sentence. More are summed up."""
LINE = 8
"""So many values along one key can stand in one sentence."""
_MOST_BLOCKS = 6
_MOST_VALUES = 12


def listed(parts: Iterable[str], last: str = "and") -> str:
    *others, final = parts
    return f"{', '.join(others)} {last} {final}" if others else final


def sentence(*parts: str) -> str:
    """The parts that are not empty, joined by commas. A symbol at the start keeps its case."""
    text = ", ".join(filter(None, parts))
    return (text[0].upper() + text[1:] if re.match(r"[a-z]{2}", text) else text) + "."


def number(value: float, digits: int = 3) -> str:
    """The value with so many significant digits. A large one is written out in full."""
    whole = 10 ** (digits - 1) <= abs(value) < 1e12
    return f"{value:,.0f}" if whole else f"{value + 0.0:.{digits}g}"


def day(experiment: Experiment, time: float | Estimate) -> str:
    """Such as "day 32 [30, 38]", or with a calendar the dates."""
    found = time if isinstance(time, Estimate) else Estimate(time)
    if experiment["start"]:
        return estimate(found, lambda value: labels.day(experiment, value))
    return f"day {estimate(found, '{:,.10g}'.format)}"


def duration(experiment: Experiment) -> str:
    return f"{experiment['duration']:,.12g} days"


def estimate(found: Estimate, show: Callable[[float], str] = number, unit: str = "") -> str:
    """Such as "41 % [38, 44]". An interval that is missing or has no width is left out."""
    known = not math.isnan(found.high - found.low) and found.low < found.high
    if show is number and known:  # with as many digits as tell the two ends apart
        apart = (d for d in (3, 4, 5) if number(found.low, d) != number(found.high, d))
        show = partial(number, digits=next(apart, 6))
    return show(found.value) + unit + (f" [{show(found.low)}, {show(found.high)}]" if known else "")


def percent(share: Estimate) -> str:
    return estimate(share, _percent, " %")


def _percent(share: float) -> str:
    """Never rounds some to none or to all."""
    rest = min(share, 1 - share)
    digits = math.ceil(-math.log10(100 * rest)) if 1e-12 < rest < 0.0095 else 0
    return f"{100 * share:.{digits}f}"


def variable(experiment: Experiment, name: str) -> str:
    if name == "extinct_share":
        return "share of lakes without plants"
    return _unescaped(labels.state(experiment, name))


def key(experiment: Experiment, dotted: str) -> str:
    """The name of a setting, as the figures have it."""
    return _unescaped(labels.words(experiment, dotted)).replace(" from day ", " after day ")


def unit(experiment: Experiment, dotted: str) -> str:
    return _unescaped(labels.unit(experiment, dotted))


def _unescaped(label: str) -> str:
    return label.replace(labels.plain("$"), "$").lstrip()


def explained(
    experiment: Experiment, keys: Iterable[str], *, with_unit: Collection[str] = ()
) -> str:
    """The units of these keys, and what their declarations add on how to read a value.

    The keys in `with_unit` have been given with their units already.
    """
    units, notes = [], []
    for dotted in dict.fromkeys(keys):
        name, measure = key(experiment, dotted), unit(experiment, dotted)
        if measure and measure != "plants" and dotted not in with_unit:
            units.append(f"{name} {'' if measure.startswith('per ') else 'in '}{measure}")
        declared = experiment.example.declared.get(shared_key(dotted))
        reading = declared.meaning.partition("; ")[2] if declared else ""
        # One such as "0 is a lake without plants" needs that value among the treatments.
        values = map(partial(level, experiment, dotted), experiment.sweep.levels.get(dotted, ()))
        if reading.replace("'", "").startswith(
            ("larger ", "higher ", *(f"{value} is " for value in values))
        ):
            notes.append(f"For {name}, {reading}.")
    return spaced(f"Units: {', '.join(units)}." * bool(units), *notes)


def level(experiment: Experiment, dotted: str, value: Any) -> str:
    if word := labels.label(experiment, dotted).word(value):
        return printable(word)
    if labels.is_dated(experiment, dotted):
        return labels.day(experiment, value)
    if isinstance(value, Mapping):
        return f"({cell(value)})"
    return number(value, 4) if isinstance(value, float) else printable(str(cell(value)))


def at(experiment: Experiment, treatment: int, *, without: Iterable[str] = ()) -> str:
    """Such as "with varied founders at capacity = 50", and nothing if no key sets it apart."""
    sweep = experiment.sweep
    phrases: dict[str, list[str]] = {"in scenario": [], "with": [], "at": []}
    for dotted, value in sweep.values(int(treatment)).items():
        if dotted in without or len(sweep.levels[dotted]) == 1:
            continue
        label, shown = labels.label(experiment, dotted), level(experiment, dotted, value)
        if dotted == SCENARIO:
            phrases["in scenario"].append(f"'{shown}'")
        elif label.name and label.word(value):
            phrases["with"].append(f"{shown} {key(experiment, dotted)}")
        else:
            phrases["at"].append(f"{key(experiment, dotted)} = {shown}")
    return " ".join(f"{opening} {listed(parts)}" for opening, parts in phrases.items() if parts)


def collapse(experiment: Experiment) -> str:
    """The sentence that says what counts as a collapse."""
    definition = experiment.example.collapse
    side, threshold = "above" if definition.sign > 0 else "below", definition.thresholds[1]
    recovery = f"{100 * threshold:g} %" if definition.variable == DENSITY else f"{threshold:g}"
    return f"A lake collapses when its {definition.describe()}, and recovers {side} {recovery}."


def along(experiment: Experiment, dotted: str, said: Mapping[int, str]) -> list[str]:
    """Such as "4 at capacity = 50" and "7 at 100", for treatments that differ in this key."""
    values = [level(experiment, dotted, experiment.grid.values(index)[dotted]) for index in said]
    values[0] = f"{key(experiment, dotted)} = {values[0]}"
    return [f"{text} at {value}" for text, value in zip(said.values(), values, strict=True)]


def each(experiment: Experiment, found: Mapping[int, Estimate], said: Mapping[int, str]) -> str:
    """All of a few treatments, or else the lowest and the highest."""
    if len(set(said.values())) == 1 and len(said) == len(experiment):
        return next(iter(said.values()))
    ends = min(found, key=found.__getitem__), max(found, key=found.__getitem__)
    if len(found) <= FEW:
        return listed(spaced(said[index], at(experiment, index)) for index in found)
    return "from " + " to ".join(f"{said[index]} ({at(experiment, index)})" for index in ends)


def changing(experiment: Experiment, dotted: str, baseline: int, treatment: int) -> str:
    values = (experiment.grid.values(index)[dotted] for index in (baseline, treatment))
    first, other = (level(experiment, dotted, value) for value in values)
    if dotted == SCENARIO:
        return f"going from scenario '{first}' to '{other}'"
    return f"changing {key(experiment, dotted)} from {first} to {other}"


def spaced(*parts: str) -> str:
    return " ".join(filter(None, parts))


def is_simple(experiment: Experiment, treatments: Iterable[int]) -> bool:
    """Whether `where` can name these treatments exactly."""
    blocks = regions.blocks(experiment.grid, treatments)
    if is_pooled(experiment) and any(len(b[SCENARIO]) < len(experiment.scenarios) for b in blocks):
        return False  # the names of a few among so many would say nothing
    return len(blocks) <= _MOST_BLOCKS


def where(experiment: Experiment, treatments: Iterable[int]) -> str:
    """Names some treatments of a sweep: exactly if that is short, and else by count and extent."""
    grid, chosen = experiment.grid, list(treatments)
    if len(chosen) == grid.size:
        return "in every treatment" * (grid.size > 1)
    if is_simple(experiment, chosen):
        parts = [_block(experiment, block) for block in regions.blocks(grid, chosen)]
        main = f"{key(experiment, grid.main_key)} = "
        if grid.main_key in grid.numeric and any(part.startswith(main) for part in parts):
            every = f"every {key(experiment, grid.main_key)} tried with "
            parts = [every * (not part.startswith(main)) + part for part in parts]
        pairs = zip(parts, ["", *parts], strict=False)  # a run of blocks names the main key once
        parts = [part.removeprefix(main * before.startswith(main)) for part, before in pairs]
        *others, last = (f"at {part}" for part in parts)
        return "; ".join([*others, "and " * bool(others) + last])
    extent = _block(experiment, regions.hull(grid, chosen))
    return f"in {len(chosen):,} {of_all(experiment)}" + f", all at {extent}" * bool(extent)


def of_all(experiment: Experiment) -> str:
    """Such as "of the 40 treatments"."""
    noun = "scenarios" if experiment.grid.keys == [SCENARIO] else "treatments"
    return f"of the {len(experiment):,} {noun}"


def left_out(experiment: Experiment, treatments: Iterable[int]) -> str:
    """The values of the keys, other than the main one, that none of these treatments has."""
    grid, parts = experiment.grid, []
    for dotted, places in regions.hull(grid, treatments).items():
        values = (value for p, value in enumerate(grid.levels[dotted]) if p not in places)
        absent = [level(experiment, dotted, value) for value in values]
        if 0 < len(absent) <= FEW and dotted != grid.main_key:
            parts.append(f"{key(experiment, dotted)} = {listed(absent, 'or')}")
    return ", or ".join(parts)


def _block(experiment: Experiment, block: regions.Block) -> str:
    grid, parts = experiment.grid, []
    for dotted in dict.fromkeys([grid.main_key, *grid.keys]):
        levels, places = grid.levels[dotted], block[dotted]
        if len(places) < len(levels) and not (dotted == SCENARIO and is_pooled(experiment)):
            numeric = dotted in grid.numeric
            show = partial(level, experiment, dotted)
            values = _runs(levels, places, show) if numeric else [show(levels[p]) for p in places]
            if len(values) > _MOST_VALUES:
                values[_MOST_VALUES - 1 :] = [f"{len(values) - _MOST_VALUES + 1:,} more"]
            parts.append(f"{key(experiment, dotted)} = {listed(values, 'or')}")
    return f"{parts[0]} with {listed(parts[1:])}" if parts[1:] else "".join(parts)


def _runs(levels: tuple[Any, ...], places: list[int], show: Callable[[Any], str]) -> list[str]:
    """Three or more neighbouring values are given by their ends."""
    ordered, ranks = sorted(levels), np.sort(np.argsort(np.argsort(levels))[places])
    found = []
    for run in np.split(ranks, np.flatnonzero(np.diff(ranks) > 1) + 1):
        values = [show(ordered[rank]) for rank in run]
        found += [f"{values[0]} to {values[-1]}"] if len(run) > 2 else values
    return found

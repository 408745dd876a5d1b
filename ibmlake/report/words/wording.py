"""Numbers, variables and settings as they stand in a sentence."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from ibmlake.analysis.estimates import Estimate
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.design.sweep import cell
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.parts.collapse import DENSITY
from ibmlake.report.words import labels
from ibmlake.report.words.terminal import printable

FEW = 3
"""So many treatments each get a sentence. More are summed up."""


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
    recorded = experiment.recorded.get(definition.variable)
    name = variable(experiment, recorded.name) if recorded and recorded.meaning else None
    return f"A lake collapses when its {definition.describe(name)}, and recovers {side} {recovery}."


def spaced(*parts: str) -> str:
    return " ".join(filter(None, parts))

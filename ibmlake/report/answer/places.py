"""Says in which treatments something holds, and what value something has in each."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping

from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.key_results import KeyResult
from ibmlake.analysis.ode import regions
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.design.sweep import Grid
from ibmlake.experiment.experiment import Experiment
from ibmlake.report.words import labels, wording
from ibmlake.report.words.wording import listed, spaced

SOMEWHERE = "in some treatments"
_MOST_LISTED = 4


def by_index(rows: Iterable[KeyResult]) -> dict[int, Estimate]:
    return {found.treatment or 0: found.estimate for found in rows}


def first_to_fit(words: int, *texts: str) -> str:
    """The first of these texts that has at most so many words, or else the last."""
    return next((text for text in texts if 0 < len(text.split()) <= words), texts[-1])


def each(
    experiment: Experiment,
    values: Mapping[int, Estimate],
    show: Callable[[Estimate], str] = wording.estimate,
    words: int = 30,
    without: Collection[str] = (),
) -> str:
    """Such as "4 at capacity = 50 and 7 at 100", or else the lowest and the highest.

    Only a single value has its interval. Those of several are in the table.
    """
    said = {i: show(v if len(values) == 1 else Estimate(v.value)) for i, v in values.items()}
    if len(set(said.values())) == 1:
        return spaced(said[min(said)], "" if without else where(experiment, said, words // 2))
    places = {index: wording.at(experiment, index, without=without) for index in said}
    few = len(said) <= _MOST_LISTED
    low, high = (extreme(values, key=values.__getitem__) for extreme in (min, max))
    first, last = _shortened([places[low], places[high]])
    return first_to_fit(
        words,
        listed(map(spaced, said.values(), _shortened([*places.values()]))) if few else "",
        f"between {said[low]} ({first}) and {said[high]} ({last})",
        f"between {said[low]} and {said[high]}",
    )


def where(experiment: Experiment, treatments: Collection[int], words: int = 30) -> str:
    """Such as "where turbidity is 4 or more with alike founders", if so many words are enough."""
    if len(treatments) == len(experiment):
        return "in every treatment" if len(experiment) > 1 else ""
    levels = experiment.grid.levels
    in_words = {key: tuple(map(str, levels[key])) for key in levels if _is_named(experiment, key)}
    grid = Grid({**levels, **in_words})
    main, blocks = next(iter(grid.numeric), ""), regions.blocks(grid, sorted(treatments))
    blocks.sort(key=lambda block: [block[key] for key in block if key != main])
    if main and len(blocks) == 2:  # The longer comes first, unless it has every value.
        blocks.sort(key=lambda block: -(len(block[main]) % len(levels[main])))
    others = _shortened([_among(experiment, block, main) for block in blocks])
    if not main or all(len(block[main]) == len(levels[main]) for block in blocks):
        return first_to_fit(words, ", and ".join(others), SOMEWHERE)
    name, spans = wording.key(experiment, main), [_span(experiment, main, b[main]) for b in blocks]
    if len(blocks) == 2 and len(blocks[1][main]) == len(levels[main]):
        spans[1] = "always"
    exact = f"where {name} is " + ", and ".join(map(spaced, spans, others))
    rough = _roughly(experiment, main, blocks, regions.hull(grid, treatments))
    return first_to_fit(
        words, *([exact, *rough] if len(blocks) < 3 else [*rough, exact]), SOMEWHERE
    )


def _roughly(
    experiment: Experiment, main: str, blocks: list[regions.Block], hull: regions.Block
) -> list[str]:
    """If each block begins somewhere along the main key and goes on, the first and last start."""
    levels = experiment.grid.levels
    runs = [sorted(levels[main][place] for place in block[main]) for block in blocks]
    if any(run != sorted(levels[main])[-len(run) :] for run in runs):
        return []
    order = sorted(range(len(blocks)), key=lambda place: runs[place][0])
    starts = [wording.level(experiment, main, runs[order[end]][0]) for end in (0, -1)]
    places = _shortened([_among(experiment, blocks[order[end]], main) for end in (0, -1)])
    absent = {key: sorted({*range(len(levels[key]))} - {*hull[key]}) for key in hull if key != main}
    never = [_among(experiment, {key: values}, main) for key, values in absent.items() if values]
    lines = [math.prod(len(block[key]) for key in absent) for block in (hull, *blocks)]
    rest = f", but never {listed(never, 'or')}" if never else ""
    rest = rest if lines[0] == sum(lines[1:]) else ", if at all"
    opening = f"once {wording.key(experiment, main)} reaches"
    if starts[0] == starts[1]:
        return [f"{opening} {starts[0]}{rest}"]
    return [
        f"{opening} between {starts[0]} ({places[0]}) and {starts[1]} ({places[1]}){rest}",
        f"{opening} between {starts[0]} and {starts[1]}{rest}",
    ]


def grouped(experiment: Experiment, said: Mapping[int, str], words: int = 40) -> str:
    """Each statement with its treatments, or nothing if that takes more than so many words."""
    text = "; ".join(
        spaced(part, where(experiment, [index for index in said if said[index] == part], words))
        for part in dict.fromkeys(said.values())
    )
    return "" if SOMEWHERE in text else first_to_fit(words, text, "")


def _is_named(experiment: Experiment, key: str) -> bool:
    return labels.is_in_words(experiment, key) and bool(labels.label(experiment, key).name)


def _span(experiment: Experiment, key: str, places: list[int]) -> str:
    levels = experiment.grid.levels[key]
    ordered, chosen = sorted(levels), sorted(levels[place] for place in places)
    shown = [wording.level(experiment, key, value) for value in chosen]
    more, less = ("later", "earlier") if labels.is_dated(experiment, key) else ("more", "less")
    if len(chosen) > 1 and chosen == ordered[-len(chosen) :]:
        return f"{shown[0]} or {more}"
    if len(chosen) > 1 and chosen == ordered[: len(chosen)]:
        return f"{shown[-1]} or {less}"
    if len(chosen) > 2 and chosen == [v for v in ordered if chosen[0] <= v <= chosen[-1]]:
        return f"{shown[0]} to {shown[-1]}"
    return listed(shown, "or")


def _among(experiment: Experiment, block: regions.Block, main: str) -> str:
    """The values that a block has of the keys other than the main one, unless it has all."""
    parts: dict[str, list[str]] = {"in scenario": [], "with": [], "at": []}
    for key, places in block.items():
        levels, name = experiment.grid.levels[key], wording.key(experiment, key)
        shown = [wording.level(experiment, key, levels[place]) for place in places]
        if key == main or len(places) == len(levels):
            continue
        if key == SCENARIO:
            parts["in scenario"].append(listed((f"'{text}'" for text in shown), "or"))
        elif _is_named(experiment, key):
            parts["with"].append(f"{listed(shown, 'or')} {name}")
        elif key in experiment.grid.numeric:
            parts["at"].append(f"{name} = {_span(experiment, key, places)}")
        else:
            parts["at"].append(f"{name} = {listed(shown, 'or')}")
    return spaced(*(f"{opening} {listed(texts)}" for opening, texts in parts.items() if texts))


def _shortened(places: list[str]) -> list[str]:
    """If each place is such as "at capacity = 50", only the first names the key."""
    name, *others = {place.rpartition(" = ")[0] for place in places}
    if others or not name.startswith("at ") or " = " in name:
        return places
    return [places[0], *("at" + place.removeprefix(f"{name} =") for place in places[1:])]

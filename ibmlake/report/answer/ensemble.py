"""The answer of an ensemble: a headline on its subject, then the lakes, and then the ODEs."""

from collections.abc import Callable, Iterator

from ibmlake.analysis.dataset import Dataset
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.report.answer import collapses, common, odes, vegetation
from ibmlake.report.answer.common import Findings
from ibmlake.report.answer.places import by_index, each, where
from ibmlake.report.words import wording
from ibmlake.report.words.wording import number, percent, sentence, spaced

Topic = Callable[[Findings], str]
"""Gives one sentence, or nothing."""
_HEADLINE, _WHOLE = 50, 135  # words, which leave room for the published claims
_NOTABLE = 0.1  # the share of collapsing lakes that is told whatever the subject


def answer(dataset: Dataset) -> Iterator[str]:
    found = Findings(dataset)
    if not (subject := found.first("subject")):
        return
    first, *others = filter(None, (topic(found) for topic in _SUBJECTS[subject.of]))
    second = _warning(found, subject.of)
    if not second and others and _words(first, others[0]) <= _HEADLINE:
        second = others.pop(0)
    if _words(first, second) > _HEADLINE:
        first, others = "The table and the figure show the result.", [first, *others]
    asides = (topic(found) for topic in _asides(found, subject.of))
    others += [text for text in asides if text and text not in (first, second, *others)]
    verdicts = spaced(odes.verdicts(found), odes.widest_gap(found), odes.cycles(found))
    while others and _words(first, second, *others, verdicts) > _WHOLE:
        others.pop()
    yield from (spaced(first, second), spaced(*others), verdicts)


def _words(*texts: str) -> int:
    return len(spaced(*texts).split())


def _asides(found: Findings, subject: str) -> Iterator[Topic]:
    yield from (common.fit, _without_plants, _final_means, _rules, vegetation.species)
    if subject not in ("scenarios", "pooled", "collapse", "loop"):
        yield _notable_collapse
    if subject == "collapse" and len(found.experiment) <= wording.FEW:
        yield collapses.plants
    if subject == "collapse":
        yield vegetation.depth
        inherited = [row.value for row in found.all("inherited")]
        simple = len(found.experiment) <= 2 * wording.FEW and not collapses.tip_under_a_ramp(found)
        if "trait_change" in found and all(inherited) and simple:
            yield vegetation.trait


def _warning(found: Findings, subject: str) -> str:
    if "shared_draws" in found:
        return "The scenarios share their random draws, so their spread hides what chance does."
    if lakes := found.count("few_lakes"):
        return f"With replicates = {lakes}, this may be chance."
    return collapses.warning(found) if subject in ("collapse", "loop", "scenarios") else ""


def _notable_collapse(found: Findings) -> str:
    if not any(row.value >= _NOTABLE for row in found.all("ever_collapsed")):
        return ""
    return spaced(collapses.collapse(found), collapses.warning(found))


def _odes_or_plants(found: Findings) -> str:
    """Where nothing collapses, the number of plants says more than that no ODE does."""
    lakes = any(row.value for row in found.all("ever_collapsed"))
    anything = lakes or collapses.most(found, "ode_ever_collapsed")
    return (odes.collapse(found) if anything else "") or collapses.plants(found)


def _without_plants(found: Findings) -> str:
    bare = collapses.most(found, "without_plants")
    return f"There are never any plants {where(found.experiment, bare, 12)}." if bare else ""


def _rules(found: Findings) -> str:
    if not (firings := by_index(found.all("rule_firings"))):
        return ""
    times = each(found.experiment, firings, lambda mean: f"{number(mean.value, 2)} times", 20)
    return f"In an average lake, a rule acts {times}."


def _final_means(found: Findings) -> str:
    experiment, parts = found.experiment, []
    for name in found.subjects("final_mean")[:2]:
        values = each(experiment, by_index(found.all("final_mean", of=name)), words=20)
        parts.append(f"the mean of {wording.variable(experiment, name)} is {values}")
    return sentence("in the end", "; ".join(parts)) if parts else ""


def _early_warnings(found: Findings) -> str:
    parts = (
        f"rising {name} announces "
        + each(found.experiment, by_index(found.all("hit_rate", of=name)), percent, 14)
        for name in found.subjects("hit_rate")
    )
    return sentence("of the collapses", "; ".join(parts))


def _false_alarms(found: Findings) -> str:
    highest = max(row.value for row in found.all("false_alarms"))
    return f"Up to {100 * highest:.0f} % of unforced lakes give a false alarm."


def _pooled(found: Findings) -> str:
    if "ever_collapsed" not in found:
        return ""
    ever, ends = (
        each(found.experiment, by_index(found.all(share)), percent, 14, without=[SCENARIO])
        for share in ("ever_collapsed", "ends_collapsed")
    )
    said = f"the share of the lakes that collapse is {ever}"
    if all(row.value == 1 for row in found.all("starts_collapsed")):
        said = "the lakes start collapsed"
    later = f"and the share that ends collapsed is {ends}" if ends not in said else ""
    return sentence(f"over all {found.count('scenarios'):,} scenarios", said, later)


def _median_scenario(found: Findings) -> str:
    experiment, (pool, *others) = found.experiment, found.all("median_scenario")
    name = wording.variable(experiment, pool.of)
    name = "the number of plants" if pool.of == "population" else name
    if others:
        medians = each(experiment, by_index([pool, *others]), words=20, without=[SCENARIO])
        return sentence("in the median scenario", f"{name} ends at {medians}")
    return sentence(
        f"{name} ends at {number(pool.value)} in the median scenario",
        f"and between {number(pool.low)} and {number(pool.high)} in nineteen out of twenty",
    )


_SUBJECTS: dict[str, list[Topic]] = {
    "pooled": [_pooled, _median_scenario],
    "fit": [common.fit],
    "warnings": [_early_warnings, _false_alarms],
    "plankton": [_final_means],
    "scenarios": [collapses.ranking],
    "gap": [odes.predicted_share],
    "convergence": [odes.exponents],
    "loop": [collapses.collapse],
    "species": [vegetation.species],
    "cline": [vegetation.cline],
    "spread": [vegetation.split],
    "trait": [vegetation.trait, _notable_collapse],
    "depth": [vegetation.depth],
    "collapse": [collapses.collapse, collapses.close_call, _odes_or_plants],
}

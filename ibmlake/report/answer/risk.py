"""The answer of a risk analysis: the chance of a collapse, or the safe limit."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results import KeyResult
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.report.answer.common import Findings, by_treatment
from ibmlake.report.words import labels, wording
from ibmlake.report.words.wording import estimate, listed, number, sentence, spaced

_LIMITS = ("safe_throughout", "safe_below", "safe_above", "unsafe_throughout", "undecided")
_MOST_WORDS, _WORDS_ON_FAILURE = 50, 10  # in a headline


def answer(dataset: Dataset) -> Iterator[str]:
    found = Findings(dataset)
    if "threshold" not in found:
        return
    if "scenarios" in found:
        headline, more = (_pooled_risks if "mean_risk" in found else _pooled_limits)(found)
    else:
        headline, more = (_risks if "risk" in found else _limits)(found)
    beyond = "limit_beyond_fold" in found
    warning = "A limit lies beyond the ODE's tipping point, so it may not last." if beyond else ""
    room = _MOST_WORDS - _WORDS_ON_FAILURE if "failed_treatments" in found else _MOST_WORDS
    if len(spaced(headline, warning).split()) > room:
        what = "risk" if "risk" in found or "mean_risk" in found else "safe limit"
        headline, more = f"The table gives the {what} of each treatment.", ""
    yield spaced(headline, warning)
    yield spaced(more, f"A lake collapses when its {found.experiment.example.collapse.describe()}.")
    if folds := found.all("fold"):
        values = " to ".join(dict.fromkeys(number(fold.value, 4) for fold in folds))
        yield (
            "The classical ODE, with constant traits, calm weather and no chance, collapses at "
            f"{wording.key(found.experiment, folds[0].of)} = {values}."
        )


def overview(dataset: Dataset) -> pd.DataFrame:
    """Scenarios are ranked, with the safest first. A sweep keeps its order."""
    found, experiment = Findings(dataset), dataset.experiment
    if "mean_risk" in found:
        columns = {
            "Mean risk": _cells(found.all("mean_risk"), _chance),
            "Median scenario": _cells(found.all("median_risk"), _chance),
            "Worst scenario": _cells(found.all("highest_risk"), _chance),
        }
    elif "scenarios" in found:
        half, most = _shares_safe(found)
        columns = {
            "Half are safe": _cells(half, _of_scenarios),
            f"{_most(found)} are safe": _cells(most, _of_scenarios),
            "Never shown safe": _cells(found.all("scenarios_never_safe"), lambda r: f"{r.value:g}"),
        }
    elif limits := _all_limits(found):
        columns = {f"Safe {wording.key(experiment, limits[0].of)}": _cells(limits, _limit)}
    else:
        columns = {"Risk of collapse": _cells(found.all("risk"), _chance)}
    treatments = list(next(iter(columns.values())))
    shown = by_treatment(experiment, treatments if _ranks(found) else sorted(treatments), columns)
    if "scenarios" in found:
        return shown.drop(columns=labels.capital(wording.key(experiment, SCENARIO)))
    return shown


def _cells(rows: list[KeyResult], show: Callable[[KeyResult], str]) -> dict[int, str]:
    return {row.treatment: show(row) for row in rows if row.treatment is not None}


def _ranks(found: Findings) -> bool:
    return len(found.experiment.scenarios) > 1 and "scenarios" not in found


def _at(found: Findings, row: KeyResult) -> str:
    hidden = [SCENARIO] if "scenarios" in found else []
    return wording.at(found.experiment, row.treatment or 0, without=hidden)


def _risk(found: Findings) -> str:
    duration = found.first("duration")
    return f"risk of a collapse within {f'{duration.value:,.12g} days' if duration else 'the run'}"


def _accepted(found: Findings) -> str:
    accepted = found.first("accepted_risk")
    return f"{accepted.value:g}" if accepted else "the accepted one"


def _chance(row: KeyResult) -> str:
    show = partial(number, digits=4 if row.low > 0.9 else 2)
    if not math.isnan(row.value):
        return estimate(row.estimate, show)
    return f"between {show(row.low)} and {show(row.high)}" if row.low else f"below {show(row.high)}"


def _risks(found: Findings) -> tuple[str, str]:
    risks = found.all("risk")
    lowest, highest, subject = risks[0], risks[-1], f"The {_risk(found)}"
    bounds = [row for row in risks if math.isnan(row.value)]
    low, high = (spaced(_chance(row), _at(found, row)) for row in (lowest, highest))
    if len(bounds) == len(risks):
        place = "in every treatment" if len(risks) > 1 else _at(found, highest)
        return f"{subject} is {spaced(_chance(highest), place)}. It could not be estimated.", ""
    more = "Where a risk could not be estimated, it has only an upper bound." if bounds else ""
    if len(risks) == 1:
        return f"{subject} is {low}.", more
    if not _ranks(found):
        return f"{subject} runs from {low} to {high}.", more
    if any(row.low <= lowest.high for row in risks[1:]):
        return f"{subject} runs from {low} to {high}. None is clearly the safest.", more
    best, worst = (f"{_at(found, row)}, where it is {_chance(row)}" for row in (lowest, highest))
    return f"{subject} is lowest {best}. It is highest {worst}.", more


def _all_limits(found: Findings) -> list[KeyResult]:
    return [row for quantity in _LIMITS for row in found.all(quantity)]


def _limit(row: KeyResult) -> str:
    if row.quantity in ("safe_below", "safe_above"):
        side = row.quantity.removeprefix("safe_")
        return f"{side} {estimate(row.estimate, partial(number, digits=4))}"
    words = {"safe_throughout": "the whole range", "unsafe_throughout": "none in the range"}
    return words.get(row.quantity, "not shown")


def _limits(found: Findings) -> tuple[str, str]:
    rows = _all_limits(found)
    subject, accepted = f"The {_risk(found)}", _accepted(found)
    name = wording.key(found.experiment, rows[0].of)
    if limits := found.all("safe_below") + found.all("safe_above"):
        ends = list(dict.fromkeys([limits[0], limits[-1]]))
        if not _ranks(found):
            ends.sort(key=lambda row: row.treatment or 0)
        said = ", and ".join(spaced(_limit(row), _at(found, row)) for row in ends)
        headline = f"{subject} stays under {accepted} while {name} is {said}."
        if "safe_throughout" in found:
            headline += " Another treatment is safe in the whole range."
        if "unsafe_throughout" in found or "undecided" in found:
            headline += " In another treatment no safe limit was found."
        more = "These are the two extremes, and the table has the others." if limits[2:] else ""
        return headline, more
    if len(found.all("safe_throughout")) == len(rows):
        verdict = f"is under {accepted} at both ends of the range of {name}"
    elif len(found.all("unsafe_throughout")) == len(rows):
        verdict = f"is above {accepted} at both ends of the range of {name}"
    else:
        verdict = f"could not be shown to cross {accepted} within the range of {name}"
    return (
        f"{subject} {verdict}, so no limit was found.",
        "The figure shows the risks that were met.",
    )


def _pooled_risks(found: Findings) -> tuple[str, str]:
    means, scenarios = found.all("mean_risk"), f"{found.count('scenarios'):,} scenarios"
    if len(means) > 1:
        said = listed(spaced(_chance(row), _at(found, row)) for row in means)
        headline, more = f"Over {scenarios}, the mean {_risk(found)} is {said}.", ""
    else:
        (median,), (highest,) = found.all("median_risk"), found.all("highest_risk")
        if not means[0].low:
            return f"In all {scenarios}, the {_risk(found)} is {_chance(highest)}.", ""
        headline = f"Over {scenarios}, the mean {_risk(found)} is {_chance(means[0])}."
        more = (
            f"The risk is {_chance(median)} in the median scenario, and {_chance(highest)} in the "
            "worst."
        )
    if any(math.isnan(row.value) for row in means):
        headline += " A few scenarios carry most of it, so more are needed for an estimate."
    return headline, more


def _shares_safe(found: Findings) -> tuple[list[KeyResult], list[KeyResult]]:
    side = "below" if "half_safe_below" in found else "above"
    return found.all(f"half_safe_{side}"), found.all(f"most_safe_{side}")


def _most(found: Findings) -> str:
    return wording.percent(found.all("most_scenarios")[0].estimate)


def _of_scenarios(row: KeyResult) -> str:
    if math.isnan(row.value):
        return "no limit in the range"
    return f"{row.quantity.rpartition('_')[2]} {number(row.value)}"


def _pooled_limits(found: Findings) -> tuple[str, str]:
    half, most = _shares_safe(found)
    name, scenarios = wording.key(found.experiment, half[0].of), found.count("scenarios")
    if len(half) > 1:
        return f"The table gives the safe limit of {name} over {scenarios:,} scenarios.", ""
    never = found.count("scenarios_never_safe")
    always = found.count("scenarios_safe_throughout")
    unsafe = f"In {never:,} of them, no value in the range was shown to be safe." if never else ""
    safe = f"In {always:,} of them, the whole range is safe." if always else ""
    if math.isnan(half[0].value):
        said = f"Most of the {scenarios:,} scenarios have no safe limit of {name} within the range."
        return spaced(said, unsafe, safe), ""
    said = (
        f"the {_risk(found)} stays under {_accepted(found)} in half of the {scenarios:,} scenarios "
        f"while {name} is {_of_scenarios(half[0])}"
    )
    if math.isnan(most[0].value):
        return spaced(sentence(said), unsafe), safe
    strict = f"and in {_most(found)} of them while it is {_of_scenarios(most[0])}"
    return sentence(said, strict), spaced(unsafe, safe)

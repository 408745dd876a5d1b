"""Where an ensemble's lakes collapse, how many plants they have, and which scenario does best."""

from ibmlake.analysis.estimates import Estimate
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.report.answer.common import Findings
from ibmlake.report.answer.places import SOMEWHERE, by_index, each, grouped, where
from ibmlake.report.words import wording
from ibmlake.report.words.wording import estimate, listed, percent, sentence, spaced

_RARE = 0.05
_MEASURES = {
    "time_collapsed": "time collapsed",
    "mean_plants": "plants over the run",
    "final_plants": "plants at the end",
}


def most(found: Findings, quantity: str, of: str | None = None) -> list[int]:
    """The treatments in which a share is over a half, or a statement holds."""
    return [row.treatment or 0 for row in found.all(quantity, of=of) if row.value > 0.5]


def measure(found: Findings) -> str:
    """The share that tells these lakes' story."""
    if "yearly_die_back" in found or any(row.value >= 2 for row in found.all("collapses")):
        return "time_collapsed"
    lost = most(found, "ends_collapsed")
    mixed = lost and lost != most(found, "ever_collapsed")
    return "ends_collapsed" if mixed or most(found, "starts_collapsed") else "ever_collapsed"


def tip_under_a_ramp(found: Findings) -> bool:
    return len(found.all("collapse_at")) == len(found.experiment)


def collapse(found: Findings) -> str:
    experiment, told = found.experiment, measure(found)
    shares, usual = by_index(found.all(told)), most(found, told)
    if told == "time_collapsed":
        spent = each(experiment, shares, percent, 20)
        if yearly := most(found, "yearly_die_back"):
            said = spaced(
                "the lakes die back and recover every year", where(experiment, yearly, 10)
            )
            return sentence(said, f"and their time past the threshold of collapse is {spent}")
        return f"Lakes collapse and recover repeatedly, and their time collapsed is {spent}."
    if most(found, "starts_collapsed"):
        return _from_a_collapsed_start(found)
    if tip_under_a_ramp(found):
        return _tipping(found)
    if not any(share.value for share in shares.values()):
        return "No lake collapses."
    if len(shares) > 1 and (highest := max(shares.values()).value) < _RARE:
        return f"At most {percent(Estimate(highest))} of the lakes collapse in any treatment."
    verb = "collapse" if told == "ever_collapsed" else "end collapsed"
    clear = [index for index in usual if index not in _close(found)]
    place = where(experiment, clear, 32) if clear and _is_divided(found) else SOMEWHERE
    said = _shares(found, shares, verb) if place == SOMEWHERE else f"most lakes {verb} {place}"
    if told == "ends_collapsed":
        return sentence(f"{said}; some collapse and recover")
    passing = usual and not most(found, "ends_collapsed")
    return sentence(said, "but most of them recover" if passing else "")


def _is_divided(found: Findings) -> bool:
    """Whether there is a boundary to name. The shares of two treatments are just given."""
    count = len(found.all(measure(found)))
    return count > 2 and 0 < len(most(found, measure(found))) < count


def _shares(found: Findings, shares: dict[int, Estimate], verb: str) -> str:
    """Of several keys, only the main one is followed, through the highest share."""
    experiment, said = found.experiment, f"the share of the lakes that {verb} is"
    grid, peak = experiment.grid, max(shares, key=shares.__getitem__)
    if len(shares) <= 4 or len(grid.keys) < 2 or len(set(shares.values())) == 1:
        return f"{said} {each(experiment, shares, percent)}"
    line = next(line for line in grid.slices(grid.main_key).tolist() if peak in line)
    along = {index: shares[index] for index in line if index in shares}
    values = each(experiment, along, percent, 24, without=set(grid.keys) - {grid.main_key})
    place = wording.at(experiment, peak, without=[grid.main_key])
    return spaced(f"at worst, {place}," if place else "", said, values)


def recovery_times(found: Findings) -> tuple[str, dict[int, Estimate]] | None:
    """Their unit and values, if the lakes recover in every treatment, so that only time differs."""
    for unit in ("days", "years"):
        times = by_index(found.all(f"{unit}_to_recovery"))
        if len(times) == len(found.experiment):
            return unit, times
    return None


def _from_a_collapsed_start(found: Findings) -> str:
    experiment, ends = found.experiment, by_index(found.all("ends_collapsed"))
    lost, starting = most(found, "ends_collapsed"), most(found, "starts_collapsed")
    restored = [index for index in most(found, "recovers") if index not in lost + _close(found)]
    start = "the lakes start collapsed"
    if len(starting) < len(found.all("ever_collapsed")):
        start = f"lakes start collapsed {where(experiment, starting, 12)}"
        end = f"most end so {where(experiment, lost, 18)}" if lost else "most of them recover"
    elif waits := recovery_times(found):
        unit, times = waits
        after = each(experiment, times, lambda time: estimate(time, unit=f" {unit}"), 36)
        end = f"the time until half have recovered is {after}"
    elif restored and len(experiment) > 1:
        end = f"most end recovered {where(experiment, restored, 24)}"
    else:
        end = f"the share that ends so is {each(experiment, ends, percent, 16)}" if ends else ""
    if passing := [index for index in most(found, "recovers") if index in lost]:
        place = where(experiment, passing, 10) if len(passing) < len(experiment) else ""
        end += spaced("; most recoveries do not last", place)
    return sentence(start, f"and {end}" if end else "")


def _tipping(found: Findings) -> str:
    experiment, name = found.experiment, found.all("collapse_at")[0].of
    up, back = (by_index(found.all(f"{event}_at")) for event in ("collapse", "recovery"))
    return sentence(
        f"half the lakes have collapsed when {wording.key(experiment, name)} reaches "
        + each(experiment, up, words=18),
        f"and have recovered when it is {each(experiment, back, words=14)}" if back else "",
    )


def warning(found: Findings) -> str:
    """What undermines a statement on collapse."""
    if late := found.all("days_since_planting"):
        days = wording.number(max(row.value for row in late))
        return f"A planting {days} days before the end is too recent to judge."
    if "yearly_die_back" in found:
        return "To leave out a yearly die-back, set collapse.months."
    if best := most(found, "best"):
        lost = {*best} <= {*most(found, "ends_collapsed")}
        return "Even in the best, most lakes end collapsed." if lost else ""
    return ""


def _close(found: Findings) -> list[int]:
    """Where more lakes might move the boundary of what most lakes do."""
    shares = found.all(measure(found)) if _is_divided(found) else []
    return [share.treatment or 0 for share in shares if share.low < 0.5 < share.high]


def close_call(found: Findings) -> str:
    close = _close(found) if measure(found) != "time_collapsed" else []
    return f"It is too close to call {where(found.experiment, close, 10)}." if close else ""


def plants(found: Findings) -> str:
    experiment, gap = found.experiment, found.first("plants_range")
    told = "mean_plants" if "mean_plants" in found else "final_plants"
    values = by_index(found.all(told))
    said = f"the mean number of {_MEASURES[told]} is {each(experiment, values, words=24)}"
    if gap and not gap.estimate.is_clear:
        said += ", with no clear difference"
    elif gap and len(values) == 2:
        said += f", a difference of {estimate(gap.estimate)}"
    if told == "final_plants" and (split := most(found, "two_groups")):
        said += spaced("; the lakes end in two groups", where(experiment, split, 8))
    return sentence(said)


def ranking(found: Findings) -> str:
    experiment, told = found.experiment, found.all("rank")[0].of
    ranked, best = list(by_index(found.all("rank"))), most(found, "best")
    by = ", or else by the ".join(_MEASURES[m] for m in _MEASURES if m in found.subjects("rank"))
    names = {
        index: f"'{wording.level(experiment, SCENARIO, experiment.grid.values(index)[SCENARIO])}'"
        for index in ranked
    }

    def verdict(contest: list[int]) -> str:
        leaders = [names[index] for index in contest if index in best]
        if len(leaders) == len(contest):
            return "the scenarios cannot be told apart"
        if len(leaders) == 1:
            return f"scenario {leaders[0]} does best"
        tied = listed(leaders) if len(leaders) <= 4 else "marked in the table"
        return f"the scenarios {tied} do best and cannot be told apart"

    contests = [[i for i in line if i in names] for line in experiment.grid.slices(SCENARIO)]
    if len(contests) > 1:
        said = {int(index): verdict(contest) for contest in contests for index in contest}
        depends = "the best scenario depends on the swept values (see the table)"
        return sentence(f"judged by the {by}", grouped(experiment, said, 32) or depends)
    values, show = by_index(found.all(told)), percent if told == "time_collapsed" else estimate
    behind = [index for index in ranked if index not in best and index in values]
    if not behind:
        return sentence(f"judged by the {by}", verdict(ranked))
    others = [f"{show(Estimate(values[index].value))} for {names[index]}" for index in behind]
    extreme = "least" if told == "time_collapsed" else "most"
    return sentence(
        f"{verdict(ranked)}, with the {extreme} {by}: {show(values[ranked[0]])}",
        f"against {listed(others)}" if len(others) <= 2 else f"against {others[0]}, the next",
    )

"""An ensemble's collapses and recoveries in words."""

from collections.abc import Iterator

from ibmlake.analysis import collapse, plantings
from ibmlake.analysis.collapse import Transition
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.errors import counted
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.scenarios import SCENARIO
from ibmlake.report import wording
from ibmlake.report.answer.maps import MapWords
from ibmlake.report.wording import FEW, LINE, at, changing, listed, percent, sentence, spaced

VERBS = {"collapse": "collapse", "recovery": "recover"}
_AGAIN = VERBS | {"collapse": "collapse again"}
_FEWEST_FOR_A_MEDIAN = 3
_NOTABLE = 0.1  # a share of the lakes whose course along the sweep is worth its words


def defined(experiment: Experiment) -> str:
    lower, upper = (f"{100 * share:g} %" for share in experiment["thresholds"])
    return (
        f"A lake collapses when its plants fall below {lower} of its capacity (the number that "
        f"clear water holds), and recovers when they pass {upper}."
    )


def sentences(dataset: Dataset) -> Iterator[str]:
    experiment = dataset.experiment
    first, second, starting, failed = collapse.story(dataset)
    few = len(experiment) <= FEW * (2 if experiment.grid.keys == [SCENARIO] else 1)
    if first.event == "recovery":
        yield "The lakes start collapsed."
    elif starting and (not few or not all(starting.values())):
        who = "the lakes" if all(starting.values()) else "some lakes"
        place = wording.where(experiment, starting)
        yield sentence(spaced(who, "start collapsed", place), "which counts as a collapse")
    if not first.happens:
        share = percent(max(first.shares.values()))
        each = " in each treatment" * (len(first.shares) > 1)
        yield f"No lake {VERBS[first.event]}s at any time: {share}{each}."
    elif few:
        yield from _delays(experiment, first, second)
        for index in first.shares:
            if first.event == "collapse" and starting.get(index):
                yield sentence(at(experiment, index), "the lakes start collapsed")
            else:
                yield sentence(at(experiment, index), _how_many(experiment, index, first))
            if index in second.shares:
                after = _how_many(experiment, index, second, after=first)
                yield sentence("of these", after)
                yield from _relapses(dataset, index, first, second)
    else:
        yield from _along_the_sweep(dataset, first, second)
        yield from _afterwards(experiment, first, second)
    yield from _failed_plantings(experiment, failed)


def _relapses(dataset: Dataset, index: int, first: Transition, second: Transition) -> Iterator[str]:
    """The share that ends collapsed, if it is clearly more than the share that never recovers."""
    row = dataset.of("outcomes", [index]).iloc[0]
    ends = Estimate(row["collapsed_share"], row["collapsed_low"], row["collapsed_high"])
    never = first.shares[index].value * (1 - second.shares[index].value)
    if first.event == "collapse" and ends.low > never + 1e-9:
        yield f"Some fall back, and {percent(ends)} of all end collapsed."


def _failed_plantings(experiment: Experiment, shares: dict[int, Estimate]) -> Iterator[str]:
    if shares:
        least = "at least " * (len(set(shares.values())) > 1) + percent(min(shares.values()))
        yield sentence(
            spaced(f"in {least} of the lakes", wording.where(experiment, shares)),
            "a planting passes the threshold of recovery but collapses again within "
            f"{plantings.LASTING:g} days",
            "which does not count as a recovery",
        )


def _delays(experiment: Experiment, *transitions: Transition) -> Iterator[str]:
    """Says how much later each transition comes in the last treatment than in the first."""
    last, said = len(experiment) - 1, []
    for transition in transitions if last else ():
        if (delay := transition.delay(last, 0)) is None or not transition.moves_one_way(last):
            continue
        if delay.is_clear:
            verb = "puts off" if delay.value > 0 else "brings forward"
            said.append(f"{verb} the {transition.event} by {wording.estimate(delay.size)} days")
        else:
            said.append(f"does not clearly move the {transition.event}")
    if said:
        key = max(experiment.grid.keys, key=lambda key: len(experiment.grid.levels[key]))
        change = f"{changing(experiment, key, 0, last)} {listed(said)}"
        yield sentence("on average", change, "each timed from the start" * (len(said) > 1))


def _when(experiment: Experiment, index: int, transition: Transition) -> str:
    if (day := transition.day(index)) is None:
        return ""
    drivers = [
        f"{wording.key(experiment, key)} is {wording.estimate(value)}"
        for key, value in collapse.drivers(experiment.treatment(index), day).items()
    ]
    then = f", when {listed(drivers)}" if drivers else ""
    return f"by {wording.day(experiment, day)}{then}"


def _how_many(
    experiment: Experiment, index: int, transition: Transition, after: Transition | None = None
) -> str:
    """The share, with the median day if there are enough lakes for one."""
    verb = _AGAIN[transition.event] if after else f"of the lakes {VERBS[transition.event]}"
    said, day = f"{percent(transition.shares[index])} {verb}", transition.day(index)
    if day is None or transition.count(index) < _FEWEST_FOR_A_MEDIAN:
        return said
    said += f", half of them {_when(experiment, index, transition)}"
    if after and (before := after.day(index)) and day.value < before.value:
        said += f" (these are lakes whose {after.event} came early)"
    return said


def _along_the_sweep(dataset: Dataset, first: Transition, second: Transition) -> Iterator[str]:
    experiment = dataset.experiment
    grid, verb = experiment.grid, VERBS[first.event]
    key = grid.main_key
    crossings = first.crossings(grid, key) if key in grid.numeric else []
    if 0 < len(crossings) <= FEW:
        for rare, usual in crossings:
            last, beyond = (grid.values(index)[key] for index in (rare, usual))
            near, far = (wording.level(experiment, key, value) for value in (last, beyond))
            side = f"{far} or {'more' if beyond > last else 'less'}"
            yield sentence(
                at(experiment, usual, without=[key]),
                f"most lakes {verb} where {wording.key(experiment, key)} is {side}: "
                f"{percent(first.shares[usual])} at {far}",
                f"against {percent(first.shares[rare])} at {near}",
            )
    elif first.usual:
        passing = ", if only for a time," * bool(second.usual)
        yield sentence(spaced(f"most lakes {verb}{passing}", _where(experiment, first.usual)))
        if never := wording.left_out(experiment, first.usual):
            yield f"In no treatment with {never} do most lakes {verb}."
        yield from _withstood(experiment, first)
        yield _range(experiment, first)
    else:
        few = all(share.high < _NOTABLE for share in first.shares.values())
        yield sentence(
            f"few lakes {verb} in any treatment" if few else f"in no treatment do most lakes {verb}"
        )
        if key in grid.numeric and max(first.shares.values()).value >= _NOTABLE:
            yield from _through_the_peak(dataset, first)
        else:
            yield _range(experiment, first)
    yield from _timing(experiment, first)


def _withstood(experiment: Experiment, first: Transition) -> Iterator[str]:
    """How far along the main key most lakes hold, at each value of the only other key."""
    grid, key = experiment.grid, experiment.grid.main_key
    if first.event != "collapse" or len(grid.keys) != 2 or key not in grid.numeric:
        return
    crossings = first.crossings(grid, key, throughout=False)
    values = [[grid.values(index)[key] for index in pair] for pair in crossings]
    rising = {held < lost for held, lost in values}
    if len(rising) == 1 and 1 < len(crossings) <= LINE:
        (other,) = set(grid.keys) - {key}
        said = {i: wording.level(experiment, key, grid.values(i)[key]) for i, _ in crossings}
        yield (
            f"Of the values tried, the {'highest' if rising.pop() else 'lowest'} "
            f"{wording.key(experiment, key)} that most lakes withstand is "
            f"{'; '.join(wording.along(experiment, other, said))}."
        )


def _range(experiment: Experiment, first: Transition) -> str:
    doubtful = counted(len(first.in_doubt), "treatment")
    rarest, commonest = first.rarest_and_commonest
    named = bool(experiment.scenarios)  # which have no order that would tell
    foot = at(experiment, rarest) * named
    peak = at(experiment, commonest) * (named or not first.usual)
    low, high = (percent(first.shares[index]) for index in (rarest, commonest))
    return sentence(
        f"{_the_share(first)} is {low} throughout"
        if low == high
        else spaced(f"{_the_share(first)} runs from {low}", foot, f"to {high}", peak),
        f"and in {doubtful} it is too near a half to be sure" * bool(first.in_doubt),
    )


def _the_share(transition: Transition) -> str:
    return f"the share that {VERBS[transition.event]}s"


def _through_the_peak(dataset: Dataset, first: Transition) -> Iterator[str]:
    """The shares along the main key where they are highest, and the highest of the others."""
    experiment, shares = dataset.experiment, first.shares
    key, peak = experiment.grid.main_key, first.rarest_and_commonest[1]
    line = first.through_the_peak(experiment.grid, key)
    shown = line if len(line) <= LINE else list(dict.fromkeys([line[0], peak, line[-1]]))
    course = wording.along(experiment, key, {index: percent(shares[index]) for index in shown})
    place = at(experiment, peak, without=[key])
    yield sentence(place, f"{_the_share(first)} is {'; '.join(course)}")
    ends = dataset["outcomes"].set_index("treatment")
    if first.event == "collapse" and ends["collapsed_share"][peak] < shares[peak].low:
        last = ends.loc[shown, ["collapsed_share", "collapsed_low", "collapsed_high"]].to_numpy()
        ending = {index: percent(Estimate(*row)) for index, row in zip(shown, last, strict=True)}
        course = wording.along(experiment, key, ending)
        lower = f"{100 * experiment['thresholds'][0]:g} % of capacity"
        yield f"The share that ends below {lower} is {'; '.join(course)}."
    if others := [share for index, share in shares.items() if index not in line]:
        most = f"at most {percent(max(others))}" if max(others).value else "none"
        yield f"In the other treatments, {most} {VERBS[first.event]}."


def _where(experiment: Experiment, treatments: list[int]) -> str:
    """Exactly if that is short, and otherwise as a region of the map, if the sweep has one."""
    on_map = MapWords.of(experiment, starts_apart=True)
    if on_map and not wording.is_simple(experiment, treatments):
        return spaced(on_map.where(treatments), on_map.symbols())
    return wording.where(experiment, treatments)


def _timing(experiment: Experiment, first: Transition) -> Iterator[str]:
    """The median day in the earliest and the latest of the treatments in which it is usual."""
    ends = first.earliest_and_latest()
    ranks = ["(the soonest of those in which most do)", "(the latest)"] if ends[1:] else [""]
    for index, rank in zip(ends, ranks, strict=False):
        yield sentence(
            spaced(at(experiment, index), rank),
            f"half of the lakes that {VERBS[first.event]} have done so "
            + _when(experiment, index, first),
        )


def _afterwards(experiment: Experiment, first: Transition, second: Transition) -> Iterator[str]:
    count, among = second.lakes
    yield (
        f"Of the {counted(among, 'lake')} that {VERBS[first.event]} in all, "
        f"{f'{count:,}' if count else 'none'} {_AGAIN[second.event]}."
    )
    if surely := [index for index in second.usual if index not in second.in_doubt]:
        least = percent(min(second.shares[index] for index in surely))
        bound = "at least " * (len(surely) > 1)
        place = wording.where(experiment, surely)
        yield sentence(
            place,
            f"{bound}{least} of the lakes that {VERBS[first.event]} then {_AGAIN[second.event]}",
        )

"""How an ensemble's traits evolve, in words."""

from collections.abc import Iterator

from ibmlake.analysis import trait_change
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.pooling import is_pooled, pools
from ibmlake.analysis.trait_change import Change
from ibmlake.errors import counted
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.scenarios import SCENARIO
from ibmlake.report.wording import FEW, at, day, estimate, listed, number, sentence, spaced


def evolution(dataset: Dataset) -> Iterator[str]:
    """Says how the traits evolve within each species. A change in their mixture is no evolution."""
    experiment, moved, still = dataset.experiment, [], []
    parted: list[str] = []
    for trait in experiment.traits:
        for species in experiment.species or [""]:
            ending = f"_{species}" * bool(species)
            name = f"{trait} trait" + f" of {species}" * bool(species)
            mean, sd = f"{trait}_mean{ending}", f"{trait}_sd{ending}"
            means, sds = (trait_change.changes(dataset, variable) for variable in (mean, sd))
            said = [*_mean(experiment, name, means), *_spread(dataset, name, trait, sds)]
            if varies := any(change.farthest.value or change.first for change in sds):
                parted += _parting(dataset, name, mean, sd)
            if said:
                moved.append((max(change.distance for change in means), said))
            elif varies:
                still.append(name)
    for _, said in sorted(moved, reverse=True)[:FEW]:
        yield from said
    if moved[FEW:]:
        yield f"{counted(len(moved) - FEW, 'more trait')} changed less."
    if still:
        yield f"There is no clear evolution of the {listed(still, 'or')}."
    yield from parted[:FEW]


def _are_few(experiment: Experiment) -> bool:
    return len(pools(experiment) if is_pooled(experiment) else experiment) <= FEW


def _place(experiment: Experiment, change: Change) -> str:
    return at(experiment, change.treatment, without=[SCENARIO] * is_pooled(experiment))


def _mean(experiment: Experiment, name: str, changes: list[Change]) -> Iterator[str]:
    clear, few = [change for change in changes if change.is_clear], _are_few(experiment)
    shown = clear if few else sorted(clear, key=lambda change: change.distance)[-1:]
    for change in shown:
        course = f"{estimate(change.last)} on {day(experiment, change.last_day)}"
        if change.last_day < experiment["duration"]:
            course += " (the last record at which half the lakes have plants)"
        if change.turns_back:
            turn = day(experiment, change.farthest_day)
            course = f"{estimate(change.farthest)} on {turn}, then {course}"
        place = _place(experiment, change)
        tied = sum(other.distance == change.distance for other in clear) > 1
        most = "for instance" if tied else "most"
        count = "all" if len(clear) == len(changes) else f"{len(clear)} of the"
        where = "" if few else f" in {count} {len(changes)} treatments, {most} {place}:"
        start = number(round(change.first, 2) if change.distance > 0.1 else change.first, 2)
        yield sentence(place * few, f"the mean {name} evolves{where} from {start} to {course}")
    if few and clear and (steady := [c for c in changes if not c.is_clear]):
        ends = (spaced(estimate(change.last), _place(experiment, change)) for change in steady)
        yield f"It does not clearly change in the rest, where it ends at {listed(ends)}."


def _parting(dataset: Dataset, name: str, mean: str, sd: str) -> Iterator[str]:
    experiment = dataset.experiment
    if not is_pooled(experiment) and (ends := trait_change.parting(dataset, mean, sd)):
        widest = max(ends, key=lambda index: ends[index][1] - ends[index][0])
        others = f"(and in {counted(len(ends) - 1, 'other treatment')})" * (len(ends) > 1)
        low, high = (number(end, 2) for end in ends[widest])
        yield sentence(
            spaced(at(experiment, widest), others),
            f"the mean {name} rises in some lakes and falls in others",
            f"and 95 % of them end between {low} and {high}",
        )


def _spread(dataset: Dataset, name: str, trait: str, changes: list[Change]) -> Iterator[str]:
    """Says where a trait's sd within a lake has tripled, and whether its plants have split."""
    experiment = dataset.experiment
    widest = max(changes, key=lambda change: change.last.value, default=None)
    if not widest or not widest.is_clear or not 0 < 3 * widest.first < widest.last.low:
        return
    for change in changes if _are_few(experiment) else [widest]:
        recorded, split = trait_change.clusters(dataset, change.treatment, trait)
        groups = ""
        if recorded and not experiment.species:
            groups = "and its plants do not split in " + (
                f"any of {recorded} recorded lakes" if recorded > 1 else "the recorded lake"
            )
            if len(split):
                near = listed(number(mean, 2) for mean in split.mean())
                lakes = f"{len(split)} of {recorded} recorded lakes"
                groups = f"and its plants split into two clusters, near {near}, in "
                groups += lakes if recorded > 1 else "the recorded lake"
        yield sentence(
            _place(experiment, change),
            f"the sd of the {name} within a lake goes from {number(change.first, 2)} to "
            f"{estimate(change.last)}",
            groups,
        )

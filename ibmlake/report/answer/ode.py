"""The answer of an ODE experiment. It has no chance in it, and so no intervals."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis import ode_outcomes, pooling, regions
from ibmlake.analysis.collapse import drivers, ode_transitions
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.end_states import EndStates, axis_keys, start_keys
from ibmlake.analysis.estimates import Estimate
from ibmlake.experiment.experiment import Experiment
from ibmlake.report import wording
from ibmlake.report.answer import collapse, common, happenings, onsets, pooled
from ibmlake.report.answer.maps import MapWords
from ibmlake.report.wording import FEW, at, listed, number, sentence, spaced

_MOST_ROWS = 40
_ONE_STATE = "no two starts were found to end in different states"


def answer(dataset: Dataset) -> Iterator[str]:
    if "final" not in dataset:
        return
    experiment, ends = dataset.experiment, EndStates.of(dataset)
    plants = ode_outcomes.has_plants(experiment)
    on_map, varied = MapWords.of(experiment), [*experiment.sweep.keys, *experiment.example.forcing]
    yield spaced(
        collapse.defined(experiment) * plants,
        on_map.introduction() if on_map else pooled.explained(experiment),
        wording.explained(experiment, varied, with_unit=on_map.keys if on_map else ()),
        *happenings.schedule(experiment),
    )
    if plants:
        yield spaced(*_collapse(dataset))
        yield spaced(*common.species_and_depth(dataset))
    yield spaced(*_dynamics(dataset, ends))
    persistence = _persistence(dataset, ends)
    yield from persistence if on_map else [spaced(*persistence)]
    if on_map and len(on_map.treatments) <= FEW:
        yield spaced(*on_map.corners(_mapped_amounts(experiment, ends)))
    elif pooling.is_pooled(experiment):
        yield spaced(*pooled.last_day(dataset))
    elif not on_map:  # the extremes of many maps say little
        yield spaced(*_amounts(experiment, ends))
    if "fit" in dataset:
        yield spaced(*common.observations(dataset))


def where(experiment: Experiment, treatments: list[int]) -> str:
    """Names some treatments: as regions if the sweep spans a map, and otherwise by their values."""
    starts_agree = ode_outcomes.with_all_starts(experiment, treatments) == sorted(treatments)
    on_map = MapWords.of(experiment, starts_apart=not starts_agree)
    return on_map.where(treatments) if on_map else wording.where(experiment, treatments)


def _collapse(dataset: Dataset) -> Iterator[str]:
    experiment, collapsed = dataset.experiment, ode_outcomes.collapsed(dataset)
    if collapsed:
        yield sentence(spaced("the lake ends collapsed", where(experiment, collapsed)))
    else:
        yield f"The lake does not end collapsed{' in any treatment' * (len(experiment) > 1)}."
    courses = ode_transitions(dataset)
    if len(experiment) > FEW:
        passing = [i for i, course in courses.items() if course and i not in collapsed]
        if passing:
            yield f"It is collapsed for a time, but not at the end, {where(experiment, passing)}."
        return
    for index, course in courses.items():
        said = []
        for event, time in course:
            forced = drivers(experiment.treatment(index), Estimate(time)).items()
            values = [f"{wording.key(experiment, key)} is {number(v.value)}" for key, v in forced]
            said.append(
                f"{'collapsed' if event == 'collapse' else 'recovered'} by "
                + wording.day(experiment, time)
                + (f" (when {listed(values)})" if values else "")
            )
        if said:
            yield sentence(at(experiment, index), f"it has {listed(said)}")


def _persistence(dataset: Dataset, ends: EndStates) -> Iterator[str]:
    experiment = dataset.experiment
    alike: dict[tuple[int, ...], list[str]] = {}
    for name, kept in ode_outcomes.persisting(experiment, ends):
        alike.setdefault(tuple(kept), []).append(name)
    counts, lake, on_map = [], _the_lake(experiment), MapWords.of(experiment)
    mapped: dict[str, dict[str, list[str]]] = {}  # the names, by group of maps and region
    for treatments, states in alike.items():
        names = [wording.variable(experiment, state) for state in states]
        if not treatments:
            yield f"The lake {'always ' * (len(experiment) > 1)}loses its {listed(names)}."
        elif on_map:
            having = ends.high.index[ends.high[states[0]] > 0]
            for group, region in on_map.usually_where(treatments, having).items():
                mapped.setdefault(group, {}).setdefault(region, []).extend(names)
        elif wording.is_simple(experiment, treatments) and (
            len(alike) <= FEW + 1 or len(regions.blocks(experiment.grid, treatments)) == 1
        ):
            yield f"{lake} keeps its {listed(names)} only {wording.where(experiment, treatments)}."
        else:
            counts.append(f"{listed(names)} in {len(treatments):,}")
    if on_map and 0 < len(mapped) < len(on_map.treatments):
        yield "Each region below holds in half or more of the maps that have that population."
    for group, found in mapped.items():
        places = "; ".join(f"its {listed(names)} {region}" for region, names in found.items())
        yield sentence(group, f"{lake.lower()} keeps {places}")
    if counts:
        yield f"{lake} keeps its {listed(counts)} {wording.of_all(experiment)}."


def _the_lake(experiment: Experiment) -> str:
    return "From some start, the lake" if start_keys(experiment) else "The lake"


def _dynamics(dataset: Dataset, ends: EndStates) -> Iterator[str]:
    experiment, axes = dataset.experiment, axis_keys(dataset.experiment)
    cycling = ode_outcomes.from_some_start(experiment, ends.outcome == "cycle")
    unsettled = int((ends.outcome == "unsettled").sum())
    if cycling:
        seasonal = all(treatment.has_seasons for treatment in experiment.cases())
        cycle = "ends in a lasting " + "seasonal " * seasonal + "cycle"
        yield sentence(spaced(_the_lake(experiment), cycle, where(experiment, cycling)))
        if len(axes) == 1 and not wording.is_simple(experiment, cycling):
            firsts = regions.first_along(experiment.grid, axes[0], cycling)
            yield onsets.beginnings(experiment, axes[0], firsts, *start_keys(experiment))
    elif unsettled < ends.outcome.count():
        runs = "Every run that settles" if unsettled else "Every run"
        yield f"{runs if len(experiment) > 1 else 'The lake'} comes to rest, without cycles."
    if unsettled:
        runs = (
            f"{unsettled:,} of the {len(experiment):,} runs" if len(experiment) > 1 else "the run"
        )
        yield f"By the last day, {runs} had not settled."
    if "alternatives" in dataset:
        if several := ode_outcomes.alternative(dataset):
            yield f"The end depends on the start (alternative states) {where(experiment, several)}."
            yield from _single_state(experiment, several)
        else:
            yield sentence(_ONE_STATE)


def _single_state(experiment: Experiment, several: list[int]) -> Iterator[str]:
    """The treatments without alternative states, where no range along an axis shows them."""
    alike = sorted({*range(len(experiment))} - {*ode_outcomes.with_all_starts(experiment, several)})
    if alike and not axis_keys(experiment) and len(regions.blocks(experiment.grid, alike)) == 1:
        yield sentence(wording.where(experiment, alike), _ONE_STATE)


def _mapped_amounts(experiment: Experiment, ends: EndStates) -> dict[str, pd.Series]:
    """Each producer's final mean, and its variability if enough runs cycle, by their words."""
    found = {}
    for name in [name for name in ode_outcomes.producers(experiment) if name in ends.mean]:
        what, extinct = wording.variable(experiment, name), ends.extinct[name]
        found[f"the final mean amount of {what}"] = ends.mean[name].mask(extinct, 0.0)
        if (ends.outcome == "cycle").mean() > 0.05:
            found[f"the variability of {what} (sd over mean)"] = ends.cv[name].mask(extinct)
    return found


def _amounts(experiment: Experiment, ends: EndStates) -> Iterator[str]:
    axes = axis_keys(experiment)
    lines = ode_outcomes.lines(experiment, axes[0]) if len(axes) == 1 else []
    names, states = ode_outcomes.producers(experiment), experiment.example.states
    names += states if 0 < len(lines) <= FEW and len(states) <= FEW else []
    for name in [name for name in dict.fromkeys(names) if name in ends.mean]:
        means = ends.mean[name].mask(ends.extinct[name], 0.0)
        what = f"the final mean amount of {wording.variable(experiment, name)}"
        if 0 < len(lines) <= FEW:
            for line in lines:
                yield from _along(experiment, axes[0], what, means[line].dropna())
            continue
        low, high = ode_outcomes.extremes(means)
        if low != high and not axes:
            yield from _effects(experiment, what, means)
        elif low == high:
            every = "in every treatment" * (len(experiment) > 1)
            yield sentence(spaced(what, "is", number(means[low]), every))
        else:
            lowest, highest = (f"{number(means[i])} ({at(experiment, i)})" for i in (low, high))
            yield sentence(f"{what} runs from {lowest} to {highest}")
        swings = ends.cv[name][(ends.outcome == "cycle") & ~ends.extinct[name]].dropna()
        if len(swings):
            most = ode_outcomes.extremes(swings)[1]
            yield sentence(
                spaced(f"it swings{' most' * (len(swings) > 1)}", at(experiment, most)),
                f"with an sd of {number(100 * swings[most])} % of its mean",
            )


def _effects(experiment: Experiment, what: str, means: pd.Series) -> Iterator[str]:
    """The largest change that each key makes."""
    keys = [key for key, levels in experiment.grid.levels.items() if len(levels) > 1]
    pairs = {
        key: pair for key in keys if (pair := ode_outcomes.widest_pair(experiment, key, means))
    }
    sizes = {key: abs(means[pair[1]] - means[pair[0]]) for key, pair in pairs.items()}
    for place, key in enumerate(sorted(pairs, key=lambda key: -sizes[key])):
        before, after = means[list(pairs[key])]
        others = at(experiment, pairs[key][1], without=[key])
        yield sentence(
            spaced(
                wording.changing(experiment, key, *pairs[key]),
                f"{'raises' if after > before else 'lowers'} {'it' if place else what}",
                f"by {'up to ' * bool(others)}{number(sizes[key])},",
                f"from {number(before)} to {number(after)}",
                f"({others})" * bool(others),
            )
        )
    if idle := [wording.key(experiment, key) for key in keys if key not in pairs]:
        yield f"Changing {listed(idle, 'or')} hardly moves {'it' if pairs else what}."


def _along(experiment: Experiment, key: str, what: str, means: pd.Series) -> Iterator[str]:
    if len(means) > 1:
        points, starts = ode_outcomes.turning_points(means), start_keys(experiment)
        course = wording.along(experiment, key, {index: number(means[index]) for index in points})
        yield sentence(
            at(experiment, points[0], without=[key, *starts]),
            "from the first start" * bool({*starts} - {key}),
            f"{what} is {', then '.join(course)}",
        )


def overview(dataset: Dataset) -> pd.DataFrame:
    return headline(dataset)


def headline(dataset: Dataset) -> pd.DataFrame:
    """The last state of each treatment, or for a long sweep the counts in each diagram."""
    experiment, final = dataset.experiment, dataset["final"]
    if "alternatives" in dataset:
        verdicts = dataset["alternatives"].set_index("treatment")["verdict"]
        final = final.assign(starts=final["treatment"].map(verdicts))
    axes = axis_keys(experiment)
    if len(final) > _MOST_ROWS and axes:
        return _counts(dataset, final, axes)
    present = set(dataset["window"].query("max > 0")["variable"])
    if experiment.plankton_models and "population" not in present:
        present.discard("turbidity")
    shown = [name for name in experiment.variables if name in present]
    if pooling.is_pooled(experiment):
        return pooling.overview(dataset, "final", shown)
    return final.filter(["treatment", *experiment.grid.keys, *shown, "outcome", "starts"])


def _counts(dataset: Dataset, final: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    grid, rows = dataset.experiment.grid, dataset.experiment.grid.slices(*axes)
    rows = rows.reshape(len(rows), -1)
    table = pd.DataFrame({k: grid.column(k)[rows[:, 0]] for k in grid.keys if k not in axes})

    def count(chosen: pd.Series) -> pd.Series:
        return pd.Series(np.isin(rows, final["treatment"][chosen]).sum(axis=1))

    for outcome in ("equilibrium", "cycle", "unsettled"):
        table[outcome] = count(final["outcome"] == outcome)
    if "starts" in final:
        table["alternative"] = count(final["starts"] == "alternative")
    if "onset" in dataset:
        b_h = dataset["onset"].set_index("treatment")["b_h"]
        table["b_h"] = [b_h.reindex(row).max() for row in rows]
    return table

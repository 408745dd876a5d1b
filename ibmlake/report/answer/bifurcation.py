"""The answer of a bifurcation analysis."""

from collections.abc import Callable, Iterator

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.stable_states import Diagram, Span, Stretch, alternatives_in_plane
from ibmlake.experiment.experiment import Experiment
from ibmlake.report import wording
from ibmlake.report.answer import onsets
from ibmlake.report.wording import at, listed, number, sentence, spaced

_MOST_LISTED = 4
_REGIMES: dict[str, Callable[[Stretch], bool]] = {
    "alternative states": lambda stretch: stretch.equilibria + stretch.cycles > 1,
    "a lasting cycle": lambda stretch: stretch.cycles > 0,
    "no stable state that was found": lambda stretch: not stretch.equilibria + stretch.cycles,
}


def answer(dataset: Dataset) -> Iterator[str]:
    if "regimes" not in dataset:
        return
    experiment = dataset.experiment
    done = dataset["regimes"].query("second.isna()")["treatment"].unique()
    diagrams = {int(index): Diagram(dataset, index) for index in done}
    along, second = _keys(experiment, "parameter"), _keys(experiment, "second")
    name = " = ".join(wording.key(experiment, key) for key in along)
    yield spaced(
        wording.explained(experiment, [*along, *second, *experiment.sweep.keys]),
        f"The lake's stable states are followed along {name}, from "
        f"{_spans([experiment['bifurcation.range']])}.",
        "With alternative states, where it ends depends on where it starts.",
    )
    if len(diagrams) <= _MOST_LISTED:
        for index, diagram in diagrams.items():
            yield spaced(*_one(experiment, index, diagram, name), *_plane(dataset, index, name))
    else:
        yield from _many(experiment, diagrams, along[0])


def _keys(experiment: Experiment, axis: str) -> list[str]:
    return experiment.example.keys_named_by(f"bifurcation.{axis}")


def _spans(spans: list[Span]) -> str:
    return listed(f"{number(low, 4)} to {number(high, 4)}" for low, high in spans)


def _one(experiment: Experiment, index: int, diagram: Diagram, name: str) -> Iterator[str]:
    treatment = experiment.treatment(index)
    regimes = [
        f"{words} at {name} = {_spans(spans)}"
        for words, holds in _REGIMES.items()
        if (spans := diagram.spans(holds))
    ]
    has = ", and ".join(regimes) if regimes else "one stable equilibrium throughout"
    yield sentence(at(experiment, index), f"the lake has {has}")
    if treatment.has_plants and (points := diagram.tipping_points()):
        verbs = {"collapse": "collapses", "recovery": "recovers"}
        said = (f"{verbs[event]} at {number(value, 4)}" for event, value in points)
        is_loop = [event for event, _ in points] == ["collapse", "recovery"]
        gap = f", a gap of {number(abs(points[0][1] - points[-1][1]))}" * is_loop
        yield f"Its vegetation {listed(said)}{gap}."
    plants = ["population", *(f"population_{subset}" for subset in treatment.subsets)]
    for state in [*plants, *treatment.states]:
        if spans := diagram.persistence(state):
            words = wording.variable(experiment, state)
            yield sentence(f"{words} can persist only at {name} = {_spans(spans)}")


def _plane(dataset: Dataset, index: int, name: str) -> Iterator[str]:
    experiment = dataset.experiment
    if dataset.of("regimes", [index])["second"].notna().any():
        second = " = ".join(wording.key(experiment, key) for key in _keys(experiment, "second"))
        found = alternatives_in_plane(dataset, index)
        yield (
            f"As {second} varies too, from {_spans([experiment['bifurcation.second_range']])}, "
            + (
                f"alternative states occur within {name} = {_spans([found[0]])} and "
                f"{second} = {_spans([found[1]])}."
                if found
                else "no alternative states were found."
            )
        )


def _many(experiment: Experiment, diagrams: dict[int, Diagram], along: str) -> Iterator[str]:
    said = False
    for words, holds in _REGIMES.items():
        firsts = {i: spans[0][0] for i, each in diagrams.items() if (spans := each.spans(holds))}
        if firsts:
            said, place = True, wording.where(experiment, firsts)
            yield spaced(
                f"Somewhere in that range the lake has {words} {place}.",
                onsets.beginnings(experiment, along, pd.Series(firsts)),
            )
    if not said:
        yield "In every treatment the lake has one stable equilibrium throughout."


def overview(dataset: Dataset) -> pd.DataFrame:
    return headline(dataset)


def headline(dataset: Dataset) -> pd.DataFrame:
    """For each treatment, the points at which a stable state begins or ends."""
    keys = ["treatment", *dataset.experiment.sweep.keys]
    regimes = dataset["regimes"][dataset["regimes"]["second"].isna()]
    table = regimes[keys].drop_duplicates("treatment").set_index("treatment")

    def add(name: str, rows: pd.DataFrame, texts: list[str]) -> None:
        listed = pd.Series(texts, rows["treatment"], dtype=object).groupby(level=0).agg(", ".join)
        table[name] = listed.reindex(table.index, fill_value="none")

    points = dataset["points"][dataset["points"]["attracting"].astype(bool)]
    for kind, of_kind in points.groupby("type"):
        add(kind, of_kind, [f"{value:.6g}" for value in of_kind["value"]])
    for name, holds in {
        "stable cycles": regimes["cycles"] > 0,
        "alternative states": regimes["equilibria"] + regimes["cycles"] > 1,
    }.items():
        run = (holds.ne(holds.shift()) | regimes["treatment"].diff().ne(0)).cumsum()
        ends = {"treatment": "first", "from": "first", "to": "last"}
        spans = regimes[holds].groupby(run[holds]).agg(ends)
        add(name, spans, [f"{a:.5g} to {b:.5g}" for a, b in spans[["from", "to"]].to_numpy()])
    return table.reset_index()

"""The answer of an invasion analysis: where evolution leads, and where it tips the lake."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results import KeyResult
from ibmlake.analysis.key_results.features import varied_keys
from ibmlake.analysis.key_results.invasion import NO_RESIDENT, NO_SELECTION, SEVERAL_ENDS
from ibmlake.report.answer.common import Findings, by_treatment
from ibmlake.report.answer.features import fitted, share_of_cases
from ibmlake.report.words.wording import listed, number, sentence, spaced

# For each type of strategy, what evolution does there and the heading of its column.
_ENDS = {
    "stable": ("comes to rest", "Comes to rest"),
    "branching": ("splits the plants into two types", "Branches"),
    "collapse": ("tips the lake into a collapse", "Tips into collapse"),
    "recovery": ("tips a turbid lake into recovery", "Tips into recovery"),
    "bound": ("reaches the trait's bound", "Reaches its bound"),
    "end of range": ("leaves the range", "Leaves the range"),
    "neutral": ("runs on until selection fades out", "Selection fades"),
    "cycles": ("makes the equilibrium give way to oscillations", "Oscillations begin"),
    "change of state": ("changes which populations the lake holds", "Changes the lake"),
}
_OTHERS = {
    SEVERAL_ENDS: "the end depends on how the lake and the trait start",
    NO_SELECTION: "there is no selection on the trait",
    NO_RESIDENT: "no stable resident was found",
}
_METHOD = "All plants are taken to be alike, and a rare mutant replaces them if it grows faster."


def answer(dataset: Dataset) -> Iterator[str]:
    found, experiment = Findings(dataset), dataset.experiment
    trait = (experiment.example["invasion.trait"] or experiment.traits[0]).replace("_", " ")
    keys, said = varied_keys(experiment), list[str]()
    if len(experiment) == 1 and "end" in found:
        ends = [f"{_ENDS[end.of][0]} at {number(end.value, 4)}" for end in found.all("end")]
        start = "depending on where it starts" if ends[1:] else ""
        yield from fitted(found, [sentence(f"evolution of {trait} {listed(ends, 'or')}", start)])
        yield _METHOD
        return
    for kind, (outcome, _) in _ENDS.items():
        if values := found.first("ends", of=kind):
            subject = "it" if said else f"evolution of {trait}"
            where = share_of_cases(found, kind, keys, "treatments")
            span = " to ".join(dict.fromkeys(map(number, (values.low, values.high))))
            detail = "" if kind in ("collapse", "recovery") else f"with the trait at {span}"
            if kind == "recovery" and not found.all("ends", of="collapse"):
                detail = "and never into a collapse"
            said.append(sentence(spaced(subject, outcome, where), detail))
    for feature, words in _OTHERS.items():
        # A treatment that failed has no resident in the tables either.
        is_unknown = feature == NO_RESIDENT and "failed_treatments" in found
        if found.count("cases_with", of=feature) and not is_unknown:
            said.append(sentence(spaced(words, share_of_cases(found, feature, keys, "treatments"))))
    yield from fitted(found, said)
    yield _METHOD


def overview(dataset: Dataset) -> pd.DataFrame:
    found, treatments = Findings(dataset), range(len(dataset.experiment))

    def cell(end: KeyResult, plants: KeyResult) -> str:
        return f"{number(end.value)} ({number(plants.value)} plants)"

    columns: dict[str, dict[int, str]] = {}
    for end, plants in zip(found.all("end"), found.all("plants"), strict=True):
        cells, index = columns.setdefault(end.of, {}), end.treatment or 0
        cells[index] = " or ".join(filter(None, [cells.get(index), cell(end, plants)]))
    headed = {f"{words[1]} at": columns[kind] for kind, words in _ENDS.items() if kind in columns}
    return by_treatment(dataset.experiment, treatments, headed)


def headline(dataset: Dataset) -> pd.DataFrame:
    shown = [
        "treatment",
        *dataset.experiment.sweep.keys,
        "value",
        "type",
        "population",
        "turbidity",
    ]
    return dataset["strategies"][shown]

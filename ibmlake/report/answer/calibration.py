"""The answer of a calibration: what the data determine, or whether the lake can tip."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis.calibration import posterior
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.parts.calibration import Calibration
from ibmlake.report.answer.common import Findings, by_treatment
from ibmlake.report.words import labels, wording
from ibmlake.report.words.wording import listed, number, percent, sentence, spaced

_MOST_NAMED, _MOST_DOUBTS = 2, 3
_DOUBTS = {  # from the gravest
    "noisy filter": "the particle filter is too noisy to trust: raise calibration.lakes to {lakes}",
    "not converged": "the sampling has not converged, so do not trust it: raise calibration.draws",
    "too far": "the model misses the observations by too much, so its intervals are too narrow",
    "correlated": "the model's misses are not independent, so its intervals are too narrow",
    "held back": "the model misses the held-back observations by more than it should",
}
_DETERMINED = {
    posterior.NONE: "yes",
    posterior.FILLS: "no: most of its range fits",
    posterior.LOW_END: "no: it may lie below its range",
    posterior.HIGH_END: "no: it may lie above its range",
    posterior.SPLIT: "no: separate groups of values fit",
    posterior.TIED: "no: it depends on an undetermined value",
}


def answer(dataset: Dataset) -> Iterator[str]:
    found = Findings(dataset)
    if "fitted_keys" not in found:
        return
    gravest, *doubts = [*_doubts(found)][:_MOST_DOUBTS] or [""]
    if len(found.experiment) > 1:
        yield spaced(_of_treatments(found), gravest)
        yield spaced(*doubts)
    else:
        yield spaced(_tipping(found) or _values(found), gravest)
        yield spaced(*doubts, _shares(found), _misses(found))


def _values(found: Findings) -> str:
    experiment, known = found.experiment, found.all("determined")
    total, name = found.count("fitted_keys"), names(experiment, Calibration(experiment.example))
    unknown = [name[key.of] for key in found.all("undetermined")]
    if not known:
        which = listed(unknown, "or") if total <= _MOST_NAMED else f"any of the {total} values"
        return f"The data do not determine {which}."
    if len(known) > _MOST_NAMED:
        which = f"{len(known)} of the {total}" if unknown else f"all {total}"
        return f"The data determine {which} fitted values, as the table shows."
    values = listed(f"{name[k.of]} = {shown(experiment, k.of, k.estimate)}" for k in known)
    rest = unknown[0] if len(unknown) == 1 else "the other fitted values"
    return sentence(f"the data determine {values}", f"but not {rest}" if unknown else "")


def _of_treatments(found: Findings) -> str:
    experiment, known = found.experiment, found.all("determined")
    has_one_key = {key.of for key in known} == {*Calibration(experiment.example).keys}
    is_simple = len(known) == len(experiment) and len(experiment.sweep.keys) == 1
    if not (has_one_key and is_simple) or "searched_from" in found:
        return f"The table gives the fit of each of the {len(experiment):,} treatments."
    lowest, *_, highest = (
        f"{shown(experiment, key.of, key.estimate)} {wording.at(experiment, key.treatment or 0)}"
        for key in sorted(known, key=lambda key: key.value)
    )
    return f"The fit of {wording.key(experiment, known[0].of)} goes from {lowest} to {highest}."


def _tipping(found: Findings) -> str:
    if "searched_from" not in found:
        return ""
    start, end = found.all("searched_from")[0], found.all("searched_to")[0]
    within = f"Within this run's {wording.key(found.experiment, start.of)}"
    if not (start.low < start.high or end.low < end.high):  # or each draw has a span of its own
        within += f" ({number(start.value)} to {number(end.value)})"
    if not (verdict := found.first("has_alternatives")):
        return f"{within}, it remains open whether the lake has alternative states and can tip."
    has = "alternative states and can tip" if verdict.value else "no alternative states to tip into"
    doubt = "but that rests on the prior more than on the data" if found.count("foregone") else ""
    return sentence(within, f"the fitted lake has {has}", doubt)


def _doubts(found: Findings) -> Iterator[str]:
    experiment = found.experiment
    lakes = max((needed.value for needed in found.all("lakes_needed")), default=0)
    for doubt, text in _DOUBTS.items():
        if count := found.count("doubted_treatments", of=doubt):
            place = f"in {count:,} of {len(experiment):,} treatments" if len(experiment) > 1 else ""
            yield sentence(place, text.format(lakes=f"{lakes:,.0f}"))


def _shares(found: Findings) -> str:
    before, after = (found.first(f"{s}_with_alternatives") for s in ("prior", "posterior"))
    if not (before and after):
        return ""
    return (
        f"There are alternative states in {percent(after.estimate)} of the lakes that fit, and in "
        f"{percent(before.estimate)} of those that the prior allows."
    )


def _misses(found: Findings) -> str:
    period = "held_back" if "held_back_miss" in found else "fitted"
    misses, plain = found.all(f"{period}_miss"), found.all(f"{period}_plain_miss")
    if not 0 < len(misses) <= _MOST_NAMED:
        return "The table fit says how far the model misses each series."
    scale = _scales(found.experiment, Calibration(found.experiment.example))
    sizes = listed(f"{number(miss.value, 2)} in {scale[miss.of]}" for miss in misses)
    return (
        f"The model misses the {period.replace('_', '-')} observations by {sizes} (root mean "
        f"square), and a plain mean by {listed(number(miss.value, 2) for miss in plain)}."
    )


def overview(dataset: Dataset) -> pd.DataFrame:
    """A row for each fitted key. One that is not determined has no best value."""
    if "estimates" not in dataset:
        return pd.DataFrame()
    experiment, found, rows = dataset.experiment, Findings(dataset), []
    for index, keys in dataset["estimates"].groupby("treatment"):
        calibration = Calibration(experiment.treatment(index))
        name = names(experiment, calibration)
        for key in keys[keys["key"].isin(calibration.keys)].itertuples():
            value, unit = Estimate(key.q500, key.q025, key.q975), wording.unit(experiment, key.key)
            label = labels.capital(f"{name[key.key]} ({unit})" if unit else name[key.key])
            parts = [value] if key.determined else [Estimate(value.low), Estimate(value.high)]
            cell = " to ".join(shown(experiment, key.key, part) for part in parts)
            rows.append((index, label, cell, _DETERMINED[key.reason]))
        if len(experiment) > 1 and (share := found.first("posterior_with_alternatives", index)):
            rows.append((index, "Alternative states within the run", percent(share.estimate), ""))
    headings = ["treatment", "Fitted value", "Estimate", "Determined by the data"]
    cells = pd.DataFrame(rows, columns=headings)
    if len(experiment) > 1 and "doubt" in found:
        doubted = {doubt.treatment for doubt in found.all("doubt")}
        cells["Fit in doubt"] = ["yes" if index in doubted else "no" for index, *_ in rows]
    return by_treatment(experiment, cells.pop("treatment"), {}).join(cells, how="right")


def shown(experiment: Experiment, key: str, value: Estimate) -> str:
    """A fitted value with its interval, as dates if the key is a time in a calendar."""
    if not labels.is_dated(experiment, key):
        return wording.estimate(value)
    return wording.estimate(value, lambda time: labels.day(experiment, round(time)))


def names(experiment: Experiment, calibration: Calibration) -> dict[str, str]:
    """What each unknown is called. Two that would be called the same also get their keys."""
    found = {key: wording.key(experiment, key) for key in calibration.keys}
    twins = [key for key, name in found.items() if [*found.values()].count(name) > 1]
    found |= {key: f"{found[key]} ({key})" for key in twins}
    scale = _scales(experiment, calibration)
    return found | {s.sd_key: f"SD of the error in {scale[s.variable]}" for s in calibration.fitted}


def _scales(experiment: Experiment, calibration: Calibration) -> dict[str, str]:
    """For each observed variable, what its errors are measured in."""
    return {
        s.variable: spaced(
            "log" if s.is_lognormal else "", wording.variable(experiment, s.variable)
        )
        for s in calibration.fitted
    }

"""The two tables that sum up an ensemble: the report's overview, and the one that is printed."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from ibmlake.analysis import pooling
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.key_results.counterparts import verdicts_on
from ibmlake.analysis.key_results.turns import ever_collapsed
from ibmlake.analysis.ode_outcomes import main_variable, producers
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.scenarios import SCENARIO
from ibmlake.report import labels, prose, wording
from ibmlake.report.answer import collapses, odes, vegetation
from ibmlake.report.answer.common import Findings, by_treatment
from ibmlake.report.answer.places import by_index
from ibmlake.report.wording import estimate, number, percent

Cells = dict[int, str]
_MOST_ROWS, _MOST_COLUMNS = 14, 8
_MOST_MEASURES = 3
_ODE_WORDS = {
    "ever_collapsed": ("holds", "collapses"),
    "ends_collapsed": ("not collapsed", "collapsed"),
}
_SHARES = {
    "ever_collapsed": "Lakes that collapse",
    "ends_collapsed": "Collapsed at the end",
    "time_collapsed": "Time collapsed",
}
_PLANTS = {"mean_plants": "Plants over the run", "final_plants": "Plants at the end"}


def overview(dataset: Dataset) -> pd.DataFrame:
    found = Findings(dataset)
    if not (subject := found.first("subject")):
        return pd.DataFrame()
    experiment = found.experiment
    possible = dict([*_of_the_subject(found, subject.of), *_of_the_lakes(found, subject.of)])
    most = 1 + len(experiment.species) if subject.of == "species" else _MOST_MEASURES
    headings = [heading for heading, cells in possible.items() if cells][:most]
    columns = {heading: possible[heading] for heading in headings}
    ranked = by_index(found.all("rank"))
    shown = list(ranked) or sorted({index for cells in columns.values() for index in cells})
    if subject.of == "convergence":  # only the treatments to which the named power laws are fitted
        shown = [index for index in shown if _is_on_a_power_law(found, index)]
    table = by_treatment(experiment, shown, columns)
    if subject.of == "pooled":
        return table.drop(columns=labels.capital(wording.key(experiment, SCENARIO)))
    table = table.rename(columns=dict(_with_units(experiment)))
    keys = list(table)[: -len(columns)]
    across = [key for key in keys if table[key].nunique() <= _MOST_COLUMNS]
    if len(table) <= _MOST_ROWS or len(keys) < 2 or not across or ranked:
        return table
    return _crossed(table, keys, max(across, key=lambda key: table[key].nunique()))


def _with_units(experiment: Experiment) -> Iterator[tuple[str, str]]:
    for key in experiment.swept_levels:
        heading, unit = labels.capital(wording.key(experiment, key)), wording.unit(experiment, key)
        if unit and unit != "plants":
            yield heading, f"{heading} ({unit})"


def _is_on_a_power_law(found: Findings, index: int) -> bool:
    return any(
        index in line and fit.treatment in line
        for fit in found.all("exponent")
        for line in found.experiment.grid.slices(fit.of).tolist()
    )


def _crossed(table: pd.DataFrame, keys: list[str], across: str) -> pd.DataFrame:
    """A long table's first measure alone, without intervals, and with one key along the top."""
    measure, down = table.columns[len(keys)], [key for key in keys if key != across]
    values = table.assign(**{measure: table[measure].str.partition(" [")[0]})
    crossed = values.pivot_table(measure, down, across, aggfunc="first", sort=False)
    caption = f"{measure}, with a column for each {across[0].lower()}{across[1:]}"
    return crossed.fillna("").reset_index().rename_axis(columns=caption)


def _cells(
    found: Findings,
    quantity: str,
    show: Callable[[Estimate], str] = estimate,
    of: str | None = None,
) -> Cells:
    return {index: show(value) for index, value in by_index(found.all(quantity, of=of)).items()}


def _heading(found: Findings, variable: str) -> str:
    return labels.capital(wording.variable(found.experiment, variable))


def _of_the_subject(found: Findings, subject: str) -> Iterator[tuple[str, Cells]]:
    cells = partial(_cells, found)
    if subject == "pooled":
        yield _SHARES["ever_collapsed"], cells("ever_collapsed", percent)
        for name in found.subjects("median_scenario"):
            yield f"{_heading(found, name)} at the end, median", cells("median_scenario", _value)
            spans = cells("median_scenario", lambda s: f"{number(s.low)} to {number(s.high)}")
            yield "Middle 95 % of the scenarios", spans
    elif subject == "scenarios":
        ranks, best = cells("rank"), collapses.most(found, "best")
        lines = found.experiment.grid.slices(SCENARIO).tolist()
        ties = [tie for line in lines if len(tie := {*line} & {*best}) > 1]
        yield "Rank", ranks | {index: "joint 1" for tie in ties for index in tie}
        if "time_collapsed" in found.subjects("rank"):
            bare = dict.fromkeys(cells("without_plants"), "no plants")
            yield _SHARES["time_collapsed"], bare | cells("time_collapsed", percent)
        yield from _plants(found)
    elif subject == "fit":
        for name in found.subjects("rmse"):
            yield f"Error in {wording.variable(found.experiment, name)}", cells("rmse", of=name)
    elif subject == "warnings":
        for name in found.subjects("hit_rate"):
            yield f"Announced by {name}", cells("hit_rate", percent, name)
    elif subject in ("gap", "convergence"):
        yield "Gap due to chance (% of capacity)", cells("chance_gap", _per_cent)
        yield "Predicted gap", cells("predicted_gap", _per_cent)
        yield "Share predicted", cells("predicted_share", percent)
        yield "Gap due to the step", cells("step_gap", _per_cent)
    elif subject == "species":
        yield "Lakes with every species", cells("coexistence", percent)
        for name in found.experiment.species:
            yield (
                f"{labels.capital(name.replace('_', ' '))} (number)",
                cells("species_plants", _value, name),
            )
    elif subject == "cline":
        for name in found.subjects("cline"):
            yield f"Deep minus shallow, in the {name} trait", cells("cline", of=name)
    elif subject == "depth":
        yield "Plants grow down to (m)", cells("depth_limit")
    elif subject == "spread":
        name = found.subjects("lower_type")[0]
        lower, upper = (cells(end, of=name) for end in ("lower_type", "upper_type"))
        types = {index: f"{lower[index]} and {upper[index]}" for index in lower}
        yield f"Two types, by the {name} trait", dict.fromkeys(cells("final_plants"), "no") | types
    elif subject == "trait":
        name = vegetation.main_trait(found)
        yield f"{_heading(found, name)} at first", cells("first_trait", _rounded, name)
        yield "At last", cells("last_trait", of=name)
    elif waits := collapses.recovery_times(found):
        unit, times = waits
        shown = {index: estimate(time) for index, time in times.items()}
        yield f"{unit.capitalize()} until half have recovered", shown
    elif collapses.tip_under_a_ramp(found):
        key = wording.key(found.experiment, found.subjects("collapse_at")[0])
        yield f"{labels.capital(key)} at collapse", cells("collapse_at")
        yield "At recovery", cells("recovery_at")


def _of_the_lakes(found: Findings, subject: str) -> Iterator[tuple[str, Cells]]:
    cells, told = partial(_cells, found), collapses.measure(found)
    ever = by_index(found.all("ever_collapsed"))
    late = dict.fromkeys(cells("days_since_planting"), "too soon to tell")
    if subject in ("gap", "convergence"):
        return
    if subject == "collapse" or any(row.value for row in found.all(told)):
        yield _SHARES[told], late | cells(told, percent)
    if told == "ends_collapsed":
        if "starts_collapsed" not in found:
            yield "Collapsed at some time", cells("ever_collapsed", percent)
        elif {*collapses.most(found, "recovers")} & {*collapses.most(found, told)}:
            yield "Above the recovery threshold for a time", cells("recovers", percent)
    elif any(row.value * ever[row.treatment or 0].value > 0.1 for row in found.all("recovers")):
        yield _SHARES["ends_collapsed"], late | cells("ends_collapsed", percent)
    share, names = odes.compared(found)
    lost = collapses.most(found, f"ode_{share}") + collapses.most(found, share)
    # These ODEs meet none of the lakes' weather, so they would seem to withstand it.
    calm = not any(each.lake.has_weather for each in found.experiment.cases())
    if subject == "collapse" and lost and calm:
        no, yes = _ODE_WORDS[share]
        for name in names:
            flags = cells(f"ode_{share}", lambda flag: yes if flag.value else no, name)
            yield labels.capital(odes.name(found.experiment, name)), flags
    for name in found.subjects("final_mean"):
        yield f"{_heading(found, name)} at the end", cells("final_mean", of=name)
    yield from _plants(found)


def _plants(found: Findings) -> Iterator[tuple[str, Cells]]:
    told = "mean_plants" if "mean_plants" in found else "final_plants"
    yield _PLANTS[told], dict.fromkeys(_cells(found, "without_plants"), "0") | _cells(found, told)


def _per_cent(share: Estimate) -> str:
    return estimate(share, lambda value: number(100 * value, 2))


def _value(found: Estimate) -> str:
    return number(found.value)


def _rounded(found: Estimate) -> str:
    return number(round(found.value, 2))


def headline(dataset: Dataset) -> pd.DataFrame:
    """How the lakes end, and each counterpart's verdict on the whole run with its worst gap."""
    experiment, summary = dataset.experiment, dataset["summary"]
    variable = main_variable(experiment)
    if pooling.is_pooled(experiment):
        shown = dict.fromkeys([variable, *producers(experiment), "turbidity"])
        return pooling.overview(dataset, "final", shown)
    table = summary[(summary["variable"] == variable) & (summary["time"] == experiment["duration"])]
    table = table[["treatment", *experiment.sweep.keys, "mean", "se"]]
    table = table.rename(columns={"mean": variable}).set_index("treatment")
    if "outcomes" in dataset:
        ends = dataset["outcomes"].set_index("treatment")
        table["extinct"] = ends["extinct_share"]
        table["ever_collapsed"] = ever_collapsed(dataset) / ends["n"]
        table["groups"] = pd.Series(np.where(ends["two_groups"], 2, 1), ends.index, dtype="Int64")
        bare = table.index.difference(ends.index)  # these never have plants
        table.loc[bare, ["extinct", "ever_collapsed", "groups"]] = 1
    compared = verdicts_on(dataset, variable).set_index("treatment")
    if "outcomes" in dataset:  # which leaves out any treatment without plants
        compared = compared[compared.index.isin(dataset["outcomes"]["treatment"])]
    for name, rows in compared.groupby("counterpart", sort=False):
        cells = rows[["verdict", "worst_gap", "worst_time"]].itertuples(index=False)
        table[name] = pd.Series([prose.verdict(experiment, *cell) for cell in cells], rows.index)
        if "outcomes" in dataset:
            table.loc[bare, name] = "no plants"
    return table.reset_index()

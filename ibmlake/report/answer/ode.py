"""The answer of an ODE experiment. It has no chance in it, and so no intervals."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble import pooling
from ibmlake.analysis.key_results import KeyResult
from ibmlake.analysis.key_results.features import (
    ALTERNATIVE,
    COLLAPSED,
    CYCLES,
    PASSING,
    varied_keys,
)
from ibmlake.analysis.key_results.ode import Cases
from ibmlake.analysis.ode.end_states import axis_keys
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.lake.variables import POPULATION
from ibmlake.report.answer import common
from ibmlake.report.answer.common import Findings, by_treatment
from ibmlake.report.answer.features import (
    MOST_ROWS,
    Features,
    fitted,
    headings,
    led_by,
    share_of_cases,
)
from ibmlake.report.answer.places import by_index, each
from ibmlake.report.words import labels, wording
from ibmlake.report.words.wording import at, listed, number, spaced

_MOST_ROWS = 40
_MANY_UNSETTLED = 0.05  # the share of the runs from which the warning joins the headline
_OUTCOMES = {"equilibrium": "at rest", "cycle": "in a lasting cycle", "unsettled": "unsettled"}
_TURNS = {"collapse_time": "collapses", "recovery_time": "recovers"}


def answer(dataset: Dataset) -> Iterator[str]:
    found, cases = Findings(dataset), Cases(dataset.experiment)
    if "cases" not in found:
        return
    if len(dataset.experiment) == 1:
        yield from fitted(found, [_course(found), _end(found)], [common.fit(found)])
        return
    words = Features(found, cases.keys, cases.along)
    said = words.sentences("scenarios" if cases.keys == [SCENARIO] else "cases")
    absent = {row.of for row in found.all("cases_with") if not row.value}
    if COLLAPSED in said and cases.starts:
        said[COLLAPSED] = said[COLLAPSED].replace(" collapsed", " collapsed from every start", 1)
    elif COLLAPSED in absent and ALTERNATIVE not in said:
        said[COLLAPSED] = f"No case ends collapsed{' from every start' if cases.starts else ''}."
    if ALTERNATIVE in said and cases.along and not cases.starts:  # the line is one of starts
        share = share_of_cases(found, ALTERNATIVE, cases.keys)
        said[ALTERNATIVE] = f"{spaced('The end depends on the start', share)}."
    if ALTERNATIVE in absent:
        said[ALTERNATIVE] = "No two starts were found to end in different states."
    leading = [said.pop(feature, "") for feature in (COLLAPSED, PASSING, ALTERNATIVE, CYCLES)]
    if "forcing_at_collapse_time" in found:
        lakes, days = found.experiment, by_index(found.all("collapse_time"))
        when = each(lakes, days, lambda time: wording.day(lakes, time.value), 20)
        leading.insert(1, f"The time of the first collapse is {when}.")
    amount = _spread(found) if "final_median" in found else _extremes(found)
    # Treatments that lie along no key are compared by how they end, as scenarios are.
    if not cases.axes and ALTERNATIVE not in words.present:
        leading.insert(1, amount)
        amount = ""
    could_cycle = CYCLES in absent and dataset.experiment.modules
    calm = "No run ends in a lasting cycle." if could_cycle else ""
    further = [*said.values(), amount, common.fit(found), calm, words.lost()]
    unsettled, runs = found.count("unsettled_runs"), found.count("treatments")
    warning = f"By the last day, {unsettled:,} of the {runs:,} runs had not settled."
    grave = warning if unsettled >= _MANY_UNSETTLED * runs else ""
    yield from fitted(found, leading, [*further, warning if unsettled and not grave else ""], grave)


def _course(found: Findings) -> str:
    experiment, said = found.experiment, []
    turns = [turn for quantity in _TURNS for turn in found.all(quantity)]
    for turn in sorted(turns, key=lambda turn: turn.value):
        forced = found.all(f"forcing_at_{turn.quantity}")[:1]
        when = [f"(at {wording.key(experiment, key.of)} = {number(key.value)})" for key in forced]
        said.append(spaced(_TURNS[turn.quantity], "on", wording.day(experiment, turn.value), *when))
    if said:
        return f"The lake first {listed(said)}."
    never = "ends_collapsed" in found and not found.count("ends_collapsed")
    return "The lake never collapses." if never else ""


def _end(found: Findings) -> str:
    outcome, amounts = found.all("outcome")[0].of, []
    state = spaced("collapsed and" if found.count("ends_collapsed") else "", _OUTCOMES[outcome])
    for row in found.all("final_value"):
        name, value = wording.variable(found.experiment, row.of), number(row.value)
        amounts.append(f"{value} {name}" if name.startswith("plants") else f"{name} at {value}")
    having = "on average with" if outcome == "cycle" else "with"
    return f"The lake ends {state}, {having} {listed(amounts)}."


def _what(found: Findings, row: KeyResult) -> str:
    name = wording.variable(found.experiment, row.of)
    if row.of == "turbidity":
        return name
    is_count = row.of in found.experiment.variables_from(POPULATION)
    return f"{'number' if is_count else 'amount'} of {name}"


def _extremes(found: Findings) -> str:
    if "highest" not in found:
        return ""
    low, high = found.all("lowest")[0], found.all("highest")[0]
    if number(low.value) == number(high.value):
        return f"In every run, the final {_what(found, low)} is {number(low.value)}."
    if len(varied_keys(found.experiment)) > 2:
        ends = f"{number(low.value)} and {number(high.value)}"
        return f"The final {_what(found, low)} lies between {ends}."
    most, least = (
        f"{at(found.experiment, end.treatment or 0)} ({number(end.value)})" for end in (high, low)
    )
    return f"The final {_what(found, low)} is highest {most}, and lowest {least}."


def _spread(found: Findings) -> str:
    first, *others = found.all("final_median", of=found.all("final_median")[0].of)
    if others:
        return f"The table gives the final {_what(found, first)} among the scenarios."
    middle = wording.percent(found.all("middle_share")[0].estimate)
    return (
        f"The final {_what(found, first)} is {number(first.value)} in the median scenario, and "
        f"{number(first.low)} to {number(first.high)} in the middle {middle} of them."
    )


def overview(dataset: Dataset) -> pd.DataFrame:
    found, cases, experiment = Findings(dataset), Cases(dataset.experiment), dataset.experiment
    columns: dict[str, dict[int, str]] = {}

    def put(heading: str, row: KeyResult, cell: str) -> None:
        columns.setdefault(heading, {})[row.treatment or 0] = cell

    for row in found.all("final_median"):
        spread = f"{number(row.value)} ({number(row.low)} to {number(row.high)})"
        name = labels.capital(wording.variable(experiment, row.of))
        middle = wording.percent(found.all("middle_share")[0].estimate)
        put(f"{name}: median (middle {middle})", row, spread)
    if columns:
        pools = list(next(iter(columns.values())))
        return led_by(found, list(experiment.swept_levels), pools, columns)
    for row in found.all("final_value"):
        put(labels.capital(wording.variable(experiment, row.of)), row, number(row.value))
    for row in found.all("outcome"):
        collapsed = found.count("ends_collapsed", row.treatment)
        put("Ends", row, f"collapsed, {_OUTCOMES[row.of]}" if collapsed else _OUTCOMES[row.of])
    for row in (row for quantity in _TURNS for row in found.all(quantity)):
        put(labels.capital(_TURNS[row.quantity]), row, wording.day(experiment, row.value))
    if columns:
        return by_treatment(experiment, columns["Ends"], columns)
    keys = [key for key in cases.keys if len(experiment.grid.levels[key]) <= MOST_ROWS]
    if headings(found):
        table = Features(found, cases.keys if cases.along else keys, cases.along).table()
        if not table.empty:
            return table
        counts = {name: found.count("cases_with", of=f) for f, name in headings(found).items()}
        return pd.DataFrame(
            counts.items(), columns=["Outcome", f"Of {found.count('cases'):,} cases"]
        )
    ends = zip(found.all("lowest"), found.all("highest"), strict=True)
    cells = [(labels.capital(_what(found, a)), number(a.value), number(b.value)) for a, b in ends]
    return pd.DataFrame(cells, columns=["At the end", "Lowest", "Highest"])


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
    if experiment.modules and "population" not in present:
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

"""Turns the answers of one treatment's tasks into its rows of the ensemble's tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.comparison import observations, verdict
from ibmlake.analysis.comparison.cycles import cycles
from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.ensemble import depth, summary, survival
from ibmlake.analysis.ensemble.early_warning import early_warnings
from ibmlake.analysis.ensemble.outcomes import outcomes
from ibmlake.analysis.evolution import selection
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.variables import ALL, POPULATION
from ibmlake.model.vector import Floats
from ibmlake.study.computing import event_logs, replicates
from ibmlake.study.kinds import Answers
from ibmlake.study.running import tasks

_BINS = 60
_PASSED_ON = ("theory", "theory_transitions", "notes", "failures")


def treatment_tables(treatment: Treatment, answers: Answers) -> Tables:
    """If any replicate failed, only the theory is left: the others would be a biased sample."""
    moments = np.zeros((3, len(replicates.sampled_steps(treatment)) * len(treatment.variables)))
    pieces: list[Tables] = []
    failed = False
    for task, tables in answers:
        if "failures" in tables and task.part != "counterparts":
            pieces += [] if failed else [tables]
            failed = True
        elif not failed:
            if "moments" in tables:
                moments = summary.merge(moments, tables.pop("moments").to_numpy().T)
            pieces.append(tables)
    found = tasks.joined(pieces)
    passed_on: Tables = {name: found[name] for name in _PASSED_ON if name in found}
    return passed_on if failed else tasks.joined([passed_on, *_analysed(treatment, moments, found)])


def _analysed(treatment: Treatment, moments: Floats, found: Tables) -> Iterator[Tables]:
    ends, lasts, records = found["ends"], found["lasts"], len(treatment.times)
    sampled = _series(treatment, found.get("kept"))
    times = np.append(treatment.times, observations.observation_times(treatment))
    summarised = summary.summarise(moments, sampled, times, treatment.variables)
    cut, kept = records * len(treatment.variables), sampled[:, :records]
    ensemble = summarised.iloc[:cut]
    final = replicates.final_table(treatment, np.column_stack([lasts, ends["extinction_time"]]))
    yield {"summary": ensemble, "final": final, "series": replicates.series_table(treatment, kept)}
    yield observations.in_time(treatment, summarised.iloc[cut:])
    if treatment.lake.has_plants:
        collapsed = ends["latest"].to_numpy() < treatment.collapse.lower
        ever = (ends["starts_turbid"] + ends["collapses"]).to_numpy() > 0
        population, capacity = lasts["population"].to_numpy(), treatment.lake.step_capacities[-1]
        yield {"outcomes": outcomes(population, capacity, collapsed, ever)}
        yield {"transitions": _transitions(ends)}
        yield survival.survival(ends, ends["starts_turbid"].to_numpy() > 0, treatment["duration"])
    yield depth.of_ensemble(treatment, kept, final, found.get("theory"), found.get("individuals"))
    yield replicates.capped_note(treatment, *found["deaths"].to_numpy().sum(axis=0))
    if not treatment.lake.is_steady:
        event_log = (
            found["event_log"].to_numpy() if "event_log" in found else np.empty((0, 3), np.int64)
        )
        yield {
            "events": event_logs.events_table(treatment, event_log, len(kept)),
            "event_counts": event_logs.counts_table(treatment, found.get("event_sums")),
        }
        yield tasks.notes(treatment.index, list(event_logs.silenced_rules(treatment, lasts)))
    paired = None
    if len(found.get("driven", ())) == len(kept) * len(treatment.times) > 0:
        driven, paired = verdict.paired(ensemble, kept, found["driven"])
        yield {"theory": driven}
        found["theory"] = pd.concat([found.get("theory"), driven])
    if "theory" in found:
        scales, tolerance = _scales(treatment, ensemble), treatment["tolerance"]
        compared = verdict.compare(ensemble, found["theory"], scales, tolerance, paired)
        inside = (treatment.times >= treatment.window[0]) & (treatment.times <= treatment.window[1])
        yield {"comparison": compared, "gap": verdict.split_gap(compared, treatment)}
        yield tasks.notes(
            treatment.index, verdict.few_records(len(treatment.times), treatment.steps)
        )
        if all(c.times[-1] <= treatment.window[0] for c in treatment.lake.curves if c):
            calm = found["theory"].query("counterpart != 'driven'")
            yield {"cycles": cycles(kept, treatment.variables, ensemble, calm, inside)}
    if "individuals" in found:
        yield from evolution(treatment, found["individuals"], found.get("density"))
    if "control" in found:
        yield _early_warnings(
            treatment,
            kept,
            _series(treatment, found["control"])[:, :records],
            found["control_ends"]["collapse_time"].to_numpy(),
            ends,
        )


def _transitions(ends: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "replicate": np.arange(len(ends)),
            **{name: ends[name] for name in survival.TRANSITIONS},
            "collapses": ends["collapses"].astype(np.int64),
            "turbid_share": ends["turbid_share"],
            "starts_collapsed": ends["starts_turbid"] > 0,
            "ends_collapsed": ends["ends_turbid"] > 0,
            "mean_population": ends["mean_population"],
        }
    )


def _series(treatment: Treatment, rows: pd.DataFrame | None) -> Floats:
    values = np.empty(0) if rows is None else rows.to_numpy()
    return values.reshape(-1, len(replicates.sampled_steps(treatment)), len(treatment.variables))


def _scales(treatment: Treatment, ensemble: pd.DataFrame) -> dict[str, float]:
    capacity, scales = treatment.highest("macrophytes.capacity"), {}
    spans = {name: verdict.trait_span(ensemble, name) for name in treatment.traits}
    for variable in treatment.recorded:
        if variable.source == POPULATION:
            area = 1.0 if variable.zone == ALL else float(treatment.shares[variable.zone])
            scales[variable.name] = capacity * area
        elif variable.statistic:
            scales[variable.name] = spans[variable.quantity]
    return scales


def evolution(
    treatment: Treatment, plants: pd.DataFrame, density: pd.DataFrame | None
) -> Iterator[Tables]:
    yield {"individuals": plants}
    times = treatment.times[selection.snapshots(len(treatment.times))]
    for replicate, lives in plants.groupby("replicate"):
        tables = {
            "price": selection.price(lives, treatment.traits, treatment.times, treatment["dt"]),
            "lineages": selection.lineages(lives, treatment.traits, times),
        }
        for table in tables.values():
            table.insert(0, "replicate", replicate)
        yield tables
    for name in filter(treatment.varies, treatment.traits):
        predicted = density if density is not None and density["trait"].iloc[0] == name else None
        met = [
            plants[name],
            *([] if predicted is None else [predicted.query("share > 1e-4")["value"]]),
        ]
        low, high = min(values.min() for values in met), max(values.max() for values in met)
        edges = np.linspace(
            low, max(high, low + summary.RESOLUTION * (abs(low) or high or 1)), _BINS + 1
        )
        sources = {"individuals": selection.histogram(plants, name, times, edges)}
        if predicted is not None:
            sources["distribution"] = selection.rebinned(predicted, times, edges)
        for source, amounts in sources.items():
            yield {"traits": selection.distribution_table(source, name, times, edges, amounts)}


def _early_warnings(
    treatment: Treatment, kept: Floats, control: Floats, in_control: Floats, ends: pd.DataFrame
) -> Tables:
    """The tables of early warnings, from the records before a lake or its control collapses."""
    column = treatment.variables.index(treatment["early_warning.variable"])
    last = np.minimum(
        ends["collapse_time"].to_numpy()[: len(kept)], np.nan_to_num(in_control, nan=np.inf)
    )
    last -= treatment["early_warning.lead"]
    window, bandwidth = treatment["early_warning.window"], treatment["early_warning.bandwidth"]
    found = early_warnings(
        kept[..., column], control[..., column], treatment.times, last, window, bandwidth
    )
    used = found["warnings"]["replicate"].nunique() if found else 0
    note = (
        f"Early warnings rest on {used} of the {len(kept)} kept replicates. The others did not "
        "collapse, or too few records came before."
    )
    return found | tasks.notes(treatment.index, [note] if used < len(kept) else [])

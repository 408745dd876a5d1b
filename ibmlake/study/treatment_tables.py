"""Turns the answers of one treatment's tasks into its rows of the ensemble's tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis import comparison, selection, summary, survival
from ibmlake.analysis.cycles import cycles
from ibmlake.analysis.early_warning import early_warnings
from ibmlake.analysis.findings import Tables
from ibmlake.analysis.outcomes import outcomes
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats
from ibmlake.study import replicates, tasks
from ibmlake.study.kinds import Answers

_BINS = 60


def treatment_tables(lake: Treatment, answers: Answers) -> Tables:
    """If any replicate failed, only the theory is left: the others would be a biased sample."""
    moments, pieces, failed = np.zeros((3, len(lake.times) * len(lake.variables))), [], False
    for task, tables in answers:
        if "failures" in tables and task.part != "counterparts":
            pieces += [] if failed else [tables]
            failed = True
        elif not failed:
            if "moments" in tables:
                moments = summary.merge(moments, tables.pop("moments").to_numpy().T)
            pieces.append(tables)
    found = tasks.joined(pieces)
    passed_on: Tables = {
        name: found[name] for name in ("theory", "notes", "failures") if name in found
    }
    return passed_on if failed else tasks.joined([passed_on, *_analysed(lake, moments, found)])


def _analysed(lake: Treatment, moments: Floats, found: Tables) -> Iterator[Tables]:
    ends, kept = found["ends"], _series(lake, found.get("kept"))
    ensemble = summary.summarise(moments, kept, lake.times, lake.variables)
    final = replicates.final_table(lake, ends.to_numpy())
    yield {"summary": ensemble, "final": final, "series": replicates.series_table(lake, kept)}
    if lake.has_plants:
        capacity = replicates.capacities(lake)[-1]
        yield {"outcomes": outcomes(ends["population"].to_numpy(), capacity, lake["thresholds"][0])}
        yield {
            "transitions": pd.DataFrame(
                {
                    "replicate": final["replicate"],
                    **{name: ends[name] for name in survival.TRANSITIONS},
                }
            )
        }
        yield survival.survival(ends, ends["starts_turbid"].to_numpy() > 0, lake["duration"])
    yield replicates.capped_note(lake, *found["deaths"].to_numpy().sum(axis=0))
    if "theory" in found:
        compared = comparison.compare(ensemble, found["theory"], _scales(lake), lake["tolerance"])
        inside = (lake.times >= lake.window[0]) & (lake.times <= lake.window[1])
        yield {"comparison": compared, "gap": comparison.split_gap(compared)}
        if all(c.times[-1] <= lake.window[0] for c in lake.curves.values()):
            yield {"cycles": cycles(kept, lake.variables, ensemble, found["theory"], inside)}
    if "individuals" in found:
        yield from evolution(lake, found["individuals"], found.get("density"))
    if "control" in found:
        yield _early_warnings(lake, kept, _series(lake, found["control"]), ends)


def _series(lake: Treatment, rows: pd.DataFrame | None) -> Floats:
    values = np.empty(0) if rows is None else rows.to_numpy()
    return values.reshape(-1, len(lake.times), len(lake.variables))


def _scales(lake: Treatment) -> dict[str, float]:
    scales = {"population": lake.highest("macrophytes.capacity")}
    for name in lake.traits:
        low, high = lake[f"traits.{name}.bounds"]
        scales[f"{name}_mean"] = scales[f"{name}_sd"] = high - low
    return scales


def evolution(
    lake: Treatment, plants: pd.DataFrame, density: pd.DataFrame | None
) -> Iterator[Tables]:
    yield {"individuals": plants}
    times = lake.times[selection.snapshots(len(lake.times))]
    for replicate, own in plants.groupby("replicate"):
        tables = {
            "price": selection.price(own, lake.traits, lake.times, lake["dt"]),
            "lineages": selection.lineages(own, lake.traits, times),
        }
        for table in tables.values():
            table.insert(0, "replicate", replicate)
        yield tables
    for name in filter(lake.varies, lake.traits):
        predicted = density if density is not None and density["trait"].iloc[0] == name else None
        met = [
            plants[name],
            *([] if predicted is None else [predicted.query("share > 1e-4")["value"]]),
        ]
        low, high = min(values.min() for values in met), max(values.max() for values in met)
        edges = np.linspace(low, max(high, low + 1e-6), _BINS + 1)
        sources = {"individuals": selection.histogram(plants, name, times, edges)}
        if predicted is not None:
            sources["distribution"] = selection.rebinned(predicted, times, edges)
        for source, amounts in sources.items():
            yield {"traits": selection.distribution_table(source, name, times, edges, amounts)}


def _early_warnings(lake: Treatment, kept: Floats, control: Floats, ends: pd.DataFrame) -> Tables:
    """A record ends before the collapse of the lake, or of its control if that comes first."""
    steady, column = lake.unforced(), lake.variables.index(lake["early_warning.variable"])
    low, high = np.multiply.outer(lake["thresholds"], replicates.capacities(steady))
    own = survival.transitions(control[:, :, 0], lake.times, low, high)[:, 0]
    last = np.minimum(ends["collapse_time"].to_numpy()[: len(kept)], np.nan_to_num(own, nan=np.inf))
    last -= lake["early_warning.lead"]
    window, bandwidth = lake["early_warning.window"], lake["early_warning.bandwidth"]
    found = early_warnings(
        kept[..., column], control[..., column], lake.times, last, window, bandwidth
    )
    used = found["warnings"]["replicate"].nunique() if found else 0
    note = (
        f"Early warnings rest on {used} of the {len(kept)} kept replicates. The others did not "
        "collapse, or too few records came before."
    )
    return found | tasks.notes(lake.index, [note] * (used < len(kept)))

"""The key results of an ensemble, and the choice of the one subject that its headline is about."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis.comparison.verdict import FEWEST
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.pooling import is_pooled
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.key_results import (
    KeyResult,
    collapse,
    counterparts,
    observations,
    row,
    scenarios,
    table,
    traits,
)
from ibmlake.analysis.ode.outcomes import main_variable
from ibmlake.experiment.experiment import Experiment


def key_results(dataset: Dataset) -> pd.DataFrame:
    if "summary" not in dataset:
        return table([])
    rows = [*observations.rows(dataset)]
    rows += scenarios.pooled(dataset) if is_pooled(dataset.experiment) else _rows(dataset)
    return table([row("subject", 1, of=_choose_subject(dataset.experiment, rows)), *rows])


def subject(dataset: Dataset) -> str:
    """What the headline is about, so that the main figure can show the same."""
    found = dataset["key_results"]
    return next(iter(found["of"][found["quantity"] == "subject"]), "")


def _rows(dataset: Dataset) -> Iterator[KeyResult]:
    experiment = dataset.experiment
    if experiment["replicates"] < FEWEST:
        yield row("few_lakes", experiment["replicates"])
    names = [*(experiment["reporters"] or ())]
    if "outcomes" in dataset:
        yield from collapse.rows(dataset)
        yield from collapse.plants(dataset)
        yield from traits.changes(dataset)
        yield from traits.splits(dataset)
        yield from traits.species(dataset)
        yield from traits.depths(dataset)
        if len(experiment.scenarios) > 1:
            yield from scenarios.ranks(dataset)
    if main_variable(experiment) != "population":
        names.insert(0, main_variable(experiment))
    for name in names:
        for index, found in collapse.means(dataset["final"], name).items():
            yield row("final_mean", found, index, of=name)
    if "event_counts" in dataset:
        rules = dataset["event_counts"].query("what == 'rule'")
        for index, firings in rules.groupby("treatment")["mean"].sum().items():
            yield row("rule_firings", firings, index)
    for skill in dataset["skill"].itertuples() if "skill" in dataset else ():
        hits = Estimate(skill.hit_rate, skill.low, skill.high)
        yield row("hit_rate", hits, skill.treatment, of=skill.indicator)
        yield row("false_alarms", skill.false_alarm_rate, skill.treatment, of=skill.indicator)
    if "comparison" in dataset:
        yield from counterparts.verdicts(dataset)
        yield from counterparts.collapses(dataset)
        yield from counterparts.gaps(dataset)
        yield from counterparts.exponents(dataset)


def _choose_subject(experiment: Experiment, rows: list[KeyResult]) -> str:
    """The first subject that the experiment is evidently set up for. Its question is not read."""
    has, swept = {found.quantity for found in rows}, set(experiment.swept_levels)
    collapses = any(found.quantity == "ever_collapsed" and found.value > 0.5 for found in rows)
    of_size = swept <= {"macrophytes.capacity", "dt"} and not collapses
    of_traits = bool(swept) and all("traits." in key or "sexual_share" in key for key in swept)
    watched = experiment["keep_individuals"] > 0
    changed = [found.of for found in rows if found.quantity == "trait_change"]
    # The default lake's shade trait always varies, so its change alone is no sign of interest.
    wanted = watched or any(of_traits or not name.startswith("shade_") for name in changed)
    on_evolution = (watched and of_traits) or (wanted and not collapses)
    tipping = sum(found.quantity == "collapse_at" for found in rows)
    fitting = {
        "pooled": "scenarios" in has,
        "fit": "rmse" in has,
        "warnings": "hit_rate" in has,
        "plankton": "ever_collapsed" not in has,
        "scenarios": "rank" in has,
        "gap": "predicted_share" in has and of_size,
        "convergence": "exponent" in has and of_size,
        "loop": "recovery_at" in has and tipping == len(experiment),
        "species": "coexistence" in has,
        "cline": "cline" in has and (on_evolution or "bed.dispersal" in swept),
        "spread": "lower_type" in has,
        "trait": "last_trait" in has and on_evolution,
        "depth": "depth_limit" in has and not collapses,
    }
    return next((name for name, fits in fitting.items() if fits), "collapse")

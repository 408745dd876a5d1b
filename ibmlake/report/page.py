"""The report: one HTML page that holds its own figures."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.pooling import is_pooled
from ibmlake.catalogue.claims import published
from ibmlake.experiment.experiment import Experiment
from ibmlake.model.sources import REFERENCES
from ibmlake.report import prose
from ibmlake.report.chart import Chart
from ibmlake.report.parameters import written
from ibmlake.report.wording import FEW

_MOST_ROWS = 150
_TABLES = {
    "claims": "Published claims",
    "chance": "The share of the variance that is chance",
    "points": "Special points",
    "onset": "Onset of oscillation",
    "fit": "Fit to the observations",
    "skill": "Skill of the early warnings",
    "waiting": "Median waiting times, with 95 % intervals",
    "cycles": "Each replicate's own cycle",
    "comparison": "Every comparison",
}
_OPEN = {"claims", "chance", "fit", "skill"}


@dataclass(frozen=True)
class Opening:
    """What the kind of experiment says of a result."""

    description: str
    answer: list[str]
    headline: pd.DataFrame
    overview: pd.DataFrame


@dataclass(frozen=True)
class _Table:
    name: str
    columns: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    total: int


def render(
    dataset: Dataset,
    opening: Opening,
    manifest: Mapping[str, Any],
    charts: Iterable[Chart],
    folder: Path,
) -> str:
    """The page. Each figure must have been saved in `folder`."""
    experiment = dataset.experiment
    idle = {"title", "question", "claims"} | (set() if experiment.is_random else {"seed"})
    changed = {
        key: written(value) for key, value in experiment.changed().items() if key not in idle
    }
    swept = experiment.swept_levels
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    return environment.from_string(template).render(
        title=experiment.title,
        manifest=manifest,
        lead=opening.description,
        question=experiment["question"],
        answer=opening.answer,
        cautions=list(prose.cautions(dataset)),
        legend=prose.legend(dataset),
        headline=_table("", opening.headline),
        figures=[
            (chart, base64.b64encode((folder / f"{chart.name}.png").read_bytes()).decode())
            for chart in charts
        ],
        tables=[
            (title, name in _OPEN, _table(name, dataset[name]))
            for name, title in _TABLES.items()
            if name in dataset
        ],
        published=published(experiment["claims"]) if experiment["claims"] else {},
        has_individuals=experiment.has_individuals,
        is_random=experiment.is_random,
        sources=list(dict.fromkeys(_sources(dataset))),
        assumptions=[
            text
            for models in (experiment.plant_models, experiment.plankton_models)
            for model in models
            for text in model.assumptions
        ],
        changed=changed
        | {f"{key} (swept)": written(levels) for key, levels in swept.items()}
        | dict(_scenarios(experiment)),
    )


def _scenarios(experiment: Experiment) -> Iterator[tuple[str, str]]:
    shown = list(experiment.scenarios.items())[: FEW if is_pooled(experiment) else None]
    for name, scenario in shown:
        changes = (f"{key} = {written(value)}" for key, value in scenario.settings.items())
        yield f"scenario {name}", ", ".join(changes) or "the shared settings"
    if (more := len(experiment.scenarios) - len(shown)) > 0:
        yield f"{more:,} more scenarios", "see experiment.toml"


def _table(name: str, table: pd.DataFrame) -> _Table:
    rows = [list(map(_cell, row)) for row in table.head(_MOST_ROWS).itertuples(index=False)]
    if name == "claims":  # say each claim once
        said = None
        for row in rows:
            row[0], said = "" if row[0] == said else row[0], row[0]
    numeric = [pd.api.types.is_numeric_dtype(table[column]) for column in table]
    return _Table(name, [str(c) for c in table], numeric, rows, len(table))


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value + 0.0:.4g}"
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def _sources(dataset: Dataset) -> Iterator[str]:
    experiment = dataset.experiment
    if not experiment.plankton_models or any(
        treatment.has_plants for treatment in experiment.cases()
    ):
        yield from (model.source for model in experiment.plant_models if model.source)
        yield from REFERENCES.values()
        yield (
            "The balanced rule, the traits other than shade, sex, immigration and the coupling to "
            "plankton are ibmlake's own, and in none of these works."
        )
    yield from (model.source for model in experiment.plankton_models if model.source)

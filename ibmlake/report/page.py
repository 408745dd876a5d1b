"""The report: one HTML page that holds its own figures, and links to the files beside it."""

import base64
import re
import struct
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.pooling import is_pooled
from ibmlake.catalogue.claims import published
from ibmlake.experiment.experiment import Experiment
from ibmlake.model.sources import REFERENCES
from ibmlake.report.plotting.chart import Chart, file_names
from ibmlake.report.words import prose
from ibmlake.report.words.cells import Cells
from ibmlake.report.words.parameters import written
from ibmlake.report.words.schedule import schedule
from ibmlake.schema import TABLES, tables_of

_INTERVAL = re.compile(r"[\d%] \[[^ ]+, [^ ]+\]")
_MOST_ROWS = 150
_FIRST_ROWS = 16  # that fit beside the main figure
_MOST_SCENARIOS = 3  # that are listed of a pool
_TABLES = {
    "key_results": "The numbers of the answer",
    "chance": "The share of the variance that is chance",
    "points": "Special points",
    "onset": "Onset of oscillation",
    "fit": "Fit to the observations",
    "skill": "Skill of the early warnings",
    "waiting": "Median waiting times, with 95 % intervals",
    "cycles": "Each replicate's own cycle",
    "comparison": "Every comparison",
}


@dataclass(frozen=True)
class Opening:
    """What the kind of experiment says of a result."""

    description: str
    answer: list[str]
    headline: pd.DataFrame
    overview: pd.DataFrame


@dataclass(frozen=True)
class _Picture:
    chart: Chart
    file_name: str
    png: str  # in base 64
    width: int  # in pixels
    height: int


def render(
    dataset: Dataset,
    opening: Opening,
    manifest: Mapping[str, Any],
    charts: Iterable[Chart],
    figures: Path,
) -> str:
    """The page. Each chart must have been saved in `figures`, which lies in the result's folder."""
    experiment = dataset.experiment

    def cells(table: pd.DataFrame) -> Cells:
        return Cells.of(experiment, table, _MOST_ROWS)

    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    return environment.from_string(template).render(
        experiment=experiment,
        manifest=manifest,
        description=opening.description,
        answer=opening.answer,
        overview=Cells.of(experiment, opening.overview, _FIRST_ROWS),
        has_intervals=_has_intervals(opening),
        whole_overview=cells(opening.overview),
        pictures=list(_pictures(list(charts), figures)),
        claims=cells(_each_claim_once(dataset["claims"])) if "claims" in dataset else None,
        published=published(experiment["claims"]) if experiment["claims"] else {},
        printed=None if opening.headline.equals(opening.overview) else cells(opening.headline),
        legend=prose.legend(dataset),
        tables=[
            (name, title, cells(dataset[name]))
            for name, title in _TABLES.items()
            if name in dataset
        ],
        files=_files(experiment, figures.parent),
        definitions=list(prose.definitions(dataset)),
        events=cells(schedule(experiment)),
        changed=dict(_changed(experiment)),
        sources=list(dict.fromkeys(_sources(experiment))),
        assumptions=[
            text
            for models in (experiment.plant_models, experiment.modules)
            for model in models
            for text in model.assumptions
        ],
    )


def _has_intervals(opening: Opening) -> bool:
    """Whether a number is followed by two more in brackets, as in "41 % [38, 44]"."""
    return bool(_INTERVAL.search(" ".join([*opening.answer, opening.overview.to_csv()])))


def _pictures(charts: list[Chart], figures: Path) -> Iterator[_Picture]:
    files = file_names(chart.name for chart in charts)
    for chart in charts:
        png = (figures / f"{files[chart.name]}.png").read_bytes()
        width, height = struct.unpack(">II", png[16:24])  # as every PNG's header has them
        yield _Picture(chart, files[chart.name], base64.b64encode(png).decode(), width, height)


def _each_claim_once(claims: pd.DataFrame) -> pd.DataFrame:
    return claims.assign(claim=claims["claim"].where(claims["claim"] != claims["claim"].shift()))


def _files(experiment: Experiment, folder: Path) -> dict[str, str]:
    """The files of the tables that lie in the folder, each with what it holds."""
    # An ODE in random weather also has the tables of another kind, but its own come last and win.
    tables = [*TABLES, *tables_of(experiment["kind"]).values()]
    declared = {f"{table.name}.{table.format}": table for table in tables}
    return {file: table.about for file, table in declared.items() if (folder / file).exists()}


def _changed(experiment: Experiment) -> Iterator[tuple[str, str]]:
    idle = {"title", "question", "claims"} | (set() if experiment.is_random else {"seed"})
    for key, value in experiment.changed().items():
        if key not in idle:
            yield key, written(value)
    for key, levels in experiment.swept_levels.items():
        yield f"{key} (swept)", written(levels)
    for key, label in experiment.labels.items():
        if label.pairs:
            words = (f"{word} = {written(value)}" for value, word in label.pairs)
            yield f"{key} (in words)", "; ".join(words)
    shown = list(experiment.scenarios.items())[: _MOST_SCENARIOS if is_pooled(experiment) else None]
    for name, scenario in shown:
        changes = (f"{key} = {written(value)}" for key, value in scenario.settings.items())
        yield f"scenario {name}", ", ".join(changes) or "the shared settings"
    if (more := len(experiment.scenarios) - len(shown)) > 0:
        yield f"{more:,} more scenarios", "see experiment.toml"


def _sources(experiment: Experiment) -> Iterator[str]:
    if not experiment.plankton_models or any(
        treatment.lake.has_plants for treatment in experiment.cases()
    ):
        yield from (model.source for model in experiment.plant_models if model.source)
        yield from REFERENCES.values()
        yield (
            "The balanced rule, the traits other than shade, sex, immigration and the coupling to "
            "plankton are ibmlake's own, and in none of these works."
        )
    yield from (model.source for model in experiment.modules if model.source)

"""What a run gives back, and how it is stored and opened again."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ibmlake.analysis.dataset import Dataset, read
from ibmlake.errors import InputError, suggest
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.loading import load
from ibmlake.study import folder as folders
from ibmlake.study import storage
from ibmlake.study.kinds import kind_of
from ibmlake.study.storage import Manifest, Stored

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ibmlake.report.chart import Chart


class Result:
    """The tables of a run, each an attribute: `result.summary`, `result.final` and so on.

    `tables` and `figures` list what this result has. `notes` are what to know before trusting it,
    and `failures` the treatments that gave no number.
    """

    def __init__(
        self, experiment: Callable[[], Experiment], stored: Stored, manifest: Manifest
    ) -> None:
        self._experiment, self._stored, self.manifest = experiment, stored, manifest

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._stored:
            raise AttributeError(f"This result has no table '{name}'. {suggest(name, self.tables)}")
        return read(self._stored[name])

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return "<Result of {name}, {status}: {}>".format(", ".join(self.tables), **self.manifest)

    def __str__(self) -> str:
        table = kind_of(self.experiment).headline(self._dataset)
        shown = table.to_string(index=False, na_rep="", float_format="{:.4g}".format, max_rows=60)
        return str(shown) if len(table) else "There is nothing to list. See the notes and failures."

    @cached_property
    def experiment(self) -> Experiment:
        return self._experiment()

    @property
    def tables(self) -> list[str]:
        return sorted(self._stored)

    @property
    def notes(self) -> list[str]:
        return list(self.manifest["notes"])

    @property
    def failures(self) -> list[dict[str, Any]]:
        """For each, the treatment, its swept settings, the part that failed and the cause."""
        return list(self.manifest["failed"])

    @property
    def figures(self) -> list[str]:
        return list(self._charts)

    def plot(self, name: str | None = None) -> "Figure":
        """One of the `figures`, by default the first."""
        if not self._charts:
            raise InputError("There is nothing to draw: see this result's failures.")
        if name is not None and name not in self._charts:
            raise InputError(f"This result has no figure '{name}'. {suggest(name, self._charts)}")
        return self._charts[name or self.figures[0]].figure()

    def paired(self, treatment: int, baseline: int) -> pd.DataFrame:
        """The final state of one treatment minus another's, replicate by replicate."""
        from ibmlake.analysis.differences import paired

        variables = [self.experiment.treatment(t).variables for t in (treatment, baseline)]
        shared = [name for name in variables[0] if name in variables[1]]
        return paired(self.final, shared, [(treatment, baseline)])

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write the result folder. One that holds anything else is refused."""
        path, experiment = Path(folder), replace(self.experiment, seed_was_drawn=False)
        with folders.claim(path, experiment, self.manifest["engine"]) as earlier:
            if not earlier or earlier["status"] == "running":
                folders.begin(path, experiment, self.manifest)
                index = storage.write_tables(path, self._stored)
                folders.finish(path, {**self.manifest, "tables": index})
            if report:
                write_report(self, path)

    @property
    def _dataset(self) -> Dataset:
        return Dataset(self.experiment, self._stored)

    @cached_property
    def _charts(self) -> dict[str, "Chart"]:
        from ibmlake.report.figures import all_charts

        return {chart.name: chart for chart in all_charts(self._dataset)}


def write_report(result: Result, folder: Path) -> None:
    """Draw figures/ and report.html."""
    from ibmlake.report.page import render

    dataset = result._dataset
    headline = kind_of(result.experiment).headline(dataset)
    page = render(dataset, headline, result.manifest, result._charts.values(), folder / "figures")
    storage.write_text(folder / "report.html", page)


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open a result folder.

    Its tables are only data. Using `experiment`, or drawing, runs a plankton model's file if the
    folder has one.
    """
    path = Path(folder)
    manifest = storage.read_manifest(path)
    if manifest["status"] == "running":
        raise InputError(f"The run in {path} is not finished. Run the same command again to go on.")
    file = (path / storage.EXPERIMENT).resolve()
    tables = storage.read_tables(path, manifest)
    return Result(lambda: replace(load(file), name=manifest["name"]), tables, manifest)

"""What a run gives back, and how it is stored and opened again."""

import os
from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset, StoredFile, read
from ibmlake.errors import InputError, suggest
from ibmlake.experiment.design.sweep import Sample
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.loading import load
from ibmlake.report.answer.common import paragraphs
from ibmlake.study.computing.key_results import key_results
from ibmlake.study.kinds import study_of
from ibmlake.study.running.drawing import Drawing
from ibmlake.study.running.workers import cores
from ibmlake.study.storing import folder as folders
from ibmlake.study.storing import storage
from ibmlake.study.storing.storage import Manifest, Stored

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

    from ibmlake.report.page import Opening
    from ibmlake.report.plotting.chart import Chart

_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


class Result:
    """The tables, the figures and the answer of a run. You get one from `run` or `load_result`.

    Each table is an attribute that holds a pandas DataFrame, such as ``result.summary`` or
    ``result.final``. It is a copy, so keep it in a variable if you want to edit it.
    ``print(result)`` shows the table that the command line prints.

    Attributes
    ----------
    answer : str
        The experiment's ``question``, if it has one, and the table ``key_results`` in a few
        plain sentences. The report opens with the same text.
    tables : list of str
        The names of the tables that this result has.
    figures : list of str
        The names of the figures that `plot` can draw, with the main one first.
    notes : list of str
        What you should know before you trust the numbers.
    failures : list of dict
        One entry for each failure. It has the number of the ``treatment``, its swept
        ``settings``, the ``part`` of the work that failed, and the ``cause``.
    experiment : Experiment
        The experiment as it was run, with its seed.
    manifest : dict
        The content of ``manifest.json``, with the versions, the engine and the status of the run.

    Methods
    -------
    plot
        Draw one of the figures.
    paired
        Compare two treatments, replicate by replicate.
    save
        Store the result in a folder.
    """

    def __init__(
        self, experiment: Callable[[], Experiment], stored: Stored, manifest: Manifest
    ) -> None:
        self._experiment, self._stored, self._manifest = experiment, stored, manifest

    def __reduce__(self) -> tuple[Any, ...]:
        """With the experiment and every table, so that the pickle needs no folder."""
        tables = {name: read(table) for name, table in self._stored.items()}
        return Result, (partial(load, self.experiment), tables, self._manifest)

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self.tables:
            raise AttributeError(f"This result has no table '{name}'. {suggest(name, self.tables)}")
        table = self._key_results if name == "key_results" else self._stored[name]
        return (
            read(table) if isinstance(table, StoredFile) else table.copy(deep=not _COPIES_ON_WRITE)
        )

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return "<Result of {name}, {status}: {}>".format(", ".join(self.tables), **self._manifest)

    def __str__(self) -> str:
        table = study_of(self.experiment).headline(self._dataset)
        shown = table.to_string(index=False, na_rep="", float_format="{:.4g}".format, max_rows=60)
        return str(shown) if len(table) else "There is nothing to list. See the notes and failures."

    @cached_property
    def experiment(self) -> Experiment:
        return self._experiment()

    @property
    def answer(self) -> str:
        return "\n\n".join(filter(None, [self.experiment["question"], *self._paragraphs]))

    @property
    def manifest(self) -> Manifest:
        return deepcopy(self._manifest)

    @property
    def tables(self) -> list[str]:
        return sorted({*self._stored, "key_results"})

    @property
    def notes(self) -> list[str]:
        return list(self._manifest["notes"])

    @property
    def failures(self) -> list[dict[str, Any]]:
        return deepcopy(list(self._manifest["failed"]))

    @property
    def figures(self) -> list[str]:
        return list(self._charts)

    def plot(
        self,
        name: str | None = None,
        *,
        variables: str | Iterable[str] | None = None,
        treatments: int | Iterable[int] | None = None,
        scenarios: str | Iterable[str] | None = None,
        ax: "Axes | None" = None,
        figure: "Figure | SubFigure | None" = None,
        width: float | None = None,
    ) -> "Figure":
        """Draw one of the figures, in the fonts of Matplotlib's ``rcParams``.

        Give at most one of `ax`, `figure` and `width`. The figures of the course over time can show
        the `variables` and the `treatments` or `scenarios` of your choice, in your order.

        Parameters
        ----------
        name : str, optional
            One of the names in `figures`. By default it is the first, which is the main figure.
            If you choose what to show, it is the first that allows a choice.
        variables : str or list of str, optional
            The variables to show, such as ``"population"`` or ``"shade_sd"``.
        treatments : int or list of int, optional
            The numbers of the treatments to show, as in the tables.
        scenarios : str or list of str, optional
            The names of the scenarios to show, in place of `treatments`.
        ax : matplotlib.axes.Axes, optional
            Your own axes to draw in, for a figure of one panel.
        figure : matplotlib.figure.Figure or SubFigure, optional
            An empty figure or subfigure of your own to draw in, for any figure.
        width : float, optional
            The width of a new figure in mm, such as 85 for one column of a journal.

        Returns
        -------
        matplotlib.figure.Figure
            The whole figure that was drawn in. A new one is unknown to pyplot, so save it with
            ``savefig``. A notebook shows it by itself.

        Raises
        ------
        InputError
            If the result has no such figure, or the figure cannot show your choice or be drawn in
            the given place.
        """
        from ibmlake.report.plotting.canvas import Place
        from ibmlake.report.plotting.requested import Selection

        if not self._charts:
            raise InputError("There is nothing to draw: see this result's failures.")
        if name is not None and name not in self._charts:
            raise InputError(f"This result has no figure '{name}'. {suggest(name, self._charts)}")
        place, chosen = (
            Place(ax, figure, width),
            Selection.of(self.experiment, variables, treatments, scenarios),
        )
        if not any(chosen):
            return self._charts[name or self.figures[0]].figure(place)
        able = {key: chart.draw_some for key, chart in self._charts.items() if chart.draw_some}
        name = name or [*able, *self.figures][0]
        if name not in able:
            remedy = f"These can: {', '.join(able)}." if able else "Draw it from the tables."
            raise InputError(
                f"The figure '{name}' cannot show a choice of variables or treatments. {remedy}"
            )
        return replace(self._charts[name], draw=partial(able[name], chosen)).figure(place)

    def paired(self, treatment: int, baseline: int) -> pd.DataFrame:
        """Compare the final states of two treatments, replicate by replicate.

        A replicate has the same random draws in every treatment, so part of the chance cancels.

        Parameters
        ----------
        treatment : int
            The number of a treatment, as in the tables.
        baseline : int
            The number of the treatment that is subtracted from it.

        Returns
        -------
        pandas.DataFrame
            A row for each variable and for ``extinct_share``, with the mean ``difference`` in the
            variable's unit, its ``se`` and its 95 % interval from ``low`` to ``high``, as in the
            table ``differences``. It has no rows if either treatment failed.

        Raises
        ------
        InputError
            If the experiment has no such treatment, or the result has no table ``final``.
        """
        from ibmlake.analysis.ensemble.differences import paired

        if "final" not in self._stored:
            raise InputError(
                f'A run of kind "{self.experiment["kind"]}" has no final states to compare. '
                'Use kind = "ensemble".'
            )
        variables = [self.experiment.treatment(t).variables for t in (treatment, baseline)]
        shared = [name for name in variables[0] if name in variables[1]]
        return paired(self._dataset["final"], shared, [(treatment, baseline)])

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Store the result in a folder, as `run` does when it is given ``out``.

        Parameters
        ----------
        folder : str or path
            A new or empty folder, or one that holds this same run.
        report : bool, default True
            Whether to write the figures and ``report.html`` beside the tables.

        Raises
        ------
        InputError
            If the folder holds anything else. It is then left as it is.
        """
        path, experiment = Path(folder), replace(self.experiment, seed_was_drawn=False)
        for table in self._stored.values():
            if isinstance(table, StoredFile):
                table.unchanged()  # before half a folder is written
        with folders.claim(path, experiment, self.manifest["engine"]) as earlier:
            if not earlier or earlier["status"] == "running":
                folders.begin(path, experiment, self.manifest)
                index = storage.write_tables(path, self._stored, experiment.model_files)
                folders.finish(path, {**self.manifest, "tables": index})
            if report:
                write_report(self, path)

    @property
    def _dataset(self) -> Dataset:
        return Dataset(self.experiment, self._stored)

    @cached_property
    def _key_results(self) -> pd.DataFrame:
        """Earlier releases stored none. Deriving them needs the experiment, and so its models."""
        if "key_results" in self._stored:
            return read(self._stored["key_results"])
        return key_results(self._dataset, self.failures)

    @property
    def _with_key_results(self) -> Dataset:
        return Dataset(self.experiment, self._stored | {"key_results": self._key_results})

    @cached_property
    def _paragraphs(self) -> list[str]:
        dataset = self._with_key_results
        return paragraphs(dataset, study_of(self.experiment).answer(dataset))

    @cached_property
    def _charts(self) -> dict[str, "Chart"]:
        charts = study_of(self.experiment).charts(self._with_key_results)
        return {chart.name: chart for chart in charts}


def opening(result: Result) -> "Opening":
    """What the report and the terminal say first of a result."""
    from ibmlake.report.page import Opening

    dataset, study = result._with_key_results, study_of(result.experiment)
    headline = study.headline(dataset)
    overview = study.overview(dataset) if study.overview else headline
    return Opening(study.describe(result.experiment), result._paragraphs, headline, overview)


def write_report(result: Result, folder: Path, drawing: Drawing | None = None) -> None:
    """Draw figures/ and report.html, in the folder that holds this result."""
    from ibmlake.report.page import render

    with drawing or Drawing(cores()) as drawing:
        drawing.save(result._charts, folder)
    dataset, charts = result._with_key_results, result._charts.values()
    page = render(dataset, opening(result), result.manifest, charts, folder / "figures")
    storage.write_text(folder / "report.html", page)


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open a result that was stored by this version of ibmlake or by an earlier one.

    Parameters
    ----------
    folder : str or path
        The result folder, which holds ``manifest.json``.

    Returns
    -------
    Result
        The stored result. It reads its Parquet tables and its experiment only when you ask for
        them, so leave the folder in place. A pickle of it needs no folder.

    Raises
    ------
    InputError
        If the folder holds no result, its run is not finished, or a table is damaged.

    Notes
    -----
    The tables are only data. But if the folder holds a user's model, that Python file is run as
    soon as you use the result's experiment, its answer or its figures, or print it. The same
    holds for the ``key_results`` of a folder that is too old to have that table. Do that only
    with a folder whose author you trust.
    """
    path = Path(folder)
    manifest = storage.read_manifest(path)
    if manifest["status"] == "running":
        raise InputError(f"The run in {path} is not finished. Run the same command again to go on.")
    tables = storage.read_tables(path, manifest)
    beside = [path / name for name in manifest.get("model_files", ())] or path.glob("*.py")
    sources = [StoredFile(file) for file in [*path.glob(storage.EXPERIMENT), *beside]]
    opener = partial(_stored_experiment, path.resolve(), sources, tables, manifest)
    return Result(opener, tables, manifest)


def _stored_experiment(
    folder: Path, sources: list[StoredFile], tables: Stored, manifest: Manifest
) -> Experiment:
    """The experiment as it was run: a sample has the stored points, and is not drawn again."""
    for source in sources:
        source.unchanged()
    experiment = replace(load(folder / storage.EXPERIMENT), name=manifest["name"])
    if not isinstance(sample := experiment.sweep, Sample):
        return experiment
    rows = read(tables["final"]).drop_duplicates("treatment").to_dict("records")
    points = {row["treatment"]: row for row in rows}
    points |= {failure["treatment"]: failure["settings"] for failure in manifest["failed"]}
    try:
        matrix = [[points[index][key] for key in sample.keys] for index in range(sample.size)]
    except KeyError:
        raise InputError(
            f"The sample in {folder / storage.EXPERIMENT} is not that of the tables. "
            "Restore the file, or run it into a new folder."
        ) from None
    return replace(experiment, sweep=replace(sample, points=np.array(matrix, dtype=float)))

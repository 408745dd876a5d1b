"""Gathers the pieces of a run into its tables."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from ibmlake.analysis.dataset import StoredFile, Tables
from ibmlake.errors import about
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.design.sweep import cell
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.parts.calendar import DATE, dates
from ibmlake.study.running.tasks import joined
from ibmlake.study.storing.storage import PARQUET, ParquetStream, Stored

_PIECES_AT_ONCE = 256  # small frames cost more in overhead than in data
_OF_WAITS = {"survival"}  # their `time` counts from each lake's own last transition


class Collector(ExitStack):
    """Takes a run's tables piece by piece. With a folder, the largest go straight to files."""

    def __init__(self, experiment: Experiment, folder: Path | None) -> None:
        super().__init__()
        self.experiment, self.folder = experiment, folder
        self.swept = {key: experiment.sweep.column(key) for key in experiment.sweep.keys}
        self._streams: dict[str, ParquetStream] = {}
        self._joined: list[Tables] = []
        self._pieces: list[Tables] = []
        self._notes: dict[str, list[int]] = {note: [] for note in experiment.notes}
        self.failures: list[dict[str, Any]] = []

    def add(self, piece: Tables) -> None:
        piece = dict(piece)
        for row in piece.pop("notes", pd.DataFrame()).itertuples():
            self._notes.setdefault(row.text, []).append(row.treatment)
        for row in piece.pop("failures", pd.DataFrame()).itertuples():
            swept = self.experiment.sweep.values(row.treatment)
            settings = {key: cell(value) for key, value in swept.items()}
            self.failures.append(
                {
                    "treatment": row.treatment,
                    "settings": settings,
                    "part": row.part,
                    "cause": row.cause,
                }
            )
        for name in PARQUET:
            if self.folder and name in piece and len(table := self.labelled(name, piece.pop(name))):
                if name not in self._streams:
                    self._streams[name] = ParquetStream(self.folder / f"{name}.parquet", table)
                    self.callback(self._streams[name].close)
                self._streams[name].append(table)
        self._pieces.append(piece)
        if len(self._pieces) == _PIECES_AT_ONCE:
            self._joined.append(joined(self._pieces))
            self._pieces.clear()

    def tables(self) -> Stored:
        """Hands over what was added since the last call. The files are complete after that."""
        self.close()
        pieces, self._joined, self._pieces = [*self._joined, *self._pieces], [], []
        found = joined(pieces.pop(0) for _ in range(len(pieces)))
        files = {name: StoredFile(stream.path) for name, stream in self._streams.items()}
        return {name: self.labelled(name, table) for name, table in found.items()} | files

    def labelled(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """The table, beginning with the treatment, its scenario and the value of each swept key."""
        table = self._dated(name, table)
        if "treatment" not in table:
            return table
        treatment = table["treatment"].to_numpy(dtype="int64")
        swept = {key: column[treatment] for key, column in self.swept.items()}
        first = pd.DataFrame({"treatment": treatment, **swept}, index=table.index, copy=False)
        rest = table[[name for name in table if name not in first]]
        return pd.concat([first, rest], axis=1).reset_index(drop=True)

    def _dated(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """With a calendar, the table with the date beside the time."""
        start, column = self.experiment["start"], "at" if name == "observations" else "time"
        if start is None or column not in table or name in _OF_WAITS:
            return table
        days = table[column].where(table["along"] == "time") if column == "at" else table[column]
        table = table.drop(columns=DATE, errors="ignore")
        table.insert(list(table).index(column) + 1, DATE, dates(start, days))
        return table

    def notes(self) -> list[str]:
        """Each note once, with the treatments that it is about unless it is about all."""
        texts = []
        for text, treatments in self._notes.items():
            some = sorted({treatment for treatment in treatments if treatment >= 0})
            texts.append(self._about(some) + text if 0 < len(some) < len(self.experiment) else text)
        return texts

    def _about(self, treatments: list[int]) -> str:
        if not self.experiment.scenarios:
            return about("Treatment", [str(treatment) for treatment in treatments])
        names = self.swept[SCENARIO][treatments].tolist()
        if not self.experiment.swept_levels:
            return about("Scenario", names)
        return about("Treatment", [f"{t} ({n})" for t, n in zip(treatments, names, strict=True)])

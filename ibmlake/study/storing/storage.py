"""The files of a result folder: how tables and the manifest are written and read."""

import json
import os
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

from ibmlake.analysis.dataset import StoredFile
from ibmlake.errors import InputError
from ibmlake.schema import TABLES
from ibmlake.study.storing.checkpoints import replacing

FORMAT = 1
MANIFEST, EXPERIMENT = "manifest.json", "experiment.toml"
PARQUET = tuple(table.name for table in TABLES if table.format == "parquet")

Stored = dict[str, pd.DataFrame | StoredFile]
Manifest = dict[str, Any]

# A spreadsheet takes text that begins so for a formula, unless an apostrophe comes first.
_FORMULA = r"^('*[=+\-@\t\r])"


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)
        _sync(partial)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_text(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")


def read_manifest(folder: Path) -> Manifest:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig"))
        version, _ = int(manifest["format"]), manifest["versions"]["ibmlake"]
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(
            f"{folder} is not a result folder: it has no readable {MANIFEST} of ibmlake's. "
            "Give the folder that a run wrote."
        ) from None
    if version > FORMAT:
        raise InputError(
            f"{folder} has format {version}, and this ibmlake reads up to {FORMAT}. Upgrade it."
        )
    return dict(manifest)


def write_tables(
    folder: Path, tables: Mapping[str, pd.DataFrame | StoredFile], spared: Collection[str] = ()
) -> dict[str, Any]:
    """Returns what the manifest must know to read them back. `spared` are a model's own files."""
    index: dict[str, dict[str, Any]] = {}
    for name, table in tables.items():
        path = folder / (f"{name}.parquet" if name in PARQUET else f"{name}.csv")
        if path.name in spared:
            raise InputError(f"Rename the model's file {path.name}: a table has that name.")
        index[name] = {"file": path.name}
        if isinstance(table, StoredFile) and table.unchanged() == path.resolve():
            continue
        with replacing(path) as partial:
            if isinstance(table, StoredFile):
                shutil.copyfile(table.path, partial)
            elif name in PARQUET:
                table.to_parquet(partial, index=False)
            else:
                index[name] |= {"rows": len(table), "columns": _write_csv(partial, table)}
            _sync(partial)
    return index


def _write_csv(path: Path, table: pd.DataFrame) -> dict[str, str]:
    """Returns the columns' types. Text is quoted only in tables in which some of it has to be.

    Flags are written as TRUE and FALSE, which R, pandas and spreadsheets all read as flags.
    """
    types = {column: _type(table[column]) for column in table}
    texts = {
        c: _replaced(table[c], _FORMULA, r"'\1") for c, kind in types.items() if kind == "text"
    }
    cells = pa.Table.from_pandas(table.assign(**texts), preserve_index=False)
    for place, field in enumerate(cells.schema):
        if pa.types.is_boolean(field.type):
            cells = cells.set_column(place, field.name, pc.if_else(cells[place], "TRUE", "FALSE"))
        elif pa.types.is_timestamp(field.type):  # with the time of day only if some cell has one
            moments = table[field.name].dropna()
            form = pa.date32() if (moments == moments.dt.normalize()).all() else pa.timestamp("s")
            cells = cells.set_column(place, field.name, cells[place].cast(form, safe=False))
    awkward = any(text.astype("string").str.contains('[,"\r\n]').any() for text in texts.values())
    options = csv.WriteOptions(include_header=False, quoting_style="needed" if awkward else "none")
    with path.open("wb") as file:
        file.write(table.head(0).to_csv(index=False, lineterminator="\n").encode())
        csv.write_csv(cells, file, options)
    return types


def read_tables(folder: Path, manifest: Manifest) -> Stored:
    """The CSV files as frames, and the Parquet files unread."""
    tables: Stored = {}
    for name, entry in manifest["tables"].items():
        path = folder / Path(entry["file"]).name
        try:
            if name in PARQUET:
                pq.read_metadata(path)
            tables[name] = StoredFile(path) if name in PARQUET else _read_csv(path, entry)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"{path} is missing or was changed ({error}). Restore it, or run "
                f"{folder / EXPERIMENT} again into a new folder."
            ) from None
    return tables


def _read_csv(path: Path, entry: Mapping[str, Any]) -> pd.DataFrame:
    """Read a table with Arrow, which gives back every digit of a number."""
    types = entry["columns"]
    read_as = {
        name: pa.string() if kind == "text" else _arrow_type(kind) for name, kind in types.items()
    }
    cells = csv.ConvertOptions(column_types=read_as, null_values=[""], strings_can_be_null=True)
    lines = csv.ParseOptions(newlines_in_values=True)
    table = csv.read_csv(path, parse_options=lines, convert_options=cells).to_pandas()
    if list(table) != list(types) or len(table) != entry["rows"]:
        raise ValueError(f"it should have {entry['rows']} rows of {', '.join(types)}")
    texts = [name for name, kind in types.items() if kind == "text"]
    table = table.astype({name: kind for name, kind in types.items() if kind != "text"})
    return table.assign(
        **{name: _replaced(table[name], f"^'{_FORMULA[1:]}", r"\1") for name in texts}
    )


def _arrow_type(kind: str) -> pa.DataType:
    """The Arrow type for a pandas type, which may be one with missing values, such as Int64."""
    dtype = pd.api.types.pandas_dtype(kind)
    return pa.from_numpy_dtype(getattr(dtype, "numpy_dtype", dtype))


def _type(column: pd.Series) -> str:
    typed = pd.api.types.is_numeric_dtype(column) or pd.api.types.is_datetime64_dtype(column)
    return str(column.dtype) if typed else "text"


def _replaced(column: pd.Series, pattern: str, replacement: str) -> pd.Series:
    return column.str.replace(pattern, replacement, regex=True) if column.notna().any() else column


def _sync(path: Path) -> None:
    """The checkpoints go once these files are written, so they must survive a power cut."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


class ParquetStream:
    """A table that goes to its file piece by piece, and so never has to fit in memory."""

    def __init__(self, path: Path, like: pd.DataFrame) -> None:
        self.path, self._schema = path, pa.Schema.from_pandas(like, preserve_index=False)
        self._writer = pq.ParquetWriter(path, self._schema, use_dictionary=False)

    def append(self, table: pd.DataFrame) -> None:
        self._writer.write_table(pa.Table.from_pandas(table, self._schema, preserve_index=False))

    def close(self) -> None:
        self._writer.close()
        _sync(self.path)

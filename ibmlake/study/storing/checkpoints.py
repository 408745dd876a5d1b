"""Keeps each finished task on disk until the run is complete."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from ibmlake.analysis.dataset import Tables


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A name to write to, which takes the place of `path` only once the writing has ended well."""
    partial = path.with_name(f".{path.name}.part")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class Checkpoints:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(exist_ok=True)

    def write(self, number: int, tables: Tables) -> None:
        with replacing(self._path(number)) as path, zipfile.ZipFile(path, "w") as archive:
            for name, frame in tables.items():
                table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
                sink = pa.BufferOutputStream()
                with pa.ipc.new_stream(sink, table.schema) as writer:
                    writer.write_table(table)
                archive.writestr(name, sink.getvalue())

    def read(self, number: int) -> Tables | None:
        """A task's tables, or None if it was not finished or if its checksum shows damage."""
        try:
            with zipfile.ZipFile(self._path(number)) as archive:
                names = archive.namelist()
                return {
                    name: pa.ipc.open_stream(archive.read(name)).read_pandas() for name in names
                }
        except (OSError, zipfile.BadZipFile, EOFError):
            return None

    def _path(self, number: int) -> Path:
        return self.folder / f"{number}.zip"

"""Finds and parses experiment files: the user's, and the built-in ones."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import limits
from ibmlake.tables.text import decode, read_bytes

DEFAULT = "turbidity-sweep"

_PACKAGE = Path(__file__).parents[1]
_SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
EXPERIMENTS, PUBLISHED = _SHIPPED / "experiments", _SHIPPED / "data"

BACKSLASHES = (
    "In double quotes a backslash starts an escape. Write a Windows path with forward slashes, "
    "\"C:/data/lake.csv\", or in single quotes, 'C:\\data\\lake.csv'."
)


def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(EXPERIMENTS.glob("*.toml"))}


def locate(name: str | Path) -> Path:
    """The file meant by the name of a built-in experiment, a path, or a result folder."""
    known = built_in()
    if isinstance(name, str) and name in known:
        return known[name]
    path = Path(name)
    if re.fullmatch(r"[\w-]{1,200}", str(name)) and not path.exists():
        offer = suggest(str(name), [*known, *map(str, Path().glob("*.toml"))])
        raise InputError(f"There is no experiment or file '{name}'. {offer}")
    with suppress(OSError):
        if (path / "experiment.toml").is_file():
            return path / "experiment.toml"
    return path


def read_toml(path: Path) -> tuple[dict[str, Any], str | None]:
    """The tables of a TOML file, and a note if its encoding had to be guessed."""
    text, note = decode(read_bytes(path, limits.EXPERIMENT_BYTES), str(path))
    if not text.strip():
        note = f"{path} is empty, so every key has its default."
    try:
        return tomllib.loads(text), note
    except RecursionError:
        raise InputError(f"{path} nests its brackets too deeply. Check them.") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        shown = f"\n    {line.strip()[:200]}\n" if line.strip() else " "
        raise InputError(f"{path} is not valid TOML: {error}.{shown}{_remedy(line)}") from None


def beside(folder: Path, key: str, name: str) -> Path:
    """The file that a key names, relative to the experiment's folder."""
    if re.search(r"[\x00-\x1f]", name):
        raise InputError(f"{key} = {name!r} holds a control character. {BACKSLASHES}")
    return folder / name.replace("\\", "/")


def _remedy(line: str) -> str:
    if line.lstrip().startswith("```"):
        return "Remove the lines of backticks, which came with the text when it was copied."
    if "\\" in line:
        return BACKSLASHES
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return 'Replace the curly quotes with straight ones (").'
    if re.search("[\u00a0\u2212\u2013]", line):
        return "The line holds a non-breaking space or a typographic minus. Type it again."
    if re.search(r"=\s*-?\d+,\d+\s*(#.*)?$", line):
        return "Write decimals with a point, and no separators of thousands."
    return "Text needs quotes, true and false are lower case, and each key may be given once."


def copy_built_in(name: str, target: Path) -> None:
    """Copy an experiment, with the tables and models that it reads. No file is overwritten."""
    if name not in built_in():
        raise InputError(f"There is no built-in experiment '{name}'. {suggest(name, built_in())}")
    copies = {target: built_in()[name]}
    copies |= {target.parent / table.name: table for table in EXPERIMENTS.glob(f"{name}*.csv")}
    for model in re.findall(r'^model = "(.+\.py)"', built_in()[name].read_text("utf-8"), re.M):
        copies[target.parent / model] = EXPERIMENTS / model
    for copy, original in copies.items():
        if copy.exists() and (copy == target or copy.read_bytes() != original.read_bytes()):
            raise InputError(f"{copy} exists, and is left as it is. Give another name or folder.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for copy, original in copies.items():
            copy.write_bytes(original.read_bytes())
    except OSError as error:
        raise InputError(
            f"{target} cannot be written ({error.strerror}). Choose another."
        ) from None

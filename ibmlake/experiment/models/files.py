"""Runs a user's model file, and keeps every file beside it that it imported or read."""

import builtins
import os
import sys
import threading
from contextlib import chdir, nullcontext
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from ibmlake.experiment import limits
from ibmlake.tables.text import decode, read_bytes

_reading = threading.local()
_lock = threading.RLock()


class ModelFile:
    """Modules beside it are read afresh each time, whatever Python has imported before."""

    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, path.parent.resolve()
        self.files: dict[str, bytes] = {}
        self._modules: dict[str, ModuleType] = {}

    def run(self) -> dict[str, Any]:
        """Its global names. A bare file name means the working folder, or else the model's own.

        The copy in a result folder always reads what was stored with it.
        """
        if not (self.folder / "manifest.json").exists():
            try:
                return self._run(nullcontext())
            except FileNotFoundError:
                self._modules.clear()
        return self._run(chdir(self.folder))

    def _run(self, working_folder: Any) -> dict[str, Any]:
        _watch_opening()
        with _lock, working_folder:
            opened = _reading.files = set[Path]()
            try:
                names = vars(self._execute(self.path.stem, self.folder / self.path.name))
            finally:
                _reading.files = None
            for file in sorted(opened):
                self._keep(file)
        return names

    def _keep(self, file: Path) -> None:
        installed = any(
            file.is_relative_to(Path(p).resolve()) for p in (sys.prefix, sys.base_prefix)
        )
        if file.suffix not in (".py", ".pyc") and file.is_file() and not installed:
            for root in [r for r in (self.folder, Path.cwd()) if file.is_relative_to(r)][:1]:
                content = read_bytes(file, limits.EXPERIMENT_BYTES)
                self.files[file.relative_to(root).as_posix()] = content

    def _execute(self, name: str, file: Path) -> ModuleType:
        text = decode(read_bytes(file, limits.MODEL_BYTES), str(file))[0]
        shown = file.relative_to(self.folder).as_posix()
        self.files[shown] = text.encode()
        module = self._modules[name] = ModuleType(f"users_{name}")
        scope = vars(module)
        scope["__file__"] = str(file)
        scope["__builtins__"] = {**vars(builtins), "__import__": self._import}
        scope["__package__"] = name if file.stem == "__init__" else name.rpartition(".")[0]
        sys.modules[module.__name__] = module  # dataclasses look for it
        try:
            exec(compile(text, shown, "exec", dont_inherit=True), scope)
        finally:
            sys.modules.pop(module.__name__, None)
        return module

    def _import(
        self, name: str, scope: Any = None, _: Any = None, names: Any = (), level: int = 0
    ) -> Any:
        if level:
            name = ".".join(filter(None, [scope["__package__"].rsplit(".", level - 1)[0], name]))
        top = name.partition(".")[0]
        if top in ("ibmlake", *sys.stdlib_module_names) or not self._beside(top):
            return builtins.__import__(name, scope, None, names, 0)
        if not (module := self._beside(name)):
            raise ModuleNotFoundError(f"No module named {name!r}")
        for part in names or ():
            if not hasattr(module, part):
                self._beside(f"{name}.{part}")
        return module if names else self._modules[top]

    def _beside(self, name: str) -> ModuleType | None:
        """The module of this name in the model's folder, if there is one."""
        place, (package, _, last) = self.folder.joinpath(*name.split(".")), name.rpartition(".")
        parent = self._beside(package) if package else None
        for file in (place.with_suffix(".py"), place / "__init__.py"):
            if name not in self._modules and file.is_file():
                self._execute(name, file)
        if parent and name in self._modules:
            setattr(parent, last, self._modules[name])
        return self._modules.get(name)


@cache
def _watch_opening() -> None:
    def note(event: str, details: tuple[Any, ...]) -> None:
        if event == "open" and (files := getattr(_reading, "files", None)) is not None:
            path, _, flags = details
            if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_RDWR):
                files.add(Path(os.fsdecode(path)).resolve())

    sys.addaudithook(note)

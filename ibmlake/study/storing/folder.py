"""Decides whether a run may use a folder, so that no earlier result is ever lost."""

import errno
import hashlib
import itertools
import json
import logging
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path

from filelock import FileLock, Timeout

from ibmlake.errors import InputError
from ibmlake.experiment.design.sweep import Sample
from ibmlake.experiment.experiment import Experiment
from ibmlake.study.storing import storage
from ibmlake.study.storing.provenance import source_digest, versions
from ibmlake.study.storing.storage import EXPERIMENT, FORMAT, MANIFEST, Manifest

log = logging.getLogger("ibmlake")
WORK, _LOCK = ".chunks", ".lock"
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}
_HARMLESS = {_LOCK, f".{MANIFEST}.part", ".DS_Store", "Thumbs.db", "desktop.ini"}


def new_manifest(experiment: Experiment, engine: str) -> Manifest:
    manifest: Manifest = {
        "format": FORMAT,
        "status": "running",
        "name": experiment.name,
        "kind": experiment["kind"],
        "engine": engine,
        "seed": experiment["seed"],
        "treatments": len(experiment),
        "fingerprint": _fingerprint(experiment),
        "versions": versions(),
    }
    if experiment.user_models:
        manifest["model_files"] = list(experiment.model_files)
    if sample := _sample_digest(experiment):
        manifest["sample"] = sample
        manifest["versions"] |= {"SALib": metadata.version("SALib")}
    return manifest


def default_folder(experiment: Experiment, engine: str) -> Path:
    """results/NAME, or its first numbered sibling that is free or holds this very run."""
    new_draws = experiment.seed_was_drawn and experiment.is_random
    for number in itertools.count(1):
        folder = Path("results", experiment.name + (f"-{number}" if number > 1 else ""))
        with suppress(InputError):
            earlier = _earlier_run(folder, experiment, engine)
            if not (earlier and earlier["status"] != "running" and new_draws):
                break
    return folder


@contextmanager
def claim(folder: Path, experiment: Experiment, engine: str) -> Iterator[Manifest | None]:
    """Hold the folder against other processes. Gives the manifest of this run, if it began here."""
    try:
        _earlier_run(folder, experiment, engine)  # before even a lock is put in a stranger's folder
        folder.mkdir(parents=True, exist_ok=True)
        lock = _locked(folder)
    except Timeout:
        raise InputError(
            f"Another process is writing to {folder}. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"The folder {folder} cannot be written ({error.strerror}). Choose another."
        ) from None
    with lock:
        yield _earlier_run(folder, experiment, engine)
        # Only now is there nothing left that a process with a lock of its own could spoil.
        with suppress(OSError):
            (folder / _LOCK).unlink()


def _locked(folder: Path) -> AbstractContextManager[object]:
    """Some network and cluster file systems have no locks. A run goes on there without one."""
    try:
        return FileLock(folder / _LOCK, timeout=0).acquire()
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
    log.warning(
        "Note: The file system of %s has no locks, so take care that no other run writes there "
        "at the same time.",
        folder,
    )
    return nullcontext()


def begin(folder: Path, experiment: Experiment, manifest: Manifest) -> None:
    storage.write_manifest(folder, {**manifest, "status": "running"})
    storage.write_text(folder / EXPERIMENT, experiment.to_toml())
    for name, content in experiment.model_files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        storage.write_bytes(folder / name, content)


def finish(folder: Path, manifest: Manifest) -> None:
    """After failures the chunks stay, so that the same command tries only those again."""
    storage.write_manifest(folder, manifest)
    if manifest["status"] == "complete":
        shutil.rmtree(folder / WORK, ignore_errors=True)


def with_seed(experiment: Experiment, seed: int) -> Experiment:
    sweep = experiment.sweep
    if isinstance(sweep, Sample) and sweep.seed != seed:
        sweep = replace(sweep, seed=seed, points=None)
    return replace(experiment, given={**experiment.given, "seed": seed}, sweep=sweep)


def _fingerprint(experiment: Experiment) -> str:
    """A digest of the experiment without its seed, since a resumed run takes over a drawn seed."""
    unseeded = with_seed(experiment, 0)
    content = [unseeded.to_toml(), {n: user.identity for n, user in experiment.user_models.items()}]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _sample_digest(experiment: Experiment) -> str | None:
    """A digest of the sampled points, which depend on the version of SALib as well as the seed."""
    sweep = experiment.sweep
    return hashlib.sha256(sweep.matrix.tobytes()).hexdigest() if isinstance(sweep, Sample) else None


def _earlier_run(folder: Path, experiment: Experiment, engine: str) -> Manifest | None:
    """The manifest of this run if it began in the folder, or None if the folder is free.

    Raises an InputError if the folder holds anything else.
    """
    if not folder.exists() or (folder.is_dir() and {p.name for p in folder.iterdir()} <= _HARMLESS):
        return None
    try:
        earlier = storage.read_manifest(folder)
    except InputError:
        found = "something else"
    else:
        same_seed = experiment.seed_was_drawn or earlier.get("seed") == experiment["seed"]
        if earlier.get("fingerprint") != _fingerprint(experiment) or not same_seed:
            found = "another experiment"
        elif earlier["engine"] != engine:
            found = f"a run on the {earlier['engine']} engine"
        elif earlier["versions"]["source"] != source_digest():
            found = "a run of another version of ibmlake"
        elif "sample" in earlier and earlier["sample"] != _sample_digest(
            with_seed(experiment, earlier["seed"])
        ):
            found = f"a run of other sampled points (drawn by SALib {earlier['versions']['SALib']})"
        else:
            return earlier
    raise InputError(
        f"{folder} already holds {found}, which is left as it is. Choose another folder."
    )

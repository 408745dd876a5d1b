"""Estimates the memory of a run, to refuse at once what this machine cannot hold."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ibmlake.errors import InputError
from ibmlake.experiment.experiment import Experiment
from ibmlake.study.kinds import study_of
from ibmlake.study.running.tasks import Options

_BYTES_PER_CELL = 16  # eight, and as much again while the pieces are joined
_OWN_CGROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def check(experiment: Experiment, options: Options, *, in_memory: bool, local: bool) -> None:
    tables = _BYTES_PER_CELL * study_of(experiment).cells(experiment, in_memory)
    needed = tables + (_one_lake(experiment, options) if local else 0)
    if needed > _available():
        raise InputError(
            f"This run needs about {needed / 1e9:,.1f} GB of memory, and can have "
            f"{_available() / 1e9:,.1f}. Lower the capacity, the replicates or what is kept"
            + (", or give a folder to write to." if in_memory else ".")
        )


def affordable(experiment: Experiment, options: Options, workers: int) -> int:
    """As many of the workers as can hold a lake each."""
    return max(1, int(min(workers, 0.8 * _available() / _one_lake(experiment, options))))


def _available() -> float:
    """The bytes that this process may take, by the machine, its own limits and its cgroup's."""
    found = [math.inf]
    with suppress(AttributeError, ValueError, OSError):  # Windows does not say
        found.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ImportError):
        import resource

        limits = (
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        )
        found += [limit for limit in limits if limit != resource.RLIM_INFINITY]
    for file in _cgroup_limits():
        with suppress(OSError, ValueError):  # it is missing, or says "max"
            found.append(int(file.read_text()))
    return float(min(found))


def _cgroup_limits() -> Iterator[Path]:
    """The files that can limit the memory of this process, as in a container or a cluster's job."""
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                if not controllers:  # version 2
                    yield _CGROUPS / folder / "memory.max"
                elif "memory" in controllers.split(","):
                    yield _CGROUPS / "memory" / folder / "memory.limit_in_bytes"


def _one_lake(experiment: Experiment, options: Options) -> float:
    if not experiment.has_individuals:
        return 1.0
    per_plant = 1500 if options.engine == "mesa" else 16 + 24 * len(experiment.traits)
    return max(treatment.lake.expected_peak for treatment in experiment.cases()) * per_plant

"""Runs an experiment: cuts it into tasks, has them done, and gathers the result."""

import errno
import logging
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.catalogue.claims import check_claims
from ibmlake.errors import InputError, SimulationError
from ibmlake.experiment import source
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.loading import Source, load
from ibmlake.model.parameter import WHOLE, Parameter
from ibmlake.report.words import terminal
from ibmlake.study.computing.key_results import key_results
from ibmlake.study.kinds import study_of
from ibmlake.study.result import Result, load_result, write_report
from ibmlake.study.running import memory, tasks
from ibmlake.study.running import workers as pools
from ibmlake.study.running.collector import Collector
from ibmlake.study.running.drawing import Drawing
from ibmlake.study.running.preparing import compile_core, compile_models
from ibmlake.study.running.progress import progress
from ibmlake.study.running.rounds import side_by_side
from ibmlake.study.running.subclasses import with_subclasses
from ibmlake.study.running.tasks import ENGINES, Options
from ibmlake.study.storing import folder as folders
from ibmlake.study.storing import storage
from ibmlake.study.storing.checkpoints import Checkpoints
from ibmlake.waiting import waiting

log = logging.getLogger("ibmlake")
log.addFilter(terminal.make_printable)
_ENGINE = Parameter("engine", "fast", choices=ENGINES, meaning="how the individuals are run")
_FEW_TREATMENTS = 3  # whose tables would be done before another process is ready to draw
_WORKERS = Parameter("workers", None, form=WHOLE, at_least=1, at_most=4096, meaning="threads")


def run(
    experiment: Source = source.DEFAULT,
    *,
    engine: str = "fast",
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    plant: type[Any] | None = None,
    lake: type[Any] | None = None,
    quiet: bool = False,
) -> Result:
    """Run an experiment, and return its tables and figures.

    Parameters
    ----------
    experiment : str, path, dict or Experiment, default "turbidity-sweep"
        A built-in experiment's name, a TOML file, a dict of settings, or what `load` returned.
    engine : {"fast", "mesa"}, default "fast"
        Whether the plants run as compiled code or as Mesa agents. Both give the same lakes, and
        the agents are much slower.
    workers : int, optional
        The number of cores to use, by default all. The tables do not depend on it.
    scheduler : str or dask.distributed.Client, optional
        A Dask cluster to run on, or its address. It takes the place of `workers`.
    out : str or path, optional
        A folder in which to store the result. An interrupted run goes on there from where it
        stopped, and a finished one is only opened. Without a folder, nothing is stored.
    report : bool, default True
        Whether to write the figures and ``report.html`` into `out`, beside the tables.
    plant : subclass of Macrophyte, optional
        Your own class for the plants. It needs ``engine="mesa"``.
    lake : subclass of LakeModel, optional
        Your own class for the lakes. It needs ``engine="mesa"``.
    quiet : bool, default False
        Whether to hide the progress. Notes and failures are still logged as warnings, under the
        name ``ibmlake``.

    Returns
    -------
    Result
        The tables, the figures and the answer. A treatment that fails raises nothing, and the
        others go on, so look at its ``failures``.

    Raises
    ------
    InputError
        If the experiment or an argument is not possible, the run would not fit into memory, or
        `out` holds something else.
    SimulationError
        If the folder cannot be written. What was finished is kept.

    Examples
    --------
    >>> import ibmlake
    >>> settings = {"seed": 1, "replicates": 20, "counterparts": ["fixed"]}
    >>> result = ibmlake.run({**settings, "sweep": {"turbidity.background": [2, 5]}}, quiet=True)
    >>> len(result.final), result.failures
    (40, [])
    >>> clear, turbid = result.final.groupby("turbidity.background")["population"].mean()
    >>> clear > turbid
    True
    """
    options = Options(engine, plant, lake)
    return run_and_tell(experiment, options, workers, scheduler, out, report, quiet, lambda _: None)


def run_and_tell(
    experiment: Source,
    options: Options,
    workers: int | None,
    scheduler: Any,
    out: str | os.PathLike[str] | None,
    report: bool,
    quiet: bool,
    tell: Callable[[Result], None],
) -> Result:
    """As `run`, but `tell` gets the result as soon as the tables are there, before any figure."""
    _ENGINE.check(options.engine)
    experiment = with_subclasses(load(experiment), options)
    workers = workers if workers is None else _WORKERS.check(workers)
    if workers and scheduler is not None:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    memory.check(experiment, options, in_memory=out is None, local=scheduler is None)
    study_of(experiment).check(experiment)
    compile_models(experiment, quiet)

    folder, cores, result = None if out is None else Path(out), workers or pools.cores(), None
    with ExitStack() as stack:
        threads = memory.affordable(experiment, options, cores)
        pool = stack.enter_context(
            pools.threads(threads, experiment.user_models)
            if scheduler is None
            else pools.cluster(scheduler)
        )
        drawing = stack.enter_context(Drawing(cores))
        if folder:
            earlier = stack.enter_context(folders.claim(folder, experiment, options.engine))
            stack.enter_context(_disk_errors(folder))
            if earlier:
                experiment = folders.with_seed(experiment, earlier["seed"])
                result = _finished(folder, experiment, earlier["status"])
        if result is None:
            if scheduler is None:
                compile_core(experiment, options, cores, quiet)
            if folder and report and len(experiment) > _FEW_TREATMENTS:
                drawing.prepare()
            result = _compute(experiment, options, pool, folder, quiet)
        tell(result)
        _log(result)
        if folder and report:
            with waiting("Drawing the figures.", quiet):
                write_report(result, folder, drawing)
    return result


def _finished(folder: Path, experiment: Experiment, status: str) -> Result | None:
    """The result of a run that began in this folder, if nothing is left to do."""
    if experiment.example.subclass:
        raise InputError(
            f"{folder} holds a run with a subclass, which may have changed since. "
            "Choose another folder."
        )
    if status != "complete":
        return None
    log.warning("%s already holds this very run, so it is not computed again.", folder)
    result = load_result(folder)
    folders.finish(folder, result.manifest)
    return result


def _log(result: Result) -> None:
    for note in result.notes:
        log.warning("Note: %s", note)
    for failure in result.failures[:20]:
        settings = "".join(f", {key} = {value}" for key, value in failure["settings"].items())
        log.warning(
            "Treatment {treatment}{} failed in its {part}. {cause}".format(settings, **failure)
        )


@contextmanager
def _disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Check the folder"
        if isinstance(error, PermissionError):  # on Windows, also when a viewer holds a file
            remedy = "Close any program that has it open, check that you may write there"
        elif error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Make room"
        raise SimulationError(
            f"Writing to {error.filename2 or error.filename or folder} failed: "
            f"{error.strerror or error}. What was finished is kept. "
            f"{remedy}, and run the same command again to go on."
        ) from None


def _compute(
    experiment: Experiment, options: Options, pool: pools.Pool, folder: Path | None, quiet: bool
) -> Result:
    study, manifest = study_of(experiment), folders.new_manifest(experiment, options.engine)
    if folder:
        folders.begin(folder, experiment, manifest)
    kept = Checkpoints(folder / folders.WORK) if folder else None
    with Collector(experiment, folder) as collector, progress(len(experiment), quiet) as done:
        if study.rounds:
            pieces = side_by_side(study.rounds(experiment, options), pool, kept, done)
        else:
            answers = pools.in_order(study.tasks(experiment, options), pool, kept, done)
            pieces = study.gather(experiment, answers)
        for piece in pieces:
            collector.add(piece)
        empty = {
            name: collector.labelled(
                name, pd.DataFrame(columns=["treatment", *columns], dtype=float)
            )
            for name, columns in study.columns(experiment).items()
        }
        dataset = Dataset(experiment, empty | collector.tables())
        collector.add(study.conclude(dataset))
        dataset.stored |= collector.tables()
        if experiment["claims"]:
            collector.add(
                {"claims": check_claims(dataset), **tasks.notes(-1, _departures(experiment))}
            )
            dataset.stored |= collector.tables()

    _add_key_results(dataset, collector.failures)
    status = "failed" if collector.failures else "complete"
    manifest |= {"status": status, "failed": collector.failures, "notes": collector.notes()}
    if folder:
        with waiting("Writing the tables.", quiet):
            manifest["tables"] = storage.write_tables(
                folder, dataset.stored, experiment.model_files
            )
        folders.finish(folder, manifest)
    return Result(partial(load, experiment), dataset.stored, manifest)


def _add_key_results(dataset: Dataset, failures: list[dict[str, Any]]) -> None:
    """They can be derived again from the other tables, so a fault here must not cost the run."""
    try:
        dataset.stored["key_results"] = key_results(dataset, failures)
    except Exception as error:
        message = f"The run's tables are whole, but its key results failed: {error!r}"
        warnings.warn(message, RuntimeWarning, stacklevel=1)


def _departures(experiment: Experiment) -> Iterator[str]:
    """A claim is about the published settings, so say where this run has others."""
    protocol = load(experiment["claims"])
    ours, theirs = ({**e.resolved(), **e.sweep.levels} for e in (experiment, protocol))
    harmless = {"title", "question", "seed", "keep_series", "keep_individuals", "counterparts"}
    keys = sorted(
        k for k in {*ours, *theirs} - harmless if repr(ours.get(k)) != repr(theirs.get(k))
    )
    if keys:
        yield f"The claims are tested with other settings than the published: {', '.join(keys)}."

"""Runs one replicate of a stored result again, as Mesa agents."""

import os
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Tables, read
from ibmlake.errors import InputError, SimulationError
from ibmlake.experiment.design.scenario_input import treatment_of
from ibmlake.study.computing import replicates
from ibmlake.study.computing.treatment_tables import evolution
from ibmlake.study.result import Result, load_result
from ibmlake.study.running import tasks
from ibmlake.study.running.collector import Collector
from ibmlake.study.running.subclasses import with_subclasses
from ibmlake.study.running.tasks import Options


def replay(
    result: Result | str | os.PathLike[str],
    *,
    treatment: int | None = None,
    scenario: str | None = None,
    replicate: int = 0,
    plant: type[Any] | None = None,
    lake: type[Any] | None = None,
) -> dict[str, pd.DataFrame]:
    """Run one lake of a result again as Mesa agents, and return all that happened to its plants.

    So you need not know before a run whose individuals you will want. The lake is checked against
    all that was stored of it.

    Parameters
    ----------
    result : Result, str or path
        A result, or its folder.
    treatment : int, optional
        The number of the treatment, as in the tables. It is 0 by default.
    scenario : str, optional
        The name of a scenario, in place of `treatment`. If the experiment also has a sweep, a
        scenario has several treatments, so give `treatment`.
    replicate : int, default 0
        The number of the lake within that treatment, counted from 0.
    plant : subclass of Macrophyte, optional
        The class of the plants, if the result was run with one of your own.
    lake : subclass of LakeModel, optional
        The class of the lakes, if the result was run with one of your own.

    Returns
    -------
    dict of str to pandas.DataFrame
        That lake's tables ``series`` and ``individuals``. If it had plants, also ``price`` and
        ``lineages``, and ``traits`` if a trait varies.

    Raises
    ------
    InputError
        If the result has no such lake.
    SimulationError
        If the replay differs from the stored lake by more than round-off (1e-9).

    Examples
    --------
    >>> import ibmlake
    >>> result = ibmlake.run({"seed": 1, "replicates": 20, "counterparts": []}, quiet=True)
    >>> plants = ibmlake.replay(result, replicate=7)["individuals"]
    >>> int(plants["parent"].isna().sum())  # the founders
    10
    """
    result = result if isinstance(result, Result) else load_result(result)
    options = Options("mesa", plant, lake)
    experiment = with_subclasses(result.experiment, options)
    if not experiment.has_individuals:
        raise InputError(f'A run of kind "{experiment["kind"]}" has no individuals to replay.')
    if "final" not in result.tables:
        raise InputError(
            f'A run of kind "{experiment["kind"]}" stores no single lakes to replay. '
            'Run the same settings with kind = "ensemble".'
        )
    treatment = treatment_of(experiment, scenario, treatment)
    settings, stop = experiment.treatment(treatment), np.zeros(1, dtype=bool)
    stored: Tables = {}
    for name in sorted({"final", "series", "individuals"} & {*result.tables}):
        rows = read(result._stored[name], [treatment])
        stored[name] = rows[rows["replicate"] == replicate]
    if stored["final"].empty:
        raise InputError(
            f"The result has no replicate {replicate} of treatment {treatment}. Give 0 to "
            f"{settings['replicates'] - 1}, of a treatment that did not fail."
        )

    ((_, runs),) = replicates.batches(settings, options, range(replicate, replicate + 1), stop)
    series = replicates.series_table(settings, runs.series, replicate)
    plants = replicates.individuals(settings, options, replicate, stop)["individuals"]
    final = series.tail(1).assign(
        extinction_time=replicates.to_time(settings, runs.tallies["emptied"])
    )
    _check(stored, {"final": final, "series": series, "individuals": plants})
    tables = tasks.joined(
        [{"series": series}, *(evolution(settings, plants, None) if len(plants) else ())]
    )
    tables = tasks.of_treatment(treatment, {"individuals": plants} | tables)
    collector = Collector(experiment, None)
    return {name: collector.labelled(name, table) for name, table in tables.items()}


def _check(stored: Tables, replayed: Tables) -> None:
    for name, old in stored.items():
        new = replayed[name]
        for column in (
            new.select_dtypes("number").columns.intersection(old.columns) if len(old) else ()
        ):
            ours, theirs = (t[column].to_numpy(dtype=float, na_value=np.nan) for t in (new, old))
            if len(ours) != len(theirs) or not np.allclose(
                ours, theirs, 1e-9, 1e-9, equal_nan=True
            ):
                raise SimulationError(
                    f"The replay differs from the stored run in {column} of {name}. The folder "
                    "was edited, or another version of ibmlake or of the plant's class wrote it."
                )

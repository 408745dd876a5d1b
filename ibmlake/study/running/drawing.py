"""Draws a result's figures, on all cores."""

import json
import logging
import sys
import threading
from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ibmlake.analysis.dataset import Dataset
from ibmlake.numerics.processes import beside

if TYPE_CHECKING:
    from ibmlake.report.plotting.chart import Chart

log = logging.getLogger("ibmlake")
_MOST_PROCESSES = 4  # each holds the tables once more
_FEWEST_CHARTS = 4


def pooled_or_all(dataset: Dataset) -> list["Chart"]:
    """The figures of a kind that pools many scenarios, in place of showing them one by one."""
    from ibmlake.report.figures import all_charts, pooled

    return list(pooled.charts(dataset)) or all_charts(dataset)


class Drawing(ExitStack):
    """Other processes read the stored result, and draw some of its figures."""

    def __init__(self, cores: int) -> None:
        super().__init__()
        self._wanted, self._processes = min(cores - 1, _MOST_PROCESSES), list[Any]()

    def prepare(self) -> None:
        """Start them, so that they have loaded their libraries when the tables are ready."""
        while len(self._processes) < self._wanted:
            self._processes.append(self.enter_context(beside(_draw_on_request)))

    def save(self, charts: Mapping[str, "Chart"], folder: Path) -> None:
        """Draw the figures of the result in `folder`. What another process leaves is drawn here."""
        from ibmlake.report.plotting.chart import file_names

        (folder / "figures").mkdir(exist_ok=True)
        waiting, files, busy = deque(charts), file_names(charts), []
        done: dict[str, set[str]] = {}  # for each figure, the letters that the font lacks
        if len(charts) >= _FEWEST_CHARTS and _has_the_usual_style():
            self.prepare()
            for process in filter(None, self._processes):
                busy.append(threading.Lock())
                given = process, folder, waiting, done, busy[-1]
                threading.Thread(target=_hand_out, args=given, daemon=True).start()
        for name in iter(lambda: _next(waiting), None):
            done[name] = charts[name].save(folder / "figures", files[name])
        for lock in busy:
            with lock:
                pass
        for name in charts.keys() - done.keys():
            done[name] = charts[name].save(folder / "figures", files[name])
        if missing := sorted(set[str]().union(*done.values())):
            log.warning(
                "Note: The figures show boxes for letters that their font lacks, such as %s. Name "
                "a font that has them as font.family in a file matplotlibrc in the working folder, "
                "and draw the figures again with 'ibmlake report'.",
                " ".join(missing[:5]),
            )


def _next(waiting: deque[str]) -> str | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


def _has_the_usual_style() -> bool:
    """Another process would not know what this one has changed in Matplotlib's settings."""
    import matplotlib as mpl

    changeable = mpl.rcParams.keys() - {"backend", "backend_fallback", "interactive"}
    return all(mpl.rcParams[key] == mpl.rcParamsOrig[key] for key in changeable)


def _hand_out(
    process: Any, folder: Path, waiting: deque[str], done: dict[str, set[str]], busy: Any
) -> None:
    def ask(request: str) -> set[str]:
        print(ascii(request), file=process.stdin, flush=True)
        return set(json.loads(process.stdout.readline()))

    with suppress(OSError, ValueError):  # the process has ended
        ask(str(folder.resolve()))
        while True:
            with busy:
                if (name := _next(waiting)) is None:
                    return
                done[name] = ask(name)


def _draw_on_request() -> None:
    """Reads the name of a folder, and then those of figures. Answers with the missing letters."""
    import ast

    import ibmlake.report.page  # noqa: F401 (while there is nothing else to do)
    from ibmlake.report.plotting.chart import file_names
    from ibmlake.study.result import load_result

    answers, sys.stdout = sys.stdout, sys.stderr  # a user's model may print
    requests = map(ast.literal_eval, sys.stdin)
    folder = Path(next(requests))
    charts = load_result(folder)._charts
    files = file_names(charts)
    print("[]", file=answers, flush=True)
    for name in requests:
        missing = charts[name].save(folder / "figures", files[name])
        print(json.dumps(list(missing)), file=answers, flush=True)

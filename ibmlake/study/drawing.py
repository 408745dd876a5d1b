"""Draws a result's figures, on all cores."""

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
    from ibmlake.report.chart import Chart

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
        (folder / "figures").mkdir(exist_ok=True)
        waiting, done, busy = deque(charts), set[str](), []
        if len(charts) >= _FEWEST_CHARTS and _has_the_usual_style():
            self.prepare()
            for process in filter(None, self._processes):
                busy.append(threading.Lock())
                given = process, folder, waiting, done, busy[-1]
                threading.Thread(target=_hand_out, args=given, daemon=True).start()
        for name in iter(lambda: _next(waiting), None):
            charts[name].save(folder / "figures")
            done.add(name)
        for lock in busy:
            with lock:
                pass
        for name in charts.keys() - done:
            charts[name].save(folder / "figures")


def _next(waiting: deque[str]) -> str | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


def _has_the_usual_style() -> bool:
    """Another process would not know what this one has changed in Matplotlib's settings."""
    import matplotlib as mpl

    changeable = mpl.rcParams.keys() - {"backend", "backend_fallback", "interactive"}
    return all(mpl.rcParams[key] == mpl.rcParamsOrig[key] for key in changeable)


def _hand_out(process: Any, folder: Path, waiting: deque[str], done: set[str], busy: Any) -> None:
    def has_done(request: str) -> bool:
        print(ascii(request), file=process.stdin, flush=True)
        return bool(process.stdout.readline() == "done\n")

    with suppress(OSError, ValueError):  # the process has ended
        working = has_done(str(folder.resolve()))
        while working:
            with busy:
                name = _next(waiting)
                if working := name is not None and has_done(name):
                    done.add(str(name))


def _draw_on_request() -> None:
    """Reads the name of a folder, and then those of figures."""
    import ast

    import ibmlake.report.page  # noqa: F401 (while there is nothing else to do)
    from ibmlake.study.result import load_result

    answers, sys.stdout = sys.stdout, sys.stderr  # a user's model may print
    requests = map(ast.literal_eval, sys.stdin)
    folder = Path(next(requests))
    charts = load_result(folder)._charts
    print("done", file=answers, flush=True)
    for name in requests:
        charts[name].save(folder / "figures")
        print("done", file=answers, flush=True)

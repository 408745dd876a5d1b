"""Shows how far a run has come, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

from ibmlake.waiting import waiting


@contextmanager
def progress(total: float, quiet: bool) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with each amount done. A log file gets a line now and then."""
    console = Console(stderr=True)
    live = console.is_terminal and not console.is_jupyter
    bar = Progress(console=console, transient=True, disable=quiet or not live)
    with bar, waiting("Running.", quiet or live):
        task = bar.add_task("Running", total=total)
        last_line = time.monotonic()

        def done(amount: float) -> None:
            nonlocal last_line
            bar.update(task, advance=amount)
            if not (quiet or live) and time.monotonic() - last_line > 30:
                last_line = time.monotonic()
                console.print(f"{bar.tasks[0].percentage:.0f} % done")

        yield done

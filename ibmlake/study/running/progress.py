"""Shows how far a run has come, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

from ibmlake.waiting import waiting

Done = Callable[[float, str], None]
"""Takes an amount that has been done, and words for the present work if there are any."""


@contextmanager
def progress(total: float, quiet: bool) -> Iterator[Done]:
    """A terminal gets a bar, and a log file a line now and then."""
    console = Console(stderr=True)
    live = console.is_terminal and not console.is_jupyter
    bar = Progress(console=console, transient=True, disable=quiet or not live)
    with bar, waiting("Running.", quiet or live):
        task = bar.add_task("Running", total=total)
        last_line = time.monotonic()

        def done(amount: float, label: str) -> None:
            nonlocal last_line
            bar.update(task, advance=amount, description=label or "Running")
            if not (quiet or live) and time.monotonic() - last_line > 30:
                last_line = time.monotonic()
                share = f"{bar.tasks[0].percentage:.0f} % done"
                console.print(f"{share}. {label}" if label else share)

        yield done

"""Starts a function of this package in a process of its own.

Unlike `multiprocessing` it never imports the user's script, which therefore needs no main guard.
Such a process only ever saves time: if it fails, the caller does the work itself.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any


@contextmanager
def beside(
    function: Callable[..., None], *arguments: Any
) -> Iterator["subprocess.Popen[str] | None"]:
    """The process, with pipes to its input and output, or None. It is ended on leaving."""
    module, name = function.__module__, function.__name__
    script = f"import sys; sys.path[:] = {sys.path!r}\n"
    script += f"from {module} import {name}; {name}(*{arguments!r})"
    try:
        process = subprocess.Popen(
            [sys.executable, "-c", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
    except (OSError, TypeError):
        yield None
        return
    with suppress(BrokenPipeError), process:
        try:
            yield process
        finally:
            process.kill()

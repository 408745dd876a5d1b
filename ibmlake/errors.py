"""The two ways in which ibmlake says no."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A setting, a file or an argument cannot be used.

    The message names the cause and the remedy. It is a ``ValueError``, and ends the command line
    with status 2.
    """


class SimulationError(RuntimeError):
    """A run began, but could not give a trustworthy number or could not be written.

    A treatment that fails within `run` does not raise it, and is listed in ``Result.failures``
    instead. It is a ``RuntimeError``, and ends the command line with status 1.
    """


def suggest(word: str, choices: Iterable[str], quoted: bool = False) -> str:
    """A sentence that offers the nearest of `choices`, or lists them if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    for nearest in get_close_matches(word.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest]}'?"
    listed = [repr(choice) if quoted else choice for choice in by_lower_case.values()]
    return f"Choose from: {', '.join(listed[:30])}{', ...' if len(listed) > 30 else ''}."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def about(noun: str, names: Sequence[str]) -> str:
    """The beginning of a note that holds for some things only, such as "Treatments 1, 4: "."""
    more = f" and {len(names) - 12:,} more" if len(names) > 12 else ""
    return f"{noun}{'s' if len(names) > 1 else ''} {', '.join(names[:12])}{more}: "


@contextmanager
def optional(extra: str, purpose: str) -> Iterator[None]:
    """Around the import of an optional library: says how to install it if it is missing."""
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {error.name or 'another library'}. "
            f'In the ibmlake folder, run: pip install ".[{extra}]"'
        ) from None

"""Work in rounds, each of which depends on the answers to the one before."""

from collections.abc import Generator, Iterable, Iterator
from itertools import count, islice
from typing import TypeVar

from ibmlake.analysis.dataset import Tables
from ibmlake.study.running import workers
from ibmlake.study.running.progress import Done
from ibmlake.study.running.tasks import Task, joined
from ibmlake.study.storing.checkpoints import Checkpoints

Found = TypeVar("Found")
Rounds = Generator[list[Task], list[Tables], Found]
"""Yields the tasks of each round, is sent their answers, and returns what it has found."""

_AT_ONCE = 32


def side_by_side(
    treatments: Iterable[Rounds[Tables]],
    pool: workers.Pool,
    kept: Checkpoints | None,
    done: Done,
) -> Iterator[Tables]:
    """What the rounds of each treatment find, in order. A task that fails ends them in failure.

    The tasks are numbered in the order in which they are asked for, so that a run can resume.
    """
    waiting, numbers = iter(treatments), count()
    while group := list(islice(waiting, _AT_ONCE)):
        found: dict[int, Tables] = {}
        answers: dict[int, list[Tables] | None] = dict.fromkeys(range(len(group)))
        left = [1.0] * len(group)  # of each one's progress
        while answers:
            asked = {}
            for place, answer in answers.items():
                try:
                    asked[place] = group[place].send(answer)  # type: ignore[arg-type]
                except StopIteration as end:
                    found[place] = end.value
                    done(left[place], "")
            tasks = [task for listed in asked.values() for task in listed]
            given = iter([t for _, t in workers.in_order(tasks, pool, kept, done, numbers)])
            answers = {}
            for place, listed in asked.items():
                left[place] -= sum(task.progress for task in listed)
                answers[place] = tables = list(islice(given, len(listed)))
                if failed := [piece for piece in tables if "failures" in piece]:
                    found[place] = joined(failed[:1])
                    del answers[place]
                    kept = None  # another attempt may not fail, and then asks for other tasks
        yield from (found[place] for place in sorted(found))

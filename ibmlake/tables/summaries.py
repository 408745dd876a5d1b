"""Totals and means among the rows of a table. A row's label is its first cell that is filled."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import counted
from ibmlake.tables.cells import Column, key, shown
from ibmlake.tables.numbers import number_in

_TOTAL = "(grand |sub)?totals?|sum|summe|gesamt"
_MEAN = "mean|average|avg|median|mittelwert|moyenne"
# These mark a summary only beside one of the above: SE can be a site.
_SPREAD = r"n|count|s\.?[de]|std?|st\w*\.? ?(dev|err)\w*"
_RANGE = "min(imum)?|max(imum)?"


def not_summaries(
    labels: Column,
    columns: Sequence[Column],
    notes: list[str],
    *,
    asked_for: Collection[str] = (),
    are_names: bool = False,
) -> NDArray[np.bool_]:
    """Which rows are data, and no summaries at the foot of the `columns` that are read.

    A label alone does not settle it. A total may be a total removal, so it must add up, and where
    the labels `are_names` of scenarios, a mean may be the middle one of them.
    """

    def says(row: int, pattern: str) -> bool:
        return re.fullmatch(f"({pattern}) ?:?", key(labels.cells[row])) is not None

    def sums_up(rows: list[int]) -> bool:
        totals, means = ([row for row in rows if says(row, words)] for words in (_TOTAL, _MEAN))
        if any(c.cells[row] == labels.cells[row] for c in columns for row in totals + means):
            return True  # the label stands where a number should
        if rows[0] < 2:
            return False
        if means and (not are_names or any(says(row, _SPREAD) for row in rows)):
            return True
        return any(_adds_up(column, row, rows[0]) for column in columns for row in totals)

    uses, foot = Counter(labels.cells), list[int]()
    for row in reversed(range(len(labels.cells))):
        is_free = uses[labels.cells[row]] == 1 and key(labels.cells[row]) not in asked_for
        if is_free and says(row, f"{_TOTAL}|{_MEAN}|{_SPREAD}|{_RANGE}"):
            foot.insert(0, row)
        elif any(number_in(column.cells[row]) is not None for column in columns):  # no footnote
            break
    while foot and not sums_up(foot):
        del foot[0]
    for row in foot:
        notes.append(
            f"{labels.source}: skipped {labels.place(row)} as a summary "
            f"({key(labels.cells[row])}). If it is data, give it another label."
        )
    return ~np.isin(np.arange(len(labels.cells)), foot)


def _adds_up(column: Column, row: int, above: int) -> bool:
    """Whether the row holds the sum of the first rows, but for the rounding of what is shown."""
    mark = max(column.marks, default=".")
    total = number_in(column.cells[row], mark) or math.nan
    parts = (number_in(cell, mark) or 0 for cell in column.cells[:above])
    return math.isclose(total, sum(parts), rel_tol=0.002)


def note_summaries(labels: Column, notes: list[str]) -> None:
    """Say which of the rows that are used look like summaries, unless all of them do."""
    word = re.compile(rf"\b({_TOTAL}|{_MEAN})\b", re.IGNORECASE)
    marked = labels.among(c for c in labels.distinct() if isinstance(c, str) and word.search(c))
    if marked.any() and not marked.all():
        row = int(marked.argmax())
        notes.append(
            f"{labels.source}: used {counted(marked.sum(), 'row')} with a label like "
            f"{shown(labels.cells[row])}, first on {labels.place(row)}. Remove any that only sums "
            "up other rows."
        )

"""Packs dataclasses into one row of numbers, which compiled code reads under the same names.

So one function serves both: Python gives it the dataclass, and compiled code the packed row. Every
offset follows from the declared fields, and counts from its own record, so a copy of a row is a
copy of all that it holds. These annotations are packed, and any other field is left out:

    int, bool, Unsigned, float                a number
    another dataclass                         a record
    a list or tuple of one of those           a sequence, and likewise Floats and Integers
    Matrix                                    rows of equal length

`numerics.jit.packed` makes such a row known to the compiler.
"""

import math
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Unsigned = Annotated[int, "unsigned"]
Matrix = Annotated[Any, "matrix"]

LINE = 8  # numbers in a line of the processor's cache
_NUMBERS = {int: np.int64, bool: np.int64, Unsigned: np.uint64, float: np.float64}


class Blank(NamedTuple):
    """A matrix of zeros that is put last and never written, so that it costs no memory yet."""

    shape: tuple[int, int]


class Field(NamedTuple):
    """A number takes one slot of its record. All else has its offset there, and then its shape."""

    slot: int
    item: Any  # NumPy's type of a number, or a dataclass
    dimensions: int

    @property
    def is_number(self) -> bool:
        return not self.dimensions and not is_dataclass(self.item)


def layout(record: Any) -> dict[str, Field]:
    return _layout(record)


@cache
def _layout(record: Any) -> dict[str, Field]:
    hints, found, slot = get_type_hints(record, include_extras=True), {}, 0
    for declared in fields(record):
        if form := _form(hints[declared.name]):
            found[declared.name] = Field(slot, *form)
            slot += 1 + form[1]
    return found


def size(record: Any) -> int:
    """The slots of the record itself, without the sequences and records that it points to."""
    return sum(1 + field.dimensions for field in layout(record).values())


def dtype(record: Any) -> np.dtype[np.void]:
    """NumPy's type for a record that has only numbers."""
    return np.dtype([(name, field.item) for name, field in layout(record).items()])


def _form(hint: Any) -> tuple[Any, int] | None:
    if hint in _NUMBERS or is_dataclass(hint):
        return _NUMBERS.get(hint, hint), 0
    if hint in (Floats, Integers, Matrix):
        return np.int64 if hint == Integers else np.float64, 2 if hint == Matrix else 1
    item = _form(get_args(hint)[0]) if get_origin(hint) in (list, tuple) else None
    return (item[0], 1) if item and not item[1] else None


def aligned(*shape: int) -> Floats:
    """Zeros that begin on a cache line. Memory that is never touched costs nothing."""
    count = math.prod(shape)
    block = np.zeros(count + LINE)
    skip = -block.ctypes.data % (8 * LINE) // 8
    return block[skip : skip + count].reshape(shape)


class Packed(NamedTuple):
    head: Floats  # all but the blank matrices
    size: int  # with them


def pack(thing: Any) -> Packed:
    packer = _Packer()
    packer.write(thing, packer.reserve(size(type(thing))))
    head = aligned(packer.reserve(0, LINE))
    for slot, record, count in packer.blanks:
        packer.numbers[np.int64][slot] = packer.reserve(count, LINE) - record
    for kind, numbers in packer.numbers.items():
        head.view(kind)[list(numbers)] = np.array(list(numbers.values()), dtype=kind)
    for start, array in packer.arrays:
        head.view(array.dtype)[start : start + array.size] = array.ravel()
    return Packed(head, packer.reserve(0, LINE))


class _Packer:
    def __init__(self) -> None:
        self.end = 0
        self.numbers: dict[Any, dict[int, Any]] = {kind: {} for kind in _NUMBERS.values()}
        self.arrays: list[tuple[int, Any]] = []
        self.blanks: list[tuple[int, int, int]] = []  # the slot, its record, and the count

    def reserve(self, count: int, multiple: int = 1) -> int:
        start = -(-self.end // multiple) * multiple
        self.end = start + count
        return start

    def write(self, thing: Any, record: int) -> None:
        for name, field in layout(type(thing)).items():
            value, slot = getattr(thing, name), record + field.slot
            shape: tuple[int, ...]
            if field.is_number:
                self.numbers[field.item][slot] = value
                continue
            if isinstance(value, Blank):
                start, shape = record, value.shape
                self.blanks.append((slot, record, math.prod(shape)))
            elif is_dataclass(field.item):
                items = value if field.dimensions else [value]
                each = size(field.item)
                start, shape = self.reserve(len(items) * each), (len(items),)
                for number, item in enumerate(items):
                    self.write(item, start + number * each)
            else:
                array = np.asarray(value, dtype=field.item)
                start = self.reserve(array.size, LINE if array.size > LINE else 1)
                shape = array.shape
                self.arrays.append((start, array))
            entries = start - record, *shape[: field.dimensions]
            self.numbers[np.int64].update(enumerate(entries, slot))


class Columns:
    """A record in each of several rows of one packing, by name. Writing to it writes to the rows.

    A number is an array with an entry for each row, and a sequence of numbers has a row for each.
    """

    def __init__(self, record: Any, rows: Floats, head: Floats, start: int = 0) -> None:
        self._record, self._rows, self._head, self._start = record, rows, head, start

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in layout(self._record):
            raise AttributeError(name)
        vars(self)[name] = found = self._view(layout(self._record)[name])
        return found

    def _view(self, field: Field) -> Any:
        rows, head, slot = self._rows, self._head, self._start + field.slot
        if field.is_number:
            return rows[:, slot].view(field.item)
        offset, *shape = head.view(np.int64)[slot : slot + 1 + field.dimensions].tolist()
        start = self._start + offset
        if not is_dataclass(field.item):
            numbers = rows.view(field.item)[:, start : start + math.prod(shape)]
            return numbers.reshape(len(rows), *shape)
        starts = (start + number * size(field.item) for number in range(math.prod(shape)))
        records = [Columns(field.item, rows, head, each) for each in starts]
        return records if field.dimensions else records[0]


def unpack(columns: Columns, row: int) -> Any:
    """The dataclass that one of the rows holds. All of its fields must be packed ones."""

    def parts() -> Iterator[tuple[str, Any]]:
        for name, field in layout(columns._record).items():
            found = getattr(columns, name)
            if not is_dataclass(field.item):
                yield name, found[row].tolist()
            elif field.dimensions:
                yield name, [unpack(each, row) for each in found]
            else:
                yield name, unpack(found, row)

    return columns._record(**dict(parts()))

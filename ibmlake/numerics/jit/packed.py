"""Lets compiled code read and write a row from `packing` as if it were the dataclass."""

import operator
from dataclasses import is_dataclass
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from ibmlake.numerics.jit.fingerprint import fingerprint
from ibmlake.numerics.jit.machine import ROW, TABLE, SequenceType
from ibmlake.numerics.jit.packing import layout, size


class _RecordType(types.Type):  # type: ignore[misc]
    """Its name changes with its fields, and so does the fingerprint of all code that uses it."""

    def __init__(self, record: Any) -> None:
        self.record = record
        shape = [(name, str(_field_type(field))) for name, field in layout(record).items()]
        code = _get.__code__, _set.__code__, _item_at.__code__
        super().__init__(f"{record.__name__}_{fingerprint(shape, _is_frozen(record), code)[:8]}")


@cache
def type_of(item: Any) -> Any:
    """The compiler's type of a packed dataclass, or of one of NumPy's numbers."""
    return _RecordType(item) if is_dataclass(item) else from_dtype(np.dtype(item))


def _field_type(field: Any) -> Any:
    item = type_of(field.item)
    return (item, SequenceType(item), TABLE)[field.dimensions]


def viewer(record: Any) -> Any:
    """A function for compiled code, which takes a row of numbers for this packed dataclass."""
    kind = type_of(record)

    @intrinsic  # type: ignore[untyped-decorator]
    def view(typing: Any, row: Any) -> Any:
        return kind(ROW), lambda context, builder, signature, given: given[0]

    return view


@register_model(_RecordType)
class _RecordModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.DoubleType().as_pointer())


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = _RecordType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        field = layout(kind.record).get(name)
        return field and _field_type(field)


def _number_at(context: Any, builder: Any, row: Any, index: Any, kind: Any) -> Any:
    return builder.bitcast(
        cgutils.gep(builder, row, index), context.get_value_type(kind).as_pointer()
    )


def _is_frozen(record: Any) -> bool:
    return bool(record.__dataclass_params__.frozen)


def _unchanging(builder: Any, load: Any) -> Any:
    """Tell the compiler that it need not read this number twice."""
    load.set_metadata("invariant.load", builder.module.add_metadata([]))
    return load


@lower_getattr_generic(_RecordType)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, kind: Any, record: Any, name: str) -> Any:
    field = layout(kind.record)[name]
    if field.is_number:
        number = builder.load(_number_at(context, builder, record, field.slot, _field_type(field)))
        return _unchanging(builder, number) if _is_frozen(kind.record) else number

    def fixed(slot: int) -> Any:
        """An offset or a length, which no kernel changes."""
        at = _number_at(context, builder, record, slot, types.int64)
        return _unchanging(builder, builder.load(at))

    start = builder.gep(record, [fixed(field.slot)])
    if not field.dimensions:
        return start
    return cgutils.make_anonymous_struct(builder, [start, fixed(field.slot + field.dimensions)])


@lower_setattr_generic(_RecordType)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, given: Any, name: str) -> None:
    field = layout(signature.args[0].record)[name]
    if _is_frozen(signature.args[0].record) or not field.is_number:
        raise TypeError(f"Compiled code cannot assign to {name}.")
    number = context.cast(builder, given[1], signature.args[1], _field_type(field))
    builder.store(number, _number_at(context, builder, given[0], field.slot, _field_type(field)))


@templates.infer_global(operator.getitem)
@templates.infer_global(operator.setitem)
@templates.infer_global(len)
class _Items(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, given: Any, keywords: Any) -> Any:
        if not isinstance(sequence := given[0], SequenceType):
            return None
        result = (types.int64, sequence.dtype, types.none)[len(given) - 1]
        return templates.signature(result, *(sequence, types.int64, sequence.dtype)[: len(given)])


@lower_builtin(len, SequenceType)  # type: ignore[untyped-decorator]
def _length(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    return builder.extract_value(given[0], 1)


@lower_builtin(operator.getitem, SequenceType, types.Integer)  # type: ignore[untyped-decorator]
def _item_at(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    item, start = signature.return_type, builder.extract_value(given[0], 0)
    if isinstance(item, _RecordType):
        return builder.gep(start, [builder.mul(given[1], given[1].type(size(item.record)))])
    return builder.load(_number_at(context, builder, start, given[1], item))


@lower_builtin(operator.setitem, SequenceType, types.Integer, types.Number)  # type: ignore[untyped-decorator]
def _set_item(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    start = builder.extract_value(given[0], 0)
    builder.store(given[2], _number_at(context, builder, start, given[1], signature.args[2]))
    return context.get_dummy_value()

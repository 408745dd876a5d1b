"""What compiled code needs, and Numba has no function for.

Most of it serves bare views of arrays. A `Row` is a pointer, and a `Table` is a pointer and a row
length, indexed as `table[row][column]`. They know no size and take no index from the end, so
loops over them are vectorised and functions that take them compile quickly.
"""

import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, models, register_model

Row: TypeAlias = Any
Table: TypeAlias = Any
"""For annotations. Plain Python may pass arrays or lists in their place."""


class _TableType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("ibmlake.Table")


class SequenceType(types.Type):  # type: ignore[misc]
    """A sequence within a packed row: see `numerics.jit.packed`."""

    def __init__(self, item: Any) -> None:
        self.dtype = item
        super().__init__(f"Sequence({item})")


ROW, TABLE, VECTOR = types.CPointer(types.float64), _TableType(), types.float64[::1]
RATES = types.void(VECTOR, VECTOR, VECTOR)
"""The signature of `rates(state, parameters, out)`."""


@register_model(SequenceType)
@register_model(_TableType)
class _TableModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("data", ROW), ("length", types.int64)])


@templates.infer_global(operator.getitem)
class _RowOfTable(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, keywords: Any) -> Any:
        table, row = arguments
        return (
            ROW(TABLE, types.int64) if table == TABLE and isinstance(row, types.Integer) else None
        )


@lower_builtin(operator.getitem, _TableType, types.Integer)  # type: ignore[untyped-decorator]
def _row_of_table(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data, length = (builder.extract_value(arguments[0], place) for place in (0, 1))
    return builder.gep(data, [builder.mul(arguments[1], length)])


@intrinsic  # type: ignore[untyped-decorator]
def row_of(typing: Any, source: Any, start: Any) -> Any:
    """The numbers of an array, a sequence or another row, from `start` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(_data(context, builder, source, arguments[0]), [arguments[1]])

    return types.CPointer(source.dtype)(source, types.int64), generate


def _data(context: Any, builder: Any, kind: Any, source: Any) -> Any:
    """The pointer of an array, a packed sequence of numbers or a row."""
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, source).data
    if isinstance(kind, SequenceType):
        pointer = context.get_value_type(kind.dtype).as_pointer()
        return builder.bitcast(builder.extract_value(source, 0), pointer)
    return source


@intrinsic  # type: ignore[untyped-decorator]
def table_of(typing: Any, row: Any, length: Any) -> Any:
    """The numbers of a row, cut into rows of this length."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, arguments)

    return TABLE(ROW, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def viewed(typing: Any, row: Any, like: Any) -> Any:
    """The same memory as numbers or records of another kind: a type, or a constant dtype."""
    pointer = types.CPointer(like.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    return (like.dtype if isinstance(like.dtype, types.Record) else pointer)(row, like), generate


@intrinsic  # type: ignore[untyped-decorator]
def vector_of(typing: Any, row: Any, size: Any) -> Any:
    """The start of a row as an array, for a kernel that takes one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _array(context, builder, signature.return_type, *arguments)

    return row.dtype[::1](row, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def as_vector(typing: Any, sequence: Any) -> Any:
    """The same for the whole of a packed sequence."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, length = cgutils.unpack_tuple(builder, arguments[0], 2)
        return _array(context, builder, VECTOR, data, length)

    return VECTOR(sequence), generate


def _array(context: Any, builder: Any, kind: Any, data: Any, length: Any) -> Any:
    array = context.make_array(kind)(context, builder)
    stride = context.get_constant(
        types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype))
    )
    context.populate_array(
        array, data=data, shape=[length], strides=[stride], itemsize=stride, meminfo=None
    )
    return array._getvalue()


@intrinsic  # type: ignore[untyped-decorator]
def call_at(typing: Any, address: Any, arguments: Any) -> Any:
    """Call the kernel at this `address`, which takes exactly these types of arguments.

    The caller is then compiled once, whichever kernel it is given. The result is the kernel's
    whole number, 0 if it returns nothing, or -1 if it raised an exception.
    """
    return types.int64(types.int64, arguments), _call


@intrinsic  # type: ignore[untyped-decorator]
def rates_at(typing: Any, address: Any) -> Any:
    """The kernel of `RATES` at this `address`, as a function to call or to pass on.

    Python passes an address in a microsecond, and a function in a few hundred.
    """
    function = types.FunctionType(RATES)

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        value = cgutils.create_struct_proxy(function)(context, builder)
        value.jit_addr = builder.inttoptr(given[0], cgutils.voidptr_t)
        return value._getvalue()

    return function(types.int64), generate


def _call(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    kinds = [*map(types.unliteral, signature.args[1])]
    values = cgutils.unpack_tuple(builder, given[1], len(kinds))
    kind = context.call_conv.get_function_type(types.int64, kinds)
    callee = builder.inttoptr(given[0], kind.as_pointer())
    status, result = context.call_conv.call_function(builder, callee, types.int64, kinds, values)
    return builder.select(status.is_error, result.type(-1), result)


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing: Any, row: Any, index: Any) -> Any:
    """Start to bring row[index] into the cache. It changes no value, and cannot fail."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(builder.gep(arguments[0], [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, word(0), word(3), word(1)])  # read, keep close, data
        return context.get_dummy_value()

    return types.void(row, types.int64), generate


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def scratch(typing: Any, size: Any) -> Any:
    """A vector of constant `size` on the stack. It lasts until the calling function returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = cgutils.alloca_once(builder, ir.DoubleType(), size=max(size.literal_value, 1))
        length = context.get_constant(types.intp, size.literal_value)
        return _array(context, builder, VECTOR, data, length)

    return (VECTOR(size), generate) if isinstance(size, types.IntegerLiteral) else None


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def tuple_at(typing: Any, source: Any, start: Any, size: Any) -> Any:
    """source[start : start + size] of a vector or row as a tuple, for a constant `size`.

    Numba's own `to_fixed_tuple` copies in a loop, so that entries that go unused still cost.
    """
    if not isinstance(size, types.IntegerLiteral):
        return None
    result = types.UniTuple(types.float64, size.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.gep(_data(context, builder, source, arguments[0]), [arguments[1]])
        entries = [builder.load(cgutils.gep(builder, first, i)) for i in range(len(result))]
        return context.make_tuple(builder, result, entries)

    return result(source, types.int64, size), generate

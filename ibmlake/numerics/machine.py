"""Three things that compiled code needs, and that Numba has no function for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring array.flat[index] into the cache. It changes no value, and cannot fail."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, word(0), word(3), word(1)])  # read, keep close, data
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def scratch(typing: Any, size: Any) -> Any:
    """A vector of constant `size` on the stack. It lasts until the calling function returns."""
    vector = types.float64[::1]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(vector)(context, builder)
        data = cgutils.alloca_once(builder, ir.DoubleType(), size=max(size.literal_value, 1))
        length, stride = (context.get_constant(types.intp, n) for n in (size.literal_value, 8))
        context.populate_array(
            array, data=data, shape=[length], strides=[stride], itemsize=stride, meminfo=None
        )
        return array._getvalue()

    return (vector(size), generate) if isinstance(size, types.IntegerLiteral) else None


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def tuple_at(typing: Any, vector: Any, start: Any, size: Any) -> Any:
    """vector[start : start + size] as a tuple, for a constant `size`.

    Numba's own `to_fixed_tuple` copies in a loop, so that entries that go unused still cost.
    """
    if not isinstance(size, types.IntegerLiteral):
        return None
    result = types.UniTuple(types.float64, size.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        first = builder.gep(data, [arguments[1]])
        entries = [builder.load(cgutils.gep(builder, first, i)) for i in range(len(result))]
        return context.make_tuple(builder, result, entries)

    return result(types.float64[::1], types.int64, size), generate

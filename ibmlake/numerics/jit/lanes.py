"""Runs plain arithmetic on several numbers at once, in the processor's vector registers.

The compiler vectorises most loops by itself, but not the packing of comparisons into bits.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

WHOLE, HALF, NUMBER = ir.IntType(64), ir.IntType(32), ir.DoubleType()
_LOW = 2**32 - 1


def halves_in_register(context: Any) -> int:
    """For the processor that is being compiled for. This decides the speed, and no result."""
    return 16 if "+avx512f" in context.codegen().magic_tuple()[2] else 8


class Lanes:
    """Unsigned whole numbers, or floats. Its operators write the instructions for them."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    @classmethod
    def load(cls, builder: Any, row: Any, kind: Any, count: int) -> "Lanes":
        place = builder.bitcast(row, ir.VectorType(kind, count).as_pointer())
        return cls(builder, builder.load(place, align=8))

    def store(self, row: Any) -> None:
        self.builder.store(self.value, self.builder.bitcast(row, self.value.type.as_pointer()), 8)

    def __xor__(self, other: Any) -> "Lanes":
        return self._apply("xor", other)

    def __and__(self, other: Any) -> "Lanes":
        return self._apply("and_", other)

    def __or__(self, other: Any) -> "Lanes":
        return self._apply("or_", other)

    def __rshift__(self, other: Any) -> "Lanes":
        return self._apply("lshr", other)

    def __mul__(self, other: Any) -> "Lanes":
        return self._apply("mul", other)

    def __add__(self, other: Any) -> "Lanes":
        return self._apply("add", other)

    def __sub__(self, other: Any) -> "Lanes":
        return self._apply("sub", other)

    def times_plus(self, factor: Any, term: Any) -> "Lanes":
        """Of floats. It is rounded once on some processors, and twice on others."""
        kind = self.value.type
        name, signature = f"llvm.fmuladd.v{kind.count}f64", ir.FunctionType(kind, [kind] * 3)
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        given = self.value, self._like(factor), self._like(term)
        return Lanes(self.builder, self.builder.call(function, given))

    def whole(self) -> "Lanes":
        """The bits of floats."""
        return self._as(WHOLE, self.value.type.count)

    def high(self) -> "Lanes":
        """The upper 32 bits."""
        return self._half(1)

    def high_of_product(self, factor: int) -> "Lanes":
        """(self * factor).high(), from three products of halves, which every processor has."""
        low, high = factor & _LOW, factor >> 32
        return ((self & _LOW) * low).high() + self._half(0) * high + self.high() * low

    def least(self, other: "Lanes") -> "Lanes":
        below = self.builder.icmp_unsigned("<", self.value, other.value)
        return Lanes(self.builder, self.builder.select(below, self.value, other.value))

    def zero(self) -> "Lanes":
        """All bits set where it is 0, and none elsewhere."""
        found = self._apply("icmp_unsigned", 0, "==").value
        return Lanes(self.builder, self.builder.sext(found, self.value.type))

    def signs(self) -> Any:
        """The top bits of halves as one whole number, the first in its lowest bit."""
        return self._pick(self._order()).any_sign()

    def any_sign(self) -> Any:
        """A whole number that is 0 only if no top bit is set."""
        found = self._apply("icmp_signed", 0, "<").value
        return self.builder.zext(self.builder.bitcast(found, ir.IntType(found.type.count)), WHOLE)

    def _apply(self, instruction: str, other: Any, *first: str) -> "Lanes":
        write = getattr(self.builder, instruction)
        return Lanes(self.builder, write(*first, self.value, self._like(other)))

    def _like(self, other: Any) -> Any:
        """Other lanes, or one number in every lane."""
        kind, builder = self.value.type, self.builder
        if isinstance(other, Lanes):
            return other.value
        if isinstance(other, ir.Value):
            one = builder.insert_element(kind(ir.Undefined), other, HALF(0))
            return Lanes(builder, one)._pick([0] * kind.count).value
        return kind([other] * kind.count)

    def _half(self, which: int) -> "Lanes":
        count = self.value.type.count
        return self._as(HALF, 2 * count)._pick([2 * lane + which for lane in self._order()])

    def _order(self) -> list[int]:
        """Halves are kept in the order that AVX2 gives soonest. It is its own inverse."""
        count = self.value.type.count
        return [0, 1, 4, 5, 2, 3, 6, 7] if count == 8 else [*range(count)]

    def _pick(self, lanes: list[int]) -> "Lanes":
        places = ir.VectorType(HALF, len(lanes))(lanes)
        return Lanes(self.builder, self.builder.shuffle_vector(self.value, self.value, places))

    def _as(self, kind: Any, count: int) -> "Lanes":
        return Lanes(self.builder, self.builder.bitcast(self.value, ir.VectorType(kind, count)))

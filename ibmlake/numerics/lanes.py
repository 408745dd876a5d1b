"""Runs plain arithmetic on several numbers at once, in the processor's vector registers.

The compiler vectorises most loops by itself, but not the packing of comparisons into bits.
"""

from typing import Any

from llvmlite import ir

WHOLE, NUMBER = ir.IntType(64), ir.DoubleType()


class Lanes:
    """Unsigned whole numbers, or floats. Its operators write the instructions for them."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    @classmethod
    def load(cls, builder: Any, row: Any, kind: Any, count: int) -> "Lanes":
        pointer = builder.bitcast(row, ir.VectorType(kind, count).as_pointer())
        return cls(builder, builder.load(pointer, align=8))

    def _apply(self, instruction: str, other: Any, *first: str) -> "Lanes":
        kind, builder = self.value.type, self.builder
        if isinstance(other, Lanes):
            other = other.value
        elif isinstance(other, ir.Value):
            one = builder.insert_element(kind(ir.Undefined), other, ir.IntType(32)(0))
            other = builder.shuffle_vector(
                one, one, ir.VectorType(ir.IntType(32), kind.count)(None)
            )
        else:
            other = kind([other] * kind.count)
        return Lanes(builder, getattr(builder, instruction)(*first, self.value, other))

    def __xor__(self, other: Any) -> "Lanes":
        return self._apply("xor", other)

    def __and__(self, other: Any) -> "Lanes":
        return self._apply("and_", other)

    def __or__(self, other: Any) -> "Lanes":
        return self._apply("or_", other)

    def __rshift__(self, other: Any) -> "Lanes":
        return self._apply("lshr", other)

    def __mul__(self, other: Any) -> "Lanes":
        return self._apply("mul" if self.value.type.element == WHOLE else "fmul", other)

    def __add__(self, other: Any) -> "Lanes":
        return self._apply("fadd", other)

    def __lt__(self, other: Any) -> "Lanes":
        return self._apply("fcmp_ordered", other, "<")

    def not_below(self, other: Any) -> "Lanes":
        """True also for what is not a number."""
        return self._apply("fcmp_unordered", other, ">=")

    def either_signed(self, other: "Lanes") -> "Lanes":
        """Whether this float or the other has a minus sign."""
        both = self._as(WHOLE) | other._as(WHOLE)
        return both._apply("icmp_signed", 0, "<")

    def fraction(self) -> "Lanes":
        """The top 52 bits as a float in [0, 1). Most processors have no instruction for 53."""
        return (self >> 12 | 0x3FF << 52)._as(NUMBER) + -1.0

    def bits(self) -> Any:
        """Comparisons as one whole number, the first in its lowest bit."""
        packed = self.builder.bitcast(self.value, ir.IntType(self.value.type.count))
        return self.builder.zext(packed, WHOLE)

    def _as(self, kind: Any) -> "Lanes":
        return Lanes(
            self.builder,
            self.builder.bitcast(self.value, ir.VectorType(kind, self.value.type.count)),
        )

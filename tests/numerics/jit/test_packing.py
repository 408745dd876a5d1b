"""One function gives the same on a dataclass in Python and on its packed row in compiled code."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from numba import types

from ibmlake.numerics.jit import packing
from ibmlake.numerics.jit.compiling import Kernel
from ibmlake.numerics.jit.machine import VECTOR, row_of
from ibmlake.numerics.jit.packed import type_of, viewer
from ibmlake.numerics.jit.packing import Blank, Columns, Matrix, Unsigned


@dataclass
class Pond:
    fish: int
    depths: list[float]


@dataclass
class District:
    key: Unsigned
    first: Pond
    ponds: list[Pond]
    flows: Matrix
    stocked: list[int] = field(default_factory=list)


def district():
    ponds = [Pond(2, [0.5, 1.5]), Pond(3, []), Pond(-1, [4.0] * 11)]
    return District(2**64 - 3, Pond(7, [9.0]), ponds, [[0.0, 1.0, 2.0], [3.0, 4.0, 5.0]], [0, 0, 0])


def stock(district):
    for number in range(len(district.ponds)):
        pond = district.ponds[number]
        for place in range(len(pond.depths)):
            pond.depths[place] += district.flows[1][number] * district.first.depths[0]
        pond.fish += district.first.fish
        district.stocked[number] = len(pond.depths)
    district.key = district.key >> 1


as_district = viewer(District)


def test_compiled_code_reads_and_writes_a_copied_row_by_name():
    kernel = Kernel(lambda row: stock(as_district(row_of(row, 0))), types.void(VECTOR), _nrt=False)
    head = packing.pack(district()).head
    rows = np.array([head, head])
    kernel(rows[1])
    stock(expected := district())
    columns = Columns(District, rows, head)
    assert [packing.unpack(columns, row) for row in (0, 1)] == [district(), expected]
    assert columns.ponds[2].fish.tolist() == [-1, 6]


def test_a_blank_matrix_comes_last_on_a_cache_line():
    blank = district()
    blank.flows = Blank((3, 1000))
    head, size = packing.pack(blank)
    rows = packing.aligned(2, size)
    flows = Columns(District, rows, head).flows
    assert (flows.shape, size) == ((2, 3, 1000), len(head) + 3000)
    assert flows.ctypes.data == rows[0, len(head) :].ctypes.data
    assert flows.ctypes.data % 64 == 0


def test_other_fields_make_another_type_so_that_no_stale_code_is_run():
    def pond(**fields):
        return dataclass(type("Pond", (), {"__annotations__": fields}))

    same, swapped = pond(fish=int, depths=list[float]), pond(depths=list[float], fish=int)
    assert str(type_of(same)) == str(type_of(Pond)) != str(type_of(swapped))


@dataclass(frozen=True)
class Survey:
    visits: int


as_survey = viewer(Survey)


def test_compiled_code_cannot_write_to_a_frozen_dataclass():
    def visit(row):
        as_survey(row_of(row, 0)).visits = 1

    with pytest.raises(TypeError, match="cannot assign to visits"):
        Kernel(visit, types.void(VECTOR), _nrt=False)(np.zeros(1))

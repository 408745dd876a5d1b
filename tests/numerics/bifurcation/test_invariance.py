"""Neither the start nor the units change a diagram."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ibmlake.numerics.bifurcation.diagram import diagram
from ibmlake.numerics.bifurcation.plane import plane
from ibmlake.numerics.bifurcation.problem import Axis, Problem
from tests.marks import mostly_slow
from tests.numerics.textbook import MODELS, UNITS

STARTS = [(0.5, 0.5), (10, 1e-3), (1e-7, 1e-7), (1e5, 30), (3, 3)]
DOUBTED = {"mutualism": 2}  # a branch without bound, and nothing stable beyond it


def textbook(model, start, units, *more_axes):
    axes = (Axis((0,), *model.span), *more_axes)
    return Problem(model.system, np.multiply(start, units[:2]), model.parameters(1, units), axes)


@pytest.mark.parametrize(
    "setting", mostly_slow(zip(STARTS, UNITS, strict=True), quick=[2]), ids=str
)
@pytest.mark.parametrize("name", MODELS)
def test_textbook_diagrams_meet_their_closed_forms(name, setting):
    model = MODELS[name]
    found = diagram(textbook(model, *setting))
    assert [point.kind for point in found.points] == [kind for kind, _ in model.points]
    values = [point.value for point in found.points]
    assert_allclose(values, [value for _, value in model.points], rtol=1e-7, atol=1e-8)
    assert [(regime.equilibria, regime.cycles) for regime in found.regimes] == model.stable
    assert [r.oscillates for r in found.regimes] == [cycles > 0 for _, cycles in model.stable]
    assert len(found.doubts) == DOUBTED.get(name, 0)


@pytest.mark.parametrize("units", mostly_slow(UNITS, quick=[2]), ids=str)
def test_the_period_at_a_hopf_point_is_in_the_unit_of_time(units):
    (cycles,) = diagram(textbook(MODELS["brusselator"], (1, 1), units)).cycles
    assert cycles.periods[0] == pytest.approx(2 * np.pi * units[2], rel=1e-7, abs=0)


@pytest.mark.parametrize("slowness", [1e-6, 1e6])
def test_curves_in_a_plane_do_not_depend_on_the_unit_of_time(slowness):
    # The second axis is the unit of time itself, so each curve is a straight line.
    model = MODELS["gray-scott"]._replace(span=(0.02, 0.12))
    found = plane(textbook(model, (1, 1), (1e-6, 1e6, 1), Axis((4,), slowness, 2 * slowness)), 2)
    curves = sorted(found.loci, key=lambda locus: locus.values[0])
    assert [(locus.kind, locus.attracting.all()) for locus in curves] == [
        ("hopf", True),
        ("fold", True),
    ]
    for locus, (_, value) in zip(curves, model.points[1:], strict=True):
        assert_allclose(locus.values, value, rtol=1e-6)

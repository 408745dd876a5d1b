"""Planes of two parameters, and phase planes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ibmlake.numerics.bifurcation.diagram import diagram
from ibmlake.numerics.bifurcation.phase_plane import phase_plane
from ibmlake.numerics.bifurcation.plane import plane
from tests.numerics.bifurcation.problems import lake, lake_folds, plankton


def test_the_lakes_folds_meet_in_a_cusp_and_enclose_its_alternative_states():
    found = plane(lake({"T0": (1, 8), "h_M": (0.1, 1)}), slices=2)
    (folds,) = found.loci
    m = folds.states[:, 0] / 50
    assert_allclose(folds.seconds, 3 * m - 4 * m**2, rtol=1e-6)
    assert_allclose(folds.values, (1 + m / folds.seconds) * ((1 - m) / m) ** 0.25, rtol=1e-6)
    assert folds.finished and folds.seconds.max() == pytest.approx(9 / 16, rel=1e-4)
    assert len(found.slices) == 4
    for h_M, along in found.slices.items():
        spans = [end for r in along.regimes if r.equilibria == 2 for end in (r.low, r.high)]
        assert_allclose(spans, lake_folds(h_M), rtol=1e-8)


def test_a_curve_that_runs_along_the_first_axis_is_found():
    found = plane(lake({"r": (0.05, 0.2), "T0": (2, 4)}), slices=2)
    heights = sorted((locus.seconds.min(), locus.seconds.max()) for locus in found.loci)
    assert_allclose(heights, np.repeat(lake_folds(0.2), 2).reshape(2, 2), rtol=1e-6)


@pytest.mark.slow
def test_attaydes_plane_passes_through_the_reference_points():
    found = plane(
        plankton("omnivorous-fish", {"F": (0, 20), "K": (14.9, 15.1)}, {"p": 1}), slices=2
    )
    at_15 = sorted(
        (np.interp(15, np.sort(c.seconds), c.values[np.argsort(c.seconds)]), c.kind)
        for c in found.loci
    )
    values, kinds = zip(*at_15, strict=True)
    assert kinds == ("transcritical", "homoclinic", "homoclinic", "hopf", "fold")
    assert_allclose(values, [8.076923, 9.081367, 10.972299, 11.102599, 11.342500], rtol=1e-4)


def test_isoclines_follow_their_formulas_and_trajectories_reach_both_states():
    found = phase_plane(diagram(lake({"T0": (1, 8)})), 3)
    (_, plants), (_, water) = found.isoclines
    assert_allclose(plants[:, 0], 50 / (1 + plants[:, 1] ** 4), rtol=1e-3)
    assert_allclose(water[:, 1], 3 * 0.2 / (0.2 + water[:, 0] / 50), rtol=1e-3)
    assert found.trajectories[0][0].tolist() == [10, 0.5]
    assert {round(line[-1, 0], 2) for line in found.trajectories} == {46.26, 0.84}
    assert found.equilibria.stable.sum() == 2

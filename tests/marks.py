"""Divides the cases of a test between the quick suite and the slow one."""

import pytest


def slow(*values, **options):
    """One case of a parametrised test that only the slow suite runs."""
    return pytest.param(*values, marks=pytest.mark.slow, **options)


def mostly_slow(cases, quick):
    """All the cases, of which the quick suite runs those at the places `quick`."""
    cases = list(cases)
    assert quick and set(quick) < set(range(len(cases)))
    return [case if place in quick else slow(case) for place, case in enumerate(cases)]

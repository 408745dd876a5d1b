"""How treatments and numbers stand in a sentence."""

import pytest

import ibmlake
from ibmlake.analysis.estimates import Estimate
from ibmlake.report.answer.places import each, where
from ibmlake.report.words import wording

T0 = "turbidity.background"
SWEEP = {"sweep": {T0: [5, 1, 2, 3], "dt": [1, 0.5, 0.25]}}


@pytest.mark.parametrize(
    ("chosen", "words", "said"),
    [
        (lambda t0, dt: True, 30, "in every treatment"),
        (lambda t0, dt: t0 > 2, 30, "where background turbidity is 3 or more"),
        (lambda t0, dt: t0 < 3, 30, "where background turbidity is 2 or less"),
        (lambda t0, dt: t0 in (1, 3), 30, "where background turbidity is 1 or 3"),
        (lambda t0, dt: dt == 1, 30, "at time step = 1"),
        (
            lambda t0, dt: t0 * dt > 1.3,
            30,
            "where background turbidity is 2 or more at time step = 1, and 3 or more at 0.5",
        ),
        (
            lambda t0, dt: t0 * dt > 1.3,
            15,
            "once background turbidity reaches between 2 and 3, but never at time step = 0.25",
        ),
        (
            lambda t0, dt: t0 * dt > 1,
            30,
            "once background turbidity reaches between 2 (at time step = 1) and 5 (at 0.25)",
        ),
        (lambda t0, dt: t0 * dt < 1, 12, "in some treatments"),
    ],
)
def test_treatments_are_named_as_exactly_as_the_words_allow(chosen, words, said):
    experiment = ibmlake.load(SWEEP)
    treatments = [i for i in range(12) if chosen(*experiment.grid.values(i).values())]
    assert where(experiment, treatments, words) == said


def test_values_are_listed_or_else_given_by_their_extremes():
    experiment = ibmlake.load({"sweep": {T0: [1, 2, 3, 4]}})
    values = dict(enumerate(map(Estimate, [7, 9, 6, 8])))
    assert each(experiment, values) == "7 at background turbidity = 1, 9 at 2, 6 at 3 and 8 at 4"
    assert each(experiment, values, words=12) == (
        "between 6 (at background turbidity = 3) and 9 (at 2)"
    )


def test_a_share_is_never_rounded_to_none_or_all():
    assert wording.percent(Estimate(0.9996, 0.998, 1)) == "99.96 % [99.8, 100]"
    assert wording.percent(Estimate(0.001, 0.0002, 0.02)) == "0.1 % [0.02, 2]"

"""A year as the period of an event, a season or a repeating curve."""

from datetime import date, timedelta

import numpy as np
import pytest

import ibmlake

T0 = "turbidity.background"
START = date(2000, 1, 1)
DATED = {"start": START, "duration": date(2041, 1, 1), "record_every": 365}


def day(*parts):
    return (date(*parts) - START).days


def event_dates(first):
    lake = ibmlake.load({**DATED, "events": [{"time": first, "every": "year", "plant": 1}]}).example
    return [START + timedelta(event.time) for event in lake.events]


def test_a_yearly_event_keeps_its_date_in_the_tables():
    mowing = {"time": date(2000, 6, 15), "every": "year", "remove": 0.5}
    settings = {**DATED, "events": [mowing], "replicates": 1, "counterparts": [], "seed": 1}
    result = ibmlake.run(settings, workers=1)
    dates = result.events.query("what == 'scheduled'")["date"].dt.date
    assert dates.tolist() == [date(year, 6, 15) for year in range(2000, 2041)]
    assert not result.experiment.notes


def test_in_common_years_a_leap_day_is_the_first_of_march():
    assert event_dates(date(2000, 2, 29))[3:5] == [date(2003, 3, 1), date(2004, 2, 29)]


def test_the_last_day_of_the_run_has_its_event():
    assert event_dates(date(2001, 1, 1))[-1] == date(2041, 1, 1)


def test_without_a_calendar_a_year_has_365_days():
    def lake(period):
        forcing = {
            T0: {"mean": 3, "amplitude": 1, "period": period, "peak": 20},
            "turbidity.rate": {"points": [[10, 0.1], [200, 0.3]], "repeat": period},
        }
        events = [
            {"time": 10, "every": period, "plant": 1},
            {"when": {"variable": "population", "below": 5}, "every": period, "plant": 1},
        ]
        return ibmlake.load({"duration": 4000, "forcing": forcing, "events": events}).example

    yearly, plain = lake("year"), lake(365)
    assert [event.time for event in yearly.events] == list(range(10, 4000, 365))
    assert yearly.rules[0].every == 365
    assert np.array_equal(yearly.lake.step_means, plain.lake.step_means)


def test_a_yearly_season_peaks_within_a_day_of_its_date():
    season = {"mean": 3, "amplitude": 1, "period": "year", "peak": date(2000, 7, 1)}
    curve = ibmlake.load({**DATED, "forcing": {T0: season}}).example.forcing[T0]
    for year in range(2000, 2041):
        days = day(year, 7, 1) + np.arange(-30, 31)
        assert abs(np.argmax(curve.at(days)) - 30) <= 1


@pytest.mark.parametrize("own_year", [1990, 2000, 2003])
def test_yearly_points_come_again_on_their_dates(own_year):
    points = [[date(own_year, 1, 1), 2], [date(own_year, 8, 1), 5], [date(own_year + 1, 1, 1), 2]]
    lake = ibmlake.load({**DATED, "forcing": {T0: {"points": points, "repeat": "year"}}}).example
    years = range(2000, 2041)
    assert lake.forcing[T0].at([day(year, 8, 1) for year in years]).tolist() == [5] * 41
    assert lake.forcing[T0].at([day(year + 1, 1, 1) for year in years]).tolist() == [2] * 41


def test_of_a_longer_record_the_last_year_goes_on():
    points = [[START, 1], [date(2003, 8, 1), 4], [date(2004, 2, 1), 2], [date(2004, 8, 1), 5]]
    lake = ibmlake.load({**DATED, "forcing": {T0: {"points": points, "repeat": "year"}}}).example
    days = day(2003, 8, 1), day(2039, 8, 1), day(2040, 2, 1)
    assert lake.forcing[T0].at(days).tolist() == [4, 5, 2]


def test_an_ode_settles_on_the_cycle_of_the_calendar():
    forcing = {
        T0: {"mean": 2, "amplitude": 0.5, "period": "year"},
        "macrophytes.tolerance": {"points": [[0, 1], [200, 1.2]], "repeat": "year"},
    }
    mowing = {"time": date(2000, 12, 15), "every": "year", "remove": 0.5}
    result = ibmlake.run(
        {**DATED, "kind": "ode", "forcing": forcing, "events": [mowing]}, workers=1
    )
    assert result.final["outcome"].tolist() == ["cycle"]


def test_365_days_in_a_calendar_get_a_note_once_they_drift():
    mowing = {**DATED, "events": [{"time": date(2000, 6, 15), "every": 365, "remove": 0.5}]}
    (note,) = ibmlake.load(mowing).notes
    assert "events.0.every" in note and "10 days early" in note
    assert not ibmlake.load(mowing, {"duration": date(2004, 1, 1)}).notes


def test_a_year_can_be_swept_beside_days():
    mowing = {"duration": 800, "events": [{"time": 0, "remove": 0.2}], "replicates": 1}
    settings = {"sweep.events.0.every": [200, "year"], "counterparts": ["fixed"], "seed": 1}
    assert ibmlake.run(mowing | settings, workers=1).event_counts["mean"].tolist() == [5, 3]


@pytest.mark.parametrize(
    ("event", "dt", "message"),
    [
        ({"every": "year"}, 5, "a year of 366 days"),
        ({"every": "month"}, 1, 'or "year"'),
        ({"every": 365.25}, 1, 'Set it to "year"'),
        ({"add": {"turbidity": -1}}, 1, "cannot subtract.*use multiply"),
    ],
)
def test_refusals_name_the_remedy(event, dt, message):
    settings = {"start": START, "duration": 1000, "dt": dt, "record_every": 5}
    with pytest.raises(ibmlake.InputError, match=message):
        ibmlake.load({**settings, "events": [{"time": 0, "plant": 1, **event}]})

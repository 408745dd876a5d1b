"""Dates in the settings, in users' tables and in results."""

import tomllib
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal

import ibmlake
from ibmlake import InputError
from ibmlake.experiment.keys.dotted import parse_assignment
from ibmlake.report.plotting.date_axis import show_dates
from tests.lakes import assert_same_tables

T0, START = "turbidity.background", date(2020, 1, 1)
RECORD = pd.DataFrame({"date": ["2019-12-22", "2020-01-21", "2020-02-10"], "load": [1.0, 4, 2]})
FROM_RECORD = {"file": RECORD, "time": "date", "value": "load"}


def settings(at):
    """With every kind of time. `at` spells a day; 2020 is a leap year, so day 60 is 1 March."""
    ramp = {"from": 0.1, "to": 0.2, "rate": 0.01}
    return {
        "seed": 1,
        "replicates": 3,
        "counterparts": ["fixed"],
        "duration": at(60),
        "window": [at(31), 60],
        "forcing": {T0: {"points": [[at(-1), 2], [at(40), 4]]}, "turbidity.rate": ramp},
        "forcing.turbidity.rate.delay": at(9),
        "events": [{"remove": 0.5}],
        "sweep": {"events.0.time": {"from": at(10), "to": at(40), "count": 2}},
        "observations.population.points": [[at(31), 20]],
        "scenarios": [{}, {"events": [{"time": at(31), "plant": 5}]}],
    }


DAYS = {-1: "2019-12-31", 9: "2020-01-10", 10: "2020-01-11", 31: "2020-02-01"}
DAYS |= {40: "2020-02-10", 60: "2020-03-01"}


@pytest.mark.parametrize("form", [str, date.fromisoformat, pd.Timestamp, np.datetime64])
def test_a_date_is_its_number_of_days(form):
    dated = ibmlake.load(settings(lambda day: form(DAYS[day])) | {"start": form("2020-01-01")})
    assert dated.to_toml() == ibmlake.load(settings(float) | {"start": START}).to_toml()
    assert ibmlake.load(tomllib.loads(dated.to_toml()))["start"] == START


def test_other_ways_to_give_dates():
    typed = dict(map(parse_assignment, ["start=2020-01-01T06:00:00", "duration=2020-01-03"]))
    assert ibmlake.load({"dt": 0.25}, typed)["duration"] == 1.75
    months = {"events.0.time": pd.date_range("2020-02-01", periods=2, freq="MS")}
    swept = ibmlake.load({"start": START, "events": [{"plant": 1}], "sweep": months})
    assert swept.sweep.levels["events.0.time"] == (31, 60)


@pytest.mark.parametrize("cells", [["01.02.2020", "13.02.2020"], [43862, 43874], [31, 43]])
def test_a_table_of_scenarios_gives_dates_or_days(cells):
    sets = pd.DataFrame({"Events.0.Time": cells, "events.0.plant": 1})
    lakes = ibmlake.load({"start": START, "scenarios": sets}).treatments()
    assert [lake.events[0].time for lake in lakes] == [31, 43]


def test_moving_the_start_of_a_loaded_experiment_is_noted():
    first = ibmlake.load({"start": START})
    assert ibmlake.load(first, {"seed": 1}).notes == ()
    assert "have moved with it" in ibmlake.load(first, {"start": "2021-01-01"}).notes[0]


def test_tables_count_from_the_start_of_the_experiment():
    in_days = pd.DataFrame({"day": [3, 5], "n": [1, 2]})
    experiment = ibmlake.load(
        {
            "start": START,
            "duration": 40,
            "scenarios": [{"forcing": {T0: FROM_RECORD}}],
            "observations.turbidity": FROM_RECORD | {"start": "1 January 2020"},
            "observations.population": {"file": in_days, "time": "day", "value": "n"},
        }
    )
    assert experiment.example.forcing[T0].times.tolist() == [-10, 20, 40]
    assert experiment["observations.turbidity.points"][:, 0].tolist() == [-10, 20, 40]
    assert experiment["observations.population.points"][:, 0].tolist() == [3, 5]
    assert "since 2020-01-01, the experiment's start" in experiment.notes[0]
    assert "no effect" not in str(experiment.notes)


def test_a_record_is_held_past_its_end_on_request():
    experiment = ibmlake.load({"start": START, "forcing": {T0: FROM_RECORD | {"hold": True}}})
    assert experiment.example.forcing[T0].at([30, 40, 99]).tolist() == [3, 2, 2]
    assert "ends on 2020-02-10, and its last value, 2, is held" in experiment.notes[-1]


@pytest.mark.parametrize(
    ("period", "expected", "note"),
    [
        (30, {-10: 1, 20: 4, 40: 2, 45: 3, 50: 4, 70: 2, 980: 4}, "its last 30 days repeat"),
        (60, {0: 2, 40: 2, 45: 1.5, 50: 1, 80: 4, 980: 4}, "bridges the 10 days"),
    ],
)
def test_a_record_is_repeated_past_its_end_on_request(period, expected, note):
    forcing = {T0: FROM_RECORD | {"repeat": period}}
    experiment = ibmlake.load({"start": START, "forcing": forcing})
    assert note in experiment.notes[-1]
    saved = ibmlake.load(tomllib.loads(experiment.to_toml()), {"duration": 1000})
    assert len(saved[f"forcing.{T0}.points"]) == len(RECORD)
    assert saved.example.forcing[T0].at(list(expected)) == pytest.approx(list(expected.values()))


@pytest.mark.parametrize("start", ["2010-01-01", "2030-01-01"])
def test_one_cycle_serves_wherever_the_run_begins(start):
    forcing = {T0: FROM_RECORD | {"repeat": 60}}
    curve = ibmlake.load({"start": start, "forcing": forcing}).example.forcing[T0]
    days = np.arange(100) + (date.fromisoformat(start) - START).days
    assert curve.at(range(100)) == pytest.approx(
        np.interp(days, [-10, 20, 40], [1, 4, 2], period=60)
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"start": None, "duration": START},
            "duration has the date 2020-01-01, but .* no calendar",
        ),
        ({"start": 2020}, "start = 2020 is not a date"),
        ({"start": "01/02/2020"}, "is not a date"),
        ({"start": datetime(2020, 1, 1, tzinfo=UTC)}, "has a time zone"),
        ({"duration": "2021-02-29"}, "not a possible date"),
        ({"events": [{"time": date(2019, 5, 1), "plant": 1}]}, "lies before start = 2020-01-01"),
        ({"record_every": date(2020, 1, 5)}, "record_every = .* is not possible"),
        ({"duration": 4e6, "record_every": 1e6, "kind": "ode"}, "passes the year 9999"),
        ({"forcing": {T0: FROM_RECORD}}, "ends the record at time 40.*hold = true"),
        ({"start": "2019-01-01", "forcing": {T0: FROM_RECORD | {"hold": True}}}, "begins the"),
        ({"observations.turbidity": FROM_RECORD | {"start": "2020-01-02"}}, "Remove the table's"),
        ({"forcing": {T0: FROM_RECORD | {"hold": True, "repeat": 9}}}, "both held and repeated"),
        ({"forcing": {T0: FROM_RECORD | {"repeat": True}}}, "repeat = True is not possible"),
        ({"observations.turbidity": FROM_RECORD | {"hold": True}}, "Only forcing goes on"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        ibmlake.load({"start": START}, given)


def test_scenarios_whose_records_begin_on_different_days_need_a_start():
    tables = [FROM_RECORD, FROM_RECORD | {"file": RECORD[1:]}]
    with pytest.raises(InputError, match="of scenario '1' begins on 2020-01-21"):
        ibmlake.load({"duration": 20, "scenarios": [{"forcing": {T0: each}} for each in tables]})


def test_a_calendar_adds_dates_to_a_result_and_changes_nothing_else(tmp_path):
    plain = ibmlake.run(settings(float) | {"keep_individuals": 1})
    dated = ibmlake.run(
        ibmlake.load(plain.experiment, {"start": START}), out=tmp_path, report=False
    )
    assert_same_tables(ibmlake.load_result(tmp_path), dated)
    with_dates = set()
    for name in dated.tables:
        table, time = getattr(dated, name), "at" if name == "observations" else "time"
        assert_frame_equal(table.drop(columns="date", errors="ignore"), getattr(plain, name))
        if "date" in table:
            with_dates.add(name)
            assert list(table).index("date") == list(table).index(time) + 1
            assert (table["date"] == pd.Timestamp(START) + pd.to_timedelta(table[time], "D")).all()
    assert with_dates >= {"summary", "series", "theory", "price", "observations"}
    assert "survival" in {*dated.tables} - with_dates
    assert ",60,2020-03-01,population," in (tmp_path / "summary.csv").read_text()
    assert "time of the event = 2020-0" in dated.answer
    assert "date" in ibmlake.replay(tmp_path)["series"]
    for name, tick in [("time", "2020-0"), ("final", "2020-01-11")]:
        (figure := dated.plot(name)).draw_without_rendering()
        assert figure.axes[-1].get_xticklabels()[0].get_text().startswith(tick)


def test_times_of_day_are_stored(tmp_path):
    ode = {"kind": "ode", "start": START, "duration": 1, "record_every": 0.25}
    result = ibmlake.run(ode, out=tmp_path, report=False)
    assert_same_tables(ibmlake.load_result(tmp_path), result)
    assert ",0.25,2020-01-01 06:00:00," in (tmp_path / "theory.csv").read_text()


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (10_958, {0: "2020", 3653: "2030", 7305: "2040", 10_958: "2050"}),
        (366, {0: "2020-01", 91: "2020-04", 182: "2020-07", 274: "2020-10", 366: "2021-01"}),
        (2, {0: "2020-01-01\n00:00", 0.5: "2020-01-01\n12:00", 1: "2020-01-02\n00:00"}),
    ],
)
def test_ticks_stand_at_the_dates_that_they_name(days, expected):
    axes = Figure().add_subplot(xlim=(0, days))
    show_dates(axes.xaxis, START)
    ticks = {label.get_position()[0]: label.get_text() for label in axes.get_xticklabels()}
    assert expected.items() <= ticks.items()

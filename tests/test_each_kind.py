"""A small run of each kind from the command line, with its report. `.ci/lowest` relies on it."""

import pytest
import tomli_w

import ibmlake
from ibmlake.experiment.kinds import KINDS
from tests.answers import assert_answered
from tests.declared import assert_declared
from tests.lakes import SMALL

T0 = "turbidity.background"
RUNS = {
    "ensemble": ({"sweep": {T0: [2, 5]}, "keep_individuals": 1}, "comparison"),
    "ode": ({"sweep": {T0: [2, 5]}}, "window"),
    "bifurcation": ({"bifurcation": {"parameter": T0, "range": [2, 5]}}, "points"),
    "invasion": ({"traits": {"shade": {"cost": 0.5}}}, "strategies"),
    "risk": ({"macrophytes": {"initial_count": 8}, "risk": {"precision": 0.3}}, "risk"),
    "calibration": (
        {
            "calibration": {"draws": 100, "ranges": {T0: [2, 5]}},
            "observations": {"turbidity": {"points": [[10, 0.8]], "sd": 0.2}},
        },
        "posterior",
    ),
    "sensitivity": (
        {"sensitivity": {"samples": 4, "ranges": {T0: [2, 5], "turbidity.rate": [0.1, 1]}}},
        "sensitivity",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_it_runs_reports_and_opens_again(kind, call, tmp_path):
    settings, table = RUNS[kind]
    (tmp_path / "small.toml").write_text(tomli_w.dumps({**SMALL, "kind": kind, **settings}))
    status, _, errors = call("run", "small.toml", "--out", "out")
    assert not status, errors
    assert "<img" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    result = ibmlake.load_result(tmp_path / "out")
    assert len(getattr(result, table))
    assert_declared(result)
    assert_answered(result)
    if kind == "ensemble":
        status, _, errors = call("replay", "out")
        assert not status, errors

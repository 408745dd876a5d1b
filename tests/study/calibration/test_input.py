"""What a calibration reads, and what it refuses before any work."""

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.experiment.parts.calibration import Calibration
from tests.study.calibration.made_up import (
    RATE,
    T0,
    TIMES,
    WATER,
    logarithmic,
    ranges,
    seen,
    settings_of,
)

SOUND = seen("population", [10, 20], [20, 30]) | ranges((T0, [1, 5]))
BED = {"bed.depths": [1, 2]}
INDIVIDUALS = {"calibration.model": "individuals"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observations": None}, "needs observations"),
        ({"calibration.ranges": None}, "needs keys to fit"),
        (ranges((RATE, [-1, 1])), "growth_rate = -1.0 is not possible"),
        (ranges((RATE, [1, 1])), "must have some width"),
        (ranges((RATE, logarithmic(0, 1))), "needs 'from' and 'to' above 0"),
        (ranges(("macrophytes.growth", [0, 1])), "Did you mean"),
        (ranges((RATE, [0.1, 2])) | INDIVIDUALS, "allows a lake with .* dt = 1 is too long"),
        (ranges(("duration", [10, 20])), "cannot differ"),
        ({f"sweep.{T0}": [1, 2]}, "is fitted, and is also swept"),
        ({f"forcing.{T0}": {"mean": 3, "amplitude": 1}}, "is fitted, and is also swept, forced"),
        (
            {"events": [{"time": 1, "remove": 0.5}]} | ranges(("events.0.time", [1.2, 2.5])),
            "two or more multiples of 1",
        ),
        (seen("population", [1, 2], [3, 0], error="lognormal"), "value 0 at time 2"),
        (seen("population", [1, 2], 3, error="poisson"), "error = 'poisson' is not known"),
        (seen("population", [1, 2], 3, sd=0), "sd = 0 is not possible"),
        (seen("population", [1], 3), "Give observations.population.sd"),
        (seen("population", [200, 300], 3), "None of observations.population lies within"),
        (seen("plants", [1, 2], 3), "no variable 'plants'"),
        (seen("shade_sd", [1, 2], 0.3), "plants are all alike"),
        ({"calibration.until": 5}, "leaves nothing of observations.population to fit"),
        ({"calibration.draws": 5}, "at least 100"),
        ({"calibration.tipping": T0}, "must be a key that .* changes"),
        ({"events": [{"rate": 0.1, "remove": 0.5}]}, 'calibration.model = "individuals"'),
        (
            {"events": [{"remove": 0.5}]} | ranges(("events.0.rate", [0, 0.1])),
            'calibration.model = "individuals"',
        ),
        (seen("shade_sd_zone0", [1, 2], 0.3) | BED, "plants are all alike"),
        (seen("density", [1, 2], 0.5, depth=1), "needs two or more zones"),
        (seen("density", [1, 2], 0.5, depth=[1, 3]) | BED, "holds 3 m, but .* 0.5 to 2.5 m"),
        (seen("density", [1, 2], 0.5, depth=[1]) | BED, "1 values for 2 points"),
        (seen("turbidity", [1, 2], 0.5, depth=1) | BED, "Only density"),
        (
            seen("population", [1, 2], 3, along="dt") | {"sweep.dt": [0.5, 1]},
            "fits series in time",
        ),
    ],
)
def test_bad_input(changes, message):
    sound = ibmlake.load(settings_of(SOUND))
    with pytest.raises(ibmlake.InputError, match=message):
        ibmlake.load(sound, changes)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"calibration.until": 50}, "none is held back"),
        ({"replicates": 5}, "replicates has no effect"),
        ({"calibration.lakes": 50}, "calibration.lakes has no effect"),
        (seen("population", [1, 2, 200], 3), "1 of the 3 observations"),
        (seen("population", [1, 2.5], 3) | INDIVIDUALS, "between two time steps"),
        (seen("population", [1], 3, sd=1) | {"kind": "ode"}, "no effect outside a calibration"),
        (seen("density", [1], 0.3) | {"kind": "ensemble"}, "no effect outside a calibration"),
    ],
)
def test_what_has_no_effect_is_noted(changes, note):
    assert not any(note in text for text in ibmlake.load(settings_of(SOUND)).notes)
    assert any(note in text for text in ibmlake.load(settings_of(SOUND, changes)).notes)


def test_a_plain_value_fixes_a_fitted_key():
    both = ibmlake.load(settings_of(SOUND, ranges((T0, [1, 5]), (RATE, logarithmic(0.1, 1)))))
    lake = ibmlake.load(both, {RATE: 0.2}).treatment(0)
    assert (list(Calibration(lake).keys), lake[RATE]) == ([T0], 0.2)


def test_each_whole_number_is_as_likely_as_the_next():
    lake = ibmlake.load(settings_of(SOUND, ranges(("macrophytes.initial_count", [2, 5])))).example
    calibration, shares = Calibration(lake), np.tile(np.arange(0.5, 400)[:, None] / 400, 2)
    counts = [calibration.lake(draw).initial_count for draw in calibration.draws_at(shares)]
    assert np.bincount(counts).tolist() == [0, 0, 100, 100, 100, 100]


def test_each_rake_is_an_observation_and_survives_the_stored_file(tmp_path):
    rows = "2020-07-01,2,0\n2020-07-01,1,1\n2020-07-01,2,1\n2020-06-01,1,0\n2020-06-01,NA,1\n"
    (tmp_path / "rakes.csv").write_text("date,metres,plants\n" + rows)
    table = {"file": tmp_path / "rakes.csv", "time": "date", "value": "plants", "depth": "metres"}
    given = {"start": "2020-06-01", "observations.density": table}
    loaded = ibmlake.load(
        settings_of(BED, given, ranges(("macrophytes.initial_density", [0.1, 1])))
    )
    (tmp_path / "again.toml").write_text(loaded.to_toml())
    for experiment in (loaded, ibmlake.load(tmp_path / "again.toml")):
        (series,) = Calibration(experiment.example).observed
        found = np.column_stack([series.at, series.depths, series.values])
        assert found.tolist() == [[0, 1, 0], [30, 1, 1], [30, 2, 0], [30, 2, 1]]
    (tmp_path / "rakes.csv").write_text("date,metres,plants\n2020-07-01,-2,0\n")
    with pytest.raises(ibmlake.InputError, match="is no depth"):
        ibmlake.load(settings_of(BED, given, ranges((T0, [1, 5]))))


@pytest.mark.parametrize("event", [{"time": 3}, {}])
def test_a_fitted_key_has_no_value_in_another_kind(event, tmp_path):
    """Neither in the loaded experiment nor in its file, from which the calibration still loads."""
    fields = [(f"events.0.set.{T0}", [2, 5]), *[("events.0.time", [2, 4])] * (not event)]
    lake = WATER, {"events": [event]}, ranges(*fields), seen("turbidity", TIMES, 3)
    experiment, file = ibmlake.load(settings_of(*lake)), tmp_path / "fit.toml"
    file.write_text(experiment.to_toml())
    assert ibmlake.load(file).to_toml() == experiment.to_toml()
    other = {"kind": "ode", "calibration": None, "observations": None}
    if event:
        for source in (experiment, file):
            with pytest.raises(ibmlake.InputError, match="does nothing"):
                ibmlake.load(source, other)
    draws = {"scenarios": pd.DataFrame({key: [3, 4] for key, _ in fields})}
    forecast = ibmlake.load(experiment, other | draws)
    assert [lake.events[0].set[T0] for lake in forecast.treatments()] == [3, 4]

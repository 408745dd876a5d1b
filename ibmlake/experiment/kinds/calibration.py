"""kind = "calibration": the values of some keys that the observations allow."""

from collections.abc import Iterator
from dataclasses import replace

from ibmlake.errors import InputError
from ibmlake.experiment import keys
from ibmlake.experiment.checks import calibration as calibration_checks
from ibmlake.experiment.checks import unused
from ibmlake.experiment.design.sweep import Grid, Ranges
from ibmlake.experiment.keys.dotted import Settings
from ibmlake.experiment.kinds import Kind
from ibmlake.experiment.models import Models
from ibmlake.experiment.parts.calibration import RANGES
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.parameter import TEXT, WHOLE, Parameter

# fmt: off
_KEYS = (
    Parameter("calibration.model", "fixed", choices=("fixed", "individuals"),
              meaning="what is fitted: the ODE, or the individual-based lake"),
    Parameter("calibration.draws", 1000, form=WHOLE, at_least=100, at_most=1_000_000,
              meaning="draws from the posterior"),
    Parameter("calibration.until", None, unit="d",
              meaning="later observations are held back from the fit, and scored apart"),
    Parameter("calibration.lakes", 100, form=WHOLE, at_least=10, at_most=1_000_000,
              meaning="for individuals: the lakes of the particle filter that scores one draw"),
    Parameter("calibration.tipping", None, form=TEXT,
              meaning="a key that changes during the run; alternative states are sought between "
              "its lowest and highest value"),
)
# fmt: on


def _design(settings: Settings, grid: Grid, ranges: Ranges) -> Grid:
    """A fitted key that the lake cannot do without is given the low end of its range for now."""
    if not ranges.ends:
        raise InputError(
            f"A calibration needs keys to fit. Give each a range under [{RANGES}], such as "
            '"turbidity.background" = [1, 5].'
        )
    for key, (low, _) in ranges.ends.items():
        declared = keys.model_parameters(Models()).get(keys.shared_key(key))
        is_field = key.startswith(("events.", "forcing.", "noise."))
        if key not in grid.levels and (is_field or (declared and declared.default is None)):
            settings.setdefault(key, low)
    return grid


def _remarks(treatment: Treatment) -> Iterator[str]:
    yield from calibration_checks.remarks(treatment)
    lakes = KIND.keys["calibration.lakes"]
    if not treatment.kind.has_individuals and treatment[lakes.name] != lakes.default:
        yield 'calibration.lakes has no effect unless calibration.model = "individuals".'


KIND: Kind = Kind(
    keys={parameter.name: parameter for parameter in _KEYS},
    has_ranges=True,
    draws_samples=True,
    variant=lambda lake: _OF_INDIVIDUALS if lake["calibration.model"] == "individuals" else None,
    uses={*unused.TIME, "record_every", "observations", "observed density", "observation errors"},
    design=_design,
    check_treatment=calibration_checks.check_calibration,
    remarks=_remarks,
)
_OF_INDIVIDUALS: Kind = replace(KIND, has_individuals=True, uses={*KIND.uses, *unused.INDIVIDUALS})

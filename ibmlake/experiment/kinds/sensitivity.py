"""kind = "sensitivity": an ensemble at each point of a sample of the parameters."""

from ibmlake.errors import InputError
from ibmlake.experiment import keys
from ibmlake.experiment.checks import check_size, check_steps, require_variable, unused
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.design.sweep import Grid, Ranges, Sample
from ibmlake.experiment.keys.dotted import Settings
from ibmlake.experiment.kinds import Kind
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.parameter import TEXTS, WHOLE, Parameter

# fmt: off
_KEYS = (
    Parameter("sensitivity.method", "sobol", choices=("sobol", "morris"), meaning="the method"),
    Parameter("sensitivity.samples", 256, form=WHOLE, at_least=4,
              meaning="base samples (Sobol; a power of 2) or trajectories (Morris)"),
    Parameter("sensitivity.outputs", ("population", "extinct_share"), form=TEXTS,
              meaning="final variables, or extinct_share"),
)
# fmt: on


def _design(settings: Settings, grid: Grid, ranges: Ranges) -> Sample:
    if grid.levels.keys() - {SCENARIO} or len(ranges.ends) < 2:
        raise InputError(
            "A sensitivity analysis needs at least two keys in [sensitivity.ranges], such as "
            '"turbidity.background" = [2, 5], and no [sweep].'
        )
    for key in filter(keys.is_on_the_grid, ranges.ends):
        raise InputError(
            f"sensitivity.ranges.{key} cannot be the time of an event, which lies on the grid of "
            "steps. Remove it."
        )
    method, samples = (
        settings.get(key, KIND.keys[key].default)
        for key in ("sensitivity.method", "sensitivity.samples")
    )
    if method == "sobol" and samples & (samples - 1):
        raise InputError(
            f"sensitivity.samples = {samples} must be a power of 2 for Sobol's method. "
            f"Take {1 << samples.bit_length()}."
        )
    return Sample(ranges.ends, method, samples, settings["seed"], ranges.whole, ranges.logarithmic)


def _check_treatment(treatment: Treatment, treatments: int) -> None:
    check_size(treatment, treatments)
    check_steps(treatment)
    for name in treatment["sensitivity.outputs"]:
        require_variable("sensitivity.outputs", name, [*treatment.variables, "extinct_share"])


KIND: Kind = Kind(
    keys={parameter.name: parameter for parameter in _KEYS},
    has_ranges=True,
    has_individuals=True,
    uses={*unused.INDIVIDUALS, "replicates"},
    design=_design,
    check_treatment=_check_treatment,
)

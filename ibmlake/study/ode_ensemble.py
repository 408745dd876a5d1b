"""kind = "ode" with weather: the `fixed` ODE in the weather of each replicate."""

from collections.abc import Iterator
from dataclasses import replace

from ibmlake.experiment import checks
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.treatment import Treatment
from ibmlake.report.wording import counted
from ibmlake.study.kinds import ensemble


def _check_treatment(treatment: Treatment, treatments: int) -> None:
    checks.check_grid(treatment)
    ensemble.check_tables(treatment, treatments)


def _remarks(treatment: Treatment) -> Iterator[str]:
    yield from checks.traits_are_fixed(treatment)
    if treatment["keep_individuals"]:
        yield "keep_individuals has no effect, because the ODE has no individuals."


def _describe(experiment: Experiment) -> str:
    return (
        f"{counted(len(experiment), 'treatment')} of the ODE, each in the weather of "
        f"{counted(experiment['replicates'], 'lake')}, over {experiment['duration']:,.12g} days."
    )


KIND = replace(
    ensemble.KIND,
    has_individuals=False,
    honours={"early_warning"},
    check_treatment=_check_treatment,
    remarks=_remarks,
    describe=_describe,
)

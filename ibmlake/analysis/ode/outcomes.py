"""The variables by which the lakes of an experiment are summed up."""

from ibmlake.experiment.experiment import Experiment


def has_plants(experiment: Experiment) -> bool:
    return any(treatment.lake.has_plants for treatment in experiment.cases())


def producers(experiment: Experiment) -> list[str]:
    """The plants, and the first of the algae that would shade them."""
    algae = [name for model in experiment.plankton_models for name in model.algae[:1]]
    plants = ["population"] if has_plants(experiment) else []
    return list(dict.fromkeys(plants + algae))


def main_variable(experiment: Experiment) -> str:
    """The plants, or in lakes without any the algae, or else the turbidity."""
    return [*producers(experiment), "turbidity"][0]

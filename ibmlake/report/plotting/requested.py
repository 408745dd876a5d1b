"""The variables and treatments that a user asks a figure to show."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any, NamedTuple

from ibmlake.errors import InputError, suggest
from ibmlake.experiment.design.scenario_input import known_name
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.experiment import Experiment

_MOST_PANELS = 60


class Selection(NamedTuple):
    """An empty list leaves the choice to the figure."""

    variables: list[str]
    treatments: list[int]

    @classmethod
    def of(
        cls, experiment: Experiment, variables: Any, treatments: Any, scenarios: Any
    ) -> "Selection":
        """From the unchecked arguments of `Result.plot`."""
        if treatments is not None and scenarios is not None:
            raise InputError("Give either treatments or scenarios, and not both.")
        names, numbers = _listed("variables", variables), _listed("treatments", treatments)
        for name in names:
            if name not in (known := experiment.variables):
                raise InputError(f"There is no variable '{name}'. {suggest(str(name), known)}")
        for number in numbers:
            if not isinstance(number, Integral) or not 0 <= int(number) < len(experiment):
                message = f"There is no treatment {number!r}. Give 0 to {len(experiment) - 1}."
                if experiment.scenarios:
                    message += " Names go under scenarios."
                raise InputError(message)
        for scenario in _listed("scenarios", scenarios):
            place = list(experiment.scenarios).index(known_name(scenario, experiment.scenarios))
            numbers += experiment.grid.slices(SCENARIO)[:, place].tolist()
        return cls(list(dict.fromkeys(names)), list(dict.fromkeys(map(int, numbers))))

    def filled(self, variables: Iterable[str], treatments: Iterable[int]) -> "Selection":
        """With the figure's own choice where the user has made none."""
        full = Selection(self.variables or [*variables], self.treatments or [*treatments])
        if (count := len(full.variables) * len(full.treatments)) > _MOST_PANELS:
            raise InputError(
                f"That would be {count:,} panels, and a figure has room for {_MOST_PANELS}. "
                "Choose fewer variables or treatments."
            )
        return full


def _listed(argument: str, given: Any) -> list[Any]:
    if given is None:
        return []
    items = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not items:
        raise InputError(f"{argument} is empty. Give at least one, or leave the argument out.")
    return items

"""What counts as a collapse. Lakes, counterparts and risks are all judged by this definition."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ibmlake.errors import InputError
from ibmlake.experiment.parts.calendar import MONTHS

if TYPE_CHECKING:
    from ibmlake.experiment.treatment.resolved import Resolved

DENSITY = "density"  # the number of plants as a share of the capacity


@dataclass(frozen=True)
class Collapse:
    """A lake collapses once `sign * value < lower`, and recovers once `sign * value > upper`."""

    variable: str
    thresholds: tuple[float, float]  # of collapse and of recovery
    months: tuple[int, ...] = ()  # in which the lake is looked at; empty for always

    @classmethod
    def of(cls, settings: "Resolved") -> "Collapse":
        variable, thresholds = settings["collapse.variable"], settings["collapse.thresholds"]
        if thresholds is None and variable != DENSITY:
            raise InputError(
                f'collapse.variable = "{variable}" needs thresholds of its own, as in '
                "collapse.thresholds = [2, 1]. A lake collapses past the first, and recovers past "
                "the second."
            )
        if thresholds is not None and thresholds[0] == thresholds[1]:
            raise InputError(
                f"collapse.thresholds has {thresholds[0]:g} twice, but their order must give the "
                "direction of a collapse. Give [1, 2] for a fall below 1 and a recovery above 2, "
                "or [2, 1] for a rise above 2 and a recovery below 1."
            )
        months = tuple(dict.fromkeys(settings["collapse.months"] or ()))
        if len(months) == len(MONTHS):
            months = ()
        return cls(variable, thresholds or settings["thresholds"], months)

    @property
    def sign(self) -> int:
        """+1 if the variable falls in a collapse, and -1 if it rises."""
        return 1 if self.thresholds[0] <= self.thresholds[1] else -1

    @property
    def lower(self) -> float:
        return self.sign * self.thresholds[0]

    @property
    def upper(self) -> float:
        return self.sign * self.thresholds[1]

    def describe(self, name: str | None = None) -> str:
        """Such as "turbidity rises above 2 in July or August". `name` words the variable."""
        passes = "falls below" if self.sign > 0 else "rises above"
        if self.variable == DENSITY:
            words = f"plant density {passes} {100 * self.thresholds[0]:g} % of the capacity"
        else:
            words = f"{name or self.variable} {passes} {self.thresholds[0]:g}"
        if not self.months:
            return words
        *others, last = (MONTHS[month - 1] for month in self.months)
        return f"{words} in {', '.join(others)} or {last}" if others else f"{words} in {last}"

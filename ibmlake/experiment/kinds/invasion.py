"""kind = "invasion": where evolution leads one trait, by adaptive dynamics."""

from collections.abc import Iterator

from ibmlake.errors import InputError, suggest
from ibmlake.experiment.kinds import Kind
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.equilibria import invasion_obstacle
from ibmlake.model.parameter import INTERVAL, TEXT, Parameter

# fmt: off
_KEYS = (
    Parameter("invasion.trait", None, form=TEXT,
              meaning="the trait that evolves; the plant's first if not set"),
    Parameter("invasion.range", None, form=INTERVAL, at_least=None,
              meaning="its values; its bounds if not set"),
)
# fmt: on


def trait_and_range(treatment: Treatment) -> tuple[str, tuple[float, float]]:
    trait = treatment["invasion.trait"] or treatment.traits[0]
    if trait not in treatment.traits:
        raise InputError(
            f"invasion.trait: this lake has no trait '{trait}'. {suggest(trait, treatment.traits)} "
            "An optional trait needs its table, such as [traits.growth]."
        )
    low, high = treatment.species[0][f"traits.{trait}.bounds"]
    first, last = treatment["invasion.range"] or (low, high)
    if not low <= first < last <= high:
        raise InputError(
            f"invasion.range = [{first:g}, {last:g}] must have some width, and lie within "
            f"traits.{trait}.bounds, [{low:g}, {high:g}]. Change one of the two."
        )
    return trait, (first, last)


def _check_treatment(treatment: Treatment, treatments: int) -> None:
    if reason := invasion_obstacle(treatment.lake):
        raise InputError(reason)
    trait_and_range(treatment)


def _remarks(treatment: Treatment) -> Iterator[str]:
    trait = trait_and_range(treatment)[0]
    if treatment.species[0][f"traits.{trait}.initial_mean"]:
        yield f"traits.{trait}.initial_mean has no effect, because every value of {trait} is tried."
    for other in treatment.traits:
        if other != trait and treatment.varies(other):
            yield f"Only {trait} evolves here. Every plant has the founders' mean of {other}."


KIND: Kind = Kind(
    keys={parameter.name: parameter for parameter in _KEYS},
    check_treatment=_check_treatment,
    remarks=_remarks,
)

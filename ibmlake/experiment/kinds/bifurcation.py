"""kind = "bifurcation": the equilibria and cycles of the ODE, and where they change."""

from ibmlake.errors import InputError
from ibmlake.experiment.checks import continuable
from ibmlake.experiment.keys.lookup import declaration
from ibmlake.experiment.kinds import Kind
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.equilibria import calendar_obstacle, equilibria_obstacle
from ibmlake.model.parameter import INTERVAL, ONE_OR_MORE_TEXTS, Parameter

AXES = (("parameter", "range"), ("second", "second_range"))

# fmt: off
_KEYS = (
    Parameter("bifurcation.parameter", None, form=ONE_OR_MORE_TEXTS,
              meaning="the key to vary, or keys that move together"),
    Parameter("bifurcation.range", None, form=INTERVAL, at_least=None, meaning="its range"),
    Parameter("bifurcation.second", None, form=ONE_OR_MORE_TEXTS,
              meaning="a second key, for a plane"),
    Parameter("bifurcation.second_range", None, form=INTERVAL, at_least=None, meaning="its range"),
)
# fmt: on


def _check_treatment(treatment: Treatment, treatments: int) -> None:
    if obstacle := calendar_obstacle(treatment.lake):
        raise InputError(f'{obstacle} Or use kind = "ode" with a sweep.')
    if not treatment.lake.is_steady:
        raise InputError(
            "A bifurcation analysis is of a steady lake. Remove forcing and events, and any noise."
        )
    seen: list[str] = []
    for name, span_name in AXES:
        keys, span = treatment[f"bifurcation.{name}"], treatment[f"bifurcation.{span_name}"]
        if name == "second" and keys is None and span is None:
            continue
        if not keys or span is None or span[0] == span[1]:
            raise InputError(
                f"[bifurcation] needs {name} and a {span_name} of some width, such as "
                f'{name} = "turbidity.background" and {span_name} = [1, 8].'
            )
        for key in treatment.keys_named_by(f"bifurcation.{name}"):
            parameter = declaration(key, treatment.models)
            if key not in continuable(treatment):
                raise InputError(
                    f"The ODE cannot be followed along {key}. Choose one of its rates."
                )
            if key in treatment.swept or key in seen:
                raise InputError(
                    f"{key} is bifurcation.{name}, and varies a second time. Keep one."
                )
            seen.append(key)
            for end in span:
                if end not in (parameter.above, parameter.below):
                    parameter.check(end, f"bifurcation.{span_name}: {key}")
    places = [place for key in seen for place in treatment.places[key]]
    if obstacle := equilibria_obstacle(treatment.lake, places):
        raise InputError(f'{obstacle} Or use kind = "ode" with a sweep.')


KIND: Kind = Kind(
    keys={parameter.name: parameter for parameter in _KEYS},
    axes=("bifurcation.parameter", "bifurcation.second"),
    check_treatment=_check_treatment,
)

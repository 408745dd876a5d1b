"""The last step of loading: checks of the whole experiment, over its scenarios and treatments."""

from contextlib import nullcontext

from ibmlake.errors import InputError, about, suggest
from ibmlake.experiment import checks, keys, source
from ibmlake.experiment.checks import remarks, unused
from ibmlake.experiment.design import scenario_input
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys.dotted import Settings, below
from ibmlake.experiment.parts import calendar

_CURVES = (  # the fields that each form of forcing must and may have
    ({"points"}, {"repeat"}),
    ({"from", "to", "rate"}, {"delay"}),
    ({"mean", "amplitude"}, {"period", "peak"}),
)


def check_treatments(experiment: Experiment) -> list[str]:
    """Returns the remarks. One that holds for only some of the scenarios names them."""
    given, scenarios, levels = experiment.given, experiment.scenarios, experiment.sweep.levels
    for scenario in {scenario.shape: scenario for scenario in scenarios.values()}.values():
        with scenario.blamed():
            _check_entries({**scenario.keeps(given), **scenario.settings, **levels})
    if not scenarios:
        _check_entries({**given, **levels})
    if start := experiment["start"]:
        calendar.require_room(start, experiment["duration"])
    for column, is_used in [(SCENARIO, scenarios), (calendar.DATE, start)]:
        if is_used and column in experiment.variables:
            raise InputError(
                f"The variable '{column}' has the name of a table's column. Rename it."
            )
    remarked: dict[str, dict[str, None]] = {}
    idle: dict[str, str | None] = {}
    for treatment in experiment.cases():
        name = treatment.swept.get(SCENARIO, "")
        with scenarios[name].blamed() if scenarios else nullcontext():
            scenario_input.require_equal_rows(treatment.chosen)
            checks.check_treatment(treatment, len(experiment))
        for remark in remarks.on_treatment(treatment):
            remarked.setdefault(remark, {})[name] = None
        for key, reason in unused.reasons(treatment).items():
            if key not in idle or reason is None:  # One treatment in which it acts is enough.
                idle[key] = reason
    for key, reason in unused.replaced_by_ranges(experiment).items():
        idle[key] = idle.get(key) or reason
    notes = [*unused.notes(idle), *remarks.on_scenarios(experiment)]
    for remark, names in remarked.items():
        everywhere = len(names) >= len(scenarios)
        notes.append(remark if everywhere else about("Scenario", list(names)) + remark)
    return notes


def _check_entries(settings: Settings) -> None:
    """Ramps are whole, events are numbered without a gap, and claims are known."""
    for table in {f"forcing.{m[1]}" for m in map(keys.FORCING_KEY.fullmatch, settings) if m}:
        fields = below(settings, table).keys()
        if not any(fields - optional == needed for needed, optional in _CURVES):
            raise InputError(
                f"{table} has {', '.join(fields)}. Give it from, to and rate; "
                "or mean and amplitude; or points; or a file."
            )
    numbers = {int(m[1]) for m in map(keys.EVENT_KEY.fullmatch, settings) if m}
    if numbers != set(range(len(numbers))):
        raise InputError(f"There is no event {max(numbers)}. Events are numbered from 0.")
    known = sorted(path.stem for path in source.PUBLISHED.glob("*.toml"))
    if (claims := settings.get("claims")) is not None and claims not in known:
        raise InputError(f"claims = {claims!r} is not known. {suggest(claims, known)}")

"""The phases that only some lakes have. Each is a kernel of its own, compiled when first needed."""

from typing import Any

from numba import types

from ibmlake.engines.compiled import twins  # noqa: F401 (the phases call them)
from ibmlake.engines.compiled.row import LAKE, Phases
from ibmlake.lake import measuring, step
from ibmlake.lake.plan import Lake, Plan, Uses
from ibmlake.numerics.jit.compiling import Kernel, compiled_as, specialise
from ibmlake.numerics.jit.machine import ROW, Row, call_at, row_of


def _kernel(phase: Any, by_address: Any, *more_arguments: Any) -> Kernel:
    """Compiled code then calls `by_address` in place of the phase, and that calls this kernel."""
    compiled_as(phase, by_address)
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    signature = types.int64(LAKE, *more_arguments)
    return Kernel(specialise(phase, "phase"), signature, _nrt=False, forceinline=True, **options)


def _drive(lake: Lake) -> Any:
    return call_at(lake.engine.task.phases.drive, (lake,))


def _survey_cells(lake: Lake) -> Any:
    return call_at(lake.engine.task.phases.survey_cells, (lake,))


def _advance_module(lake: Lake) -> Any:
    return call_at(lake.engine.task.phases.advance_module, (lake,))


def _apply_events(lake: Lake) -> Any:
    return call_at(lake.engine.task.phases.apply_events, (lake,))


def _measure_the_rest(lake: Lake, first: int, out: Row) -> Any:
    return call_at(lake.engine.task.phases.measure_the_rest, (lake, first, row_of(out, 0)))


_DRIVE = _kernel(step.drive, _drive)
_SURVEY_CELLS = _kernel(step.survey_cells, _survey_cells)
_ADVANCE_MODULE = _kernel(step.advance_module, _advance_module)
_APPLY_EVENTS = _kernel(step.apply_events, _apply_events)
_MEASURE_THE_REST = _kernel(measuring.measure_the_rest, _measure_the_rest, types.int64, ROW)


def phases_of(uses: Uses, plan: Plan) -> Phases:
    """Those that the step of such a lake calls."""
    has_more_variables = uses.species * uses.cells > 1 or plan.measured > 2 + 2 * uses.traits
    return Phases(
        drive=_DRIVE.address if plan.drivers else 0,
        survey_cells=_SURVEY_CELLS.address if uses.cells > 1 or uses.sums else 0,
        advance_module=_ADVANCE_MODULE.address if uses.water_model else 0,
        apply_events=_APPLY_EVENTS.address if plan.is_eventful else 0,
        measure_the_rest=_MEASURE_THE_REST.address if has_more_variables else 0,
    )

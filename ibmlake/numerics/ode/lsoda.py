"""Follows systems that are too large for the compiled stepper, or signed, with SciPy's LSODA."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.integrate import LSODA

from ibmlake.numerics.ode.integration import Leg
from ibmlake.numerics.ode.stepping import STALLED, failure
from ibmlake.numerics.ode.system import Flags, Floats, SolverError

Function = Callable[[Floats, Floats], Floats]
"""Of the state and the parameters."""

_STEP_LIMIT = 2_000_000
_MOST_STALLED = 2000  # steps in a row that hardly move the time
_DEEPEST = -300.0  # below this logarithm, a population's rate per head no longer changes


def follow(
    rates: Function,
    state: Floats,
    closed: Flags,
    legs: Iterable[Leg],
    times: Floats,
    *,
    rtol: float | Floats,
    atol: float | Floats,
    signed: Flags,
    diagonal: Function | None = None,
) -> Iterator[Floats]:
    """The state at each of the `times`.

    `closed` is as in a `System`, and the `signed` variables may be negative. With `diagonal` these
    come first, it is the stiff part of their Jacobian, and the rest is left to the iteration.
    """
    logged = np.zeros(len(state), dtype=bool)
    point, done, course = np.array(state, dtype=float), 0, list(legs)
    for leg in course:
        before = _plain(point, logged)
        after = leg.jump(before) if leg.jump else before
        kept = logged & (after == before)  # logarithms can lie below what a float shows
        logged = closed & (after > 0)
        point = np.where(kept, point, np.log(after, where=logged, out=after.copy()))
        problem = _Problem(rates, leg, logged, point, signed)
        last = int(np.searchsorted(times, leg.end, "right" if leg is course[-1] else "left"))
        if done < last and times[done] == leg.start:
            done += 1
            yield after
        if leg.end == leg.start:
            continue
        solver = problem.solver(rtol, np.where(logged, rtol, atol), diagonal)
        stalled = 0
        for _ in range(_STEP_LIMIT):
            message = solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                cause = message or "a value is not finite"
                raise SolverError(f"The solver failed at time {solver.t:.6g}: {cause}")
            stalled = stalled + 1 if solver.step_size <= 1e-14 * abs(solver.t) else 0
            if stalled > _MOST_STALLED:
                raise SolverError(f"The solver failed at time {solver.t:.6g}: {failure(STALLED)}.")
            reached = min(int(np.searchsorted(times, solver.t, "right")), last)
            if reached > done:
                between = solver.dense_output()
                yield from (problem.state(between(time)) for time in times[done:reached])
                done = reached
            if solver.status == "finished":
                break
        else:
            raise SolverError(f"The solver gave up at time {solver.t:.6g}: too many steps.")
        point = solver.y.copy()
        point[problem.asleep] = 0.0


def _plain(point: Floats, logged: Flags) -> Floats:
    state = point.copy()
    state[logged] = _exp(point[logged])
    return state


def _exp(logarithms: Floats) -> Floats:
    return np.exp(np.minimum(np.maximum(logarithms, _DEEPEST), 700.0))


class _Problem:
    """One leg, in the solver's coordinates."""

    def __init__(
        self, rates: Function, leg: Leg, logged: Flags, start: Floats, signed: Flags
    ) -> None:
        self.rates, self.leg, self.logged, self.start = rates, leg, np.flatnonzero(logged), start
        self.floor, self.tail = np.where(signed, -np.inf, 0.0), int((~signed).sum())
        # Round-off in the solver must not seed what is zero and has never had a rate.
        self.asleep = np.flatnonzero((start == 0) & ~logged)

    def state(self, point: Floats) -> Floats:
        state = np.maximum(point, self.floor)
        state[self.logged] = _exp(point[self.logged])
        state[self.asleep] = 0.0
        return state

    def parameters(self, time: float) -> Floats:
        leg = self.leg
        return leg.parameters_at(time) if len(leg.ramp) else leg.parameters

    def slope(self, time: float, point: Floats) -> Floats:
        state = self.state(point)
        change = self.rates(state, self.parameters(time))
        if len(self.asleep):
            self.asleep = self.asleep[change[self.asleep] == 0]
        change[self.logged] /= state[self.logged]
        return change

    def solver(self, rtol: float | Floats, atol: Floats, diagonal: Function | None) -> LSODA:
        band, first = self.tail - 1, len(self.start) - self.tail

        def banded(time: float, point: Floats) -> Floats:
            assert diagonal is not None
            packed = np.zeros((2 * band + 1, len(point)))
            packed[band, :first] = diagonal(self.state(point), self.parameters(time))
            here = self.slope(time, point)[first:]
            for offset, column in enumerate(range(first, len(point))):
                nudged, nudge = point.copy(), 1e-8 * max(abs(point[column]), 1e-4)
                nudged[column] += nudge
                there = self.slope(time, nudged)[first:]
                packed[band - offset : band - offset + self.tail, column] = (there - here) / nudge
            return packed

        options = {"jac": banded, "lband": band, "uband": band} if diagonal else {}
        leg = self.leg
        return LSODA(self.slope, leg.start, self.start, leg.end, rtol=rtol, atol=atol, **options)

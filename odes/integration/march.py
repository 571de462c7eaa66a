"""One trajectory, from stop to stop and from surface to surface."""

from dataclasses import replace

import numpy as np

from odes.integration.accuracy import least_sizes
from odes.integration.equations import Equations
from odes.integration.events import choose_sides, first_negative, margins, onto_surfaces
from odes.integration.failures import Pace, blow_up, breakdown, relative_rates
from odes.integration.flow import Flow
from odes.integration.logarithms import LARGEST, SMALLEST
from odes.integration.stepper import Stepper
from odes.problem import Problem
from odes.schedule import Stops

# The share of the time elapsed within which an event counts as immediate.
_INSTANT = 1e-10


class March:
    """After `run`, `states` and `least_sizes` have a row for each of the times.

    `blended` holds the model's outputs at those rows that fall while sliding, where they depend
    on more than the state. `returned` marks the states that came back from underflow.
    """

    def __init__(self, problem: Problem, times: np.ndarray, end: float, tolerance: float) -> None:
        self.times, self.end, self.tolerance = times, end, tolerance
        self.states = np.tile(problem.start, (len(times), 1))
        self.least_sizes = np.zeros_like(self.states)
        self.blended: dict[int, np.ndarray] = {}
        self._problem = problem
        self._recorded = int(times[0] == 0)
        # Runs at two tolerances must not share their steps, or they would share their errors.
        self._stepper = Stepper(tolerance, step=1e-3 * end * tolerance**0.125)
        self._pace = Pace(end)
        self._seen, self._sunk, self.returned = np.zeros((3, len(problem.start)), dtype=bool)
        self._lowest = self._highest = problem.start

    def run(self, stops: Stops) -> "March":
        with np.errstate(all="ignore"):
            flow, point = Flow.through(self._problem, self._problem.start)
            for t, end, first, last in stops.pieces(0.0, self.end):
                while t < end:
                    flow = replace(flow, origin=t, window=(first, last))
                    flow = choose_sides(flow, point) if flow.sides else flow
                    time, flow, point = self._follow(flow, point, end, stops.landmarks)
                    t = end if time >= end - t else t + time
        self.states[np.abs(self.states) < 1e3 * SMALLEST] = 0.0
        return self

    def _follow(
        self, flow: Flow, point: np.ndarray, end: float, landmarks: np.ndarray
    ) -> tuple[float, Flow, np.ndarray]:
        """Step until the end, a surface or a breakdown; the time taken, and how to go on."""
        if not np.isfinite(flow.slope(0.0, point)).all():
            raise breakdown(flow, 0.0, point)
        stepper = self._stepper
        stepper.start(flow, 0.0, point)
        ahead = slice(*np.searchsorted(landmarks, [flow.origin, end], "right"))
        landings = np.append(landmarks[ahead], end) - flow.origin
        time, retry = 0.0, np.inf
        while time < landings[-1]:
            limit = min(landings[landings.searchsorted(time, "right")], retry)
            if stepper.implicit and self._recorded < len(self.times):
                # Between its steps, Radau is less accurate than at them.
                limit = min(limit, self.times[self._recorded] - flow.origin)
            self._pace.stepped(flow.origin, time)
            if not stepper.advance(limit):
                return time, *self._recover(flow, time, point)
            self._check_range(flow, time)
            solver, crossing = stepper.solver, self._crossing(flow, time)
            if crossing is None:
                time, point, retry = solver.t, solver.y, np.inf
                self._record(flow, time)
                stepper.review()
            elif stepper.implicit and _well_inside(crossing, time, solver.t):
                stepper.start(flow, time, point)
                retry = crossing
            else:
                self._record(flow, crossing)
                self._pace.switched(flow.origin + crossing)
                reached = solver.dense_output()(crossing)
                reach = self._accuracy(flow, reached) + 1e-6 * np.abs(solver.y - point)
                return crossing, flow, onto_surfaces(flow, crossing, reached, reach)
        if flow.sliding:
            point = onto_surfaces(flow, time, point, self._accuracy(flow, point))
        return time, flow, point

    def _accuracy(self, flow: Flow, point: np.ndarray) -> np.ndarray:
        return 1e3 * self.tolerance * np.where(flow.logged, 1.0, np.abs(point))

    def _crossing(self, flow: Flow, since: float) -> float | None:
        if not flow.sides:
            return None
        path = self._stepper.solver.dense_output()

        def watch(times: np.ndarray) -> np.ndarray:
            return np.array([margins(flow, *at) for at in zip(times, path(times).T, strict=True)])

        return first_negative(watch, since, path.t)

    def _record(self, flow: Flow, time: float) -> None:
        first = last = self._recorded
        while last < len(self.times) and self.times[last] - flow.origin <= time:
            last += 1
        if last == first:
            return
        times = self.times[first:last] - flow.origin
        points = self._stepper.solver.dense_output()(times).T
        if not np.isfinite(points).all():
            raise breakdown(flow, time, self._stepper.solver.y)
        self.states[first:last], self._recorded = flow.states(points), last
        self.least_sizes[first:last] = least_sizes(self._lowest, self._highest, flow.logged)
        if flow.sliding:
            self.blended.update(
                zip(range(first, last), map(flow.outputs, times, points), strict=True)
            )

    def _check_range(self, flow: Flow, since: float) -> None:
        """Watch for states that leave the range of floating-point numbers, at either end."""
        solver = self._stepper.solver
        states = flow.states(solver.y)
        sizes = np.abs(states)
        self._lowest = np.minimum(self._lowest, states)
        self._highest = np.maximum(self._highest, states)
        if not sizes.max() <= LARGEST:
            path = solver.dense_output()
            time = first_negative(
                lambda t: LARGEST - np.abs(flow.states(path(t).T)), since, path.t, 0
            )
            raise blow_up(flow.equations.states[sizes.argmax()], flow.origin + (time or since))
        self.returned |= self._sunk & (sizes > 1e-250)
        self._seen |= sizes > 1e-250
        self._sunk |= self._seen & ~flow.logged & (sizes > 0) & (sizes < 1e-290)

    def _recover(self, flow: Flow, time: float, point: np.ndarray) -> tuple[Flow, np.ndarray]:
        """After a failed step: restart with a finer clock, or end a fall to zero, or give up."""
        t = flow.origin + time
        if time > _INSTANT * t:
            return flow, point
        vanishing = (relative_rates(flow, time, point) * _INSTANT * t < -1) & (
            flow.states(point) != 0
        )
        if not vanishing.any():
            raise breakdown(flow, time, point)
        signs = np.where(vanishing, 0.0, flow.signs)
        # What reaches zero had no relative accuracy on its way there.
        least = least_sizes(self._lowest, self._highest, signs != 0)
        self.least_sizes[: self._recorded, vanishing] = least[vanishing]
        self._stepper.step = _INSTANT * t
        equations = Equations.of(self._problem, signs != 0)
        return replace(flow, equations=equations, signs=signs), np.where(vanishing, 0.0, point)


def _well_inside(time: float, low: float, high: float) -> bool:
    return min(time - low, high - time) > max(1e-3 * (high - low), _INSTANT * high)

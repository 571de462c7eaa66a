"""The best plan from one state: first guesses, then a grid refined until the gain settles."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from odes.errors import ComputationError
from odes.optimal.collocation import Ends, collocate
from odes.optimal.dynamics import Dynamics, Rounding
from odes.optimal.grids import finer_grid, first_grid
from odes.optimal.plan import Plan, all_times
from odes.optimal.programme import Infeasible, Unbounded
from odes.optimal.replay import Replayer
from odes.optimal.task import Task

MAX_INTERVALS = 4000
_FIRST_INTERVALS = 60
_RESTRAINTS = (1.0, 0.1, 0.01, 1e-3)


@dataclass(frozen=True)
class Solved:
    plan: Plan
    gain: float
    size: float  # of the gain, with no cancelling of losses against profits
    change: float = np.inf  # in the gain, relatively, since the coarser grid

    def distance(self, gain: float) -> float:
        return abs(gain - self.gain) / max(abs(self.gain), self.size / 100)


class Planner:
    def __init__(self, task: Task) -> None:
        self.task, self.dynamics, self.replay = task, Dynamics(task), Replayer(task)
        self.rounding = Rounding(np.ones(len(self.dynamics.kinked)))
        self.least_size = 0.0
        self.blow_up: str | None = None  # how a constant control within the bounds failed

    def first(self, begin: float, end: float, ends: Ends, starts: int) -> Solved:
        """The best of the plans that the most promising constant controls lead to."""
        for intervals in (_FIRST_INTERVALS, 5 * _FIRST_INTERVALS):
            failures: list[ComputationError] = []
            found: list[Solved] = []
            guesses = self._guesses(first_grid(self.task, begin, end, intervals), ends)
            for guess in guesses[:starts]:
                try:
                    found.append(self.solve(guess, ends, persist=not found and not self.blow_up))
                except Unbounded:
                    raise
                except ComputationError as failure:
                    failures.append(failure)
            if found:
                return max(found, key=lambda solved: self._true_gain(solved, found, ends))
            starts = 1
        raise failures[0]

    def solve(self, guess: Plan, ends: Ends, persist: bool = True) -> Solved:
        """If IPOPT loses its way, it is led there in steps that are ever less restrained."""
        try:
            return self._solve(guess, ends)
        except ComputationError as failure:
            if isinstance(failure, Infeasible | Unbounded) or not persist:
                raise
        for restraint in _RESTRAINTS:
            size = self._measure(guess).size
            with suppress(ComputationError):
                guess = collocate(self.dynamics, guess, ends, size, self.rounding, restraint)
        return self._solve(guess, ends, iterations=400)

    def refinements(self, solved: Solved, ends: Ends) -> Iterator[Solved]:
        """Solutions on ever finer grids, with switches ever sharper, up to the largest grid."""
        while len(times := finer_grid(self.dynamics, solved.plan, solved.size)) <= MAX_INTERVALS:
            self.rounding = replace(self.rounding, share=self.rounding.share / 6)
            finer = self.solve(solved.plan.on(times), ends)
            solved = replace(finer, change=finer.distance(solved.gain))
            yield solved

    def fit_scales(self, guess: Plan) -> None:
        """Take from a guess the widths to round switches over, and a size for a gain near zero."""
        gaps = np.nan_to_num(abs(self.dynamics.at_stages(guess)[1]), posinf=0).mean(axis=0)
        self.rounding = Rounding(np.where(gaps > 0, gaps, 1.0))
        self.least_size = self.least_size or 1e-4 * self._measure(guess).size

    def _solve(self, plan: Plan, ends: Ends, **limits: int) -> Solved:
        """Solve again if the guess gave the wrong scale."""
        solved = self._measure(plan)
        for _ in range(2):
            size = solved.size
            plan = collocate(self.dynamics, solved.plan, ends, size, self.rounding, **limits)
            solved = self._measure(plan)
            if 1e-2 < solved.size / size < 1e2:
                break
        return solved

    def _measure(self, plan: Plan) -> Solved:
        gains = self.dynamics.weights(plan.times) * self.dynamics.at_stages(plan)[0][:, -1]
        size = max(np.nan_to_num(abs(gains), posinf=0).sum(), self.least_size)
        return Solved(plan, float(gains.sum()), float(size or 1.0))

    def _true_gain(self, solved: Solved, rivals: list[Solved], ends: Ends) -> tuple[float, float]:
        """A plan can profit from the errors of a coarse grid, so a replay judges between rivals."""
        if all(solved.distance(other.gain) < 1e-4 for other in rivals):
            return 0.0, solved.gain
        plan = solved.plan
        with suppress(ComputationError):
            run = self.replay(plan.times, ends.start, plan.controls, solved.size, 1e-6)
            return min(run.gain, solved.gain), solved.gain
        return -np.inf, solved.gain

    def _guesses(self, times: np.ndarray, ends: Ends) -> list[Plan]:
        """Runs under constant controls: the nearest to meeting the floors first, then the best."""
        task, first, ranked = self.task, self.dynamics.levels(ends.start), []
        for setting in _settings(task):
            try:
                run = self.replay(all_times(times), ends.start, setting[None], tolerance=1e-5)
                states, gain = run.states, run.gain
            except ComputationError as failure:
                # Neither a quota from an empty sea nor the logarithm of no catch is a blow-up.
                at_first = self.dynamics.at(times[:1], first[None], setting[None])[0]
                if np.isfinite(at_first).all() and not task.stocks.exhaustible.any():
                    self.blow_up = str(failure)
                states, gain = np.tile(ends.start, (3 * len(times) - 2, 1)), -np.inf
            lack = np.maximum(task.floor - states.min(axis=0), ends.least - states[-1])
            shortfall = (np.maximum(lack, 0) / (abs(states).max(axis=0) + 1e-300)).sum()
            levels = self.dynamics.levels(
                np.where(self.dynamics.logged, states.clip(1e-300), states)
            )
            plan = Plan(times, levels, np.tile(setting, (len(times), 1)))
            # A run that gains nothing, as with no fishing, tells nothing of the scales.
            ranked.append((not np.isfinite(gain), gain == 0, shortfall, -gain, plan))
        plans = [entry[-1] for entry in sorted(ranked, key=lambda entry: entry[:-1])]
        self.fit_scales(plans[0])
        return plans


def _settings(task: Task) -> np.ndarray:
    size = np.where(task.present == 0, 1, abs(task.present))
    low = np.where(np.isfinite(task.low), task.low, task.present - size)
    high = np.where(np.isfinite(task.high), task.high, task.present + size)
    shares = np.array([0, 1e-4, 0.01, 0.04, 0.12, 0.3, 0.6, 1])[:, None]
    return np.unique([task.present, *(low + shares * (high - low))], axis=0)

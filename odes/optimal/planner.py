"""The best plan from one state: first guesses, then a grid refined until the gain settles."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from odes.errors import ComputationError
from odes.optimal.collocation import Collocation, Ends, Infeasible, Unbounded, control_sizes
from odes.optimal.plan import STAGES, Plan, all_times, resample
from odes.optimal.replay import Replayer
from odes.optimal.task import Task
from odes.schedule import find_stops

MAX_INTERVALS = 4000
_FIRST_INTERVALS = 60
_STARTS = 3
# The weights that carry the quadratic through an interval's stages back to its start.
_TO_START = np.linalg.inv(np.vander(STAGES, increasing=True))[0]


@dataclass(frozen=True)
class Solved:
    plan: Plan
    gain: float
    size: float  # of the gain, with no cancelling of losses against profits
    change: float = np.inf  # in the gain, relatively, since the coarser grid


class Planner:
    def __init__(self, task: Task) -> None:
        self.task, self.collocation, self.replay = task, Collocation(task), Replayer(task)
        self.widths = np.ones(self.collocation.switches)
        self.least_size = 0.0
        self.blow_up: str | None = None  # how a constant control within the bounds failed

    def grid(self, begin: float, end: float, intervals: int = _FIRST_INTERVALS) -> np.ndarray:
        """Even steps, finer at the ends where the transients are, and stops at the seasons."""
        task = self.task
        edge = (end - begin) / intervals * 3.0 ** -np.arange(1, 6)
        constants = {n: v for n, v in task.problem.constants.items() if n not in task.controls}
        functions = task.problem.functions.values()
        stops = find_stops([*task.rates, task.gain], begin, end, constants, functions)
        # A sliver before each jump lets the control jump too.
        kept = np.concatenate([stops.jumps, stops.jumps - 1e-6 * (end - begin), stops.landmarks])
        kept = np.unique([begin, end, *kept[kept > begin]])
        even = np.concatenate([np.linspace(begin, end, intervals + 1), begin + edge, end - edge])
        clear = abs(even - kept[np.rint(np.interp(even, kept, range(len(kept)))).astype(int)])
        return np.union1d(kept, even[clear > edge[-1] / 2])

    def first(self, begin: float, end: float, ends: Ends) -> Solved:
        """The best of the plans that the most promising constant controls lead to."""
        failures: list[ComputationError] = []
        for intervals in (_FIRST_INTERVALS, 5 * _FIRST_INTERVALS):
            failures, found = [], []
            for guess in self._guesses(self.grid(begin, end, intervals), ends):
                try:
                    found.append(self.solve(guess, ends))
                except ComputationError as failure:
                    if isinstance(failure, Unbounded):
                        raise
                    failures.append(failure)
                if len(found) + len(failures) == _STARTS:
                    break
            if found:
                return max(found, key=lambda solved: solved.gain)
        raise next((each for each in failures if isinstance(each, Infeasible)), failures[0])

    def solve(self, guess: Plan, ends: Ends) -> Solved:
        size = self._measure(guess).size
        plan = self.collocation.solve(guess, ends, size, self.widths)
        solved = self._measure(plan)
        if not 1e-2 < solved.size / size < 1e2:  # The guess gave the wrong scale.
            solved = self._measure(self.collocation.solve(plan, ends, solved.size, self.widths))
        return solved

    def refinements(self, solved: Solved, ends: Ends) -> Iterator[Solved]:
        """Solutions on ever finer grids, with kinks ever sharper, up to the largest grid."""
        while len(times := self._finer(solved)) <= MAX_INTERVALS:
            self.widths = self.widths / 8
            finer = self.solve(solved.plan.on(times), ends)
            change = abs(finer.gain - solved.gain) / max(abs(finer.gain), finer.size / 100)
            solved = Solved(finer.plan, finer.gain, finer.size, change)
            yield solved

    def fit_scales(self, guess: Plan) -> None:
        """Take from a guess the widths to round kinks over, and a size for a gain near zero."""
        times = all_times(guess.times)
        rows = [
            self.collocation.states(guess.levels),
            resample(times, guess.times, guess.controls),
            self.task.clock_at(times),
            np.full((len(times), len(self.widths)), 1e-300),
        ]
        gaps = np.nan_to_num(abs(self.collocation.gaps(np.hstack(rows))), posinf=0).mean(axis=0)
        self.widths = np.where(gaps > 0, gaps, 1.0) / 20
        self.least_size = self.least_size or 1e-4 * self._measure(guess).size

    def _measure(self, plan: Plan) -> Solved:
        gains = self.collocation.gains(plan, self.widths)
        size = max(np.nan_to_num(abs(gains), posinf=0).sum(), self.least_size)
        return Solved(plan, float(gains.sum()), float(size or 1.0))

    def _guesses(self, times: np.ndarray, ends: Ends) -> list[Plan]:
        """Runs under constant controls: the nearest to meeting the floors first, then the best."""
        task, ranked = self.task, []
        for setting in _settings(task):
            try:
                run = self.replay(all_times(times), ends.start, setting[None], tolerance=1e-5)
                states, gain = run.states, run.gain
            except ComputationError as failure:
                self.blow_up = str(failure)
                states, gain = np.tile(ends.start, (3 * len(times) - 2, 1)), -np.inf
            lack = np.maximum(task.floor - states.min(axis=0), ends.least - states[-1])
            shortfall = (np.maximum(lack, 0) / (abs(states).max(axis=0) + 1e-300)).sum()
            levels = self.collocation.levels(np.where(task.floor >= 0, states.clip(1e-300), states))
            plan = Plan(times, levels, np.tile(setting, (len(times), 1)))
            ranked.append((not np.isfinite(gain), shortfall, -gain, plan))
        ranked.sort(key=lambda entry: entry[:3])
        self.fit_scales(next((entry for entry in ranked if entry[2]), ranked[0])[-1])
        # A guess that gains nothing, as with no fishing, tells nothing of the scales: try it last.
        return [entry[-1] for entry in sorted(ranked, key=lambda entry: entry[2] == 0)]

    def _finer(self, solved: Solved) -> np.ndarray:
        """Every interval halved, and those at a switch or with a large error cut further."""
        plan, collocation = solved.plan, self.collocation
        steps, times = np.diff(plan.times), all_times(plan.times)
        controls = resample(times, plan.times, plan.controls)
        stages = collocation.slopes(times, plan.levels, controls, self.widths)[1:]
        just_after = plan.times[:-1] + 1e-6 * steps
        starts = collocation.slopes(just_after, plan.levels[:-1:3], plan.controls[:-1], self.widths)
        missed = abs(starts - _TO_START @ stages.reshape(len(steps), 3, -1)) * steps[:, None]
        unit = np.where(collocation.logged, 1, abs(plan.levels).max(axis=0) + 1e-300)
        errors = np.nan_to_num(missed / [*unit, solved.size / 10]).max(axis=1)

        sizes = np.minimum(control_sizes(self.task, plan), self.task.high - self.task.low)
        switching = (abs(np.diff(plan.controls, axis=0)) > (sizes[:-1] + sizes[1:]) / 10).any(
            axis=1
        )
        switching = np.convolve(switching, np.ones(3), "same") > 0
        parts = np.where(switching | (errors > 1e-3), 6, 2)
        parts[steps < 2e-6 * (plan.times[-1] - plan.times[0])] = 1
        pieces = (
            np.linspace(a, b, count, endpoint=False)
            for (a, b), count in zip(pairwise(plan.times), parts, strict=True)
        )
        return np.concatenate([*pieces, plan.times[-1:]])


def _settings(task: Task) -> np.ndarray:
    size = np.where(task.present == 0, 1, abs(task.present))
    low = np.where(np.isfinite(task.low), task.low, task.present - size)
    high = np.where(np.isfinite(task.high), task.high, task.present + size)
    shares = np.array([0, 1e-4, 1e-2, 0.1, 0.3, 0.6, 1])[:, None]
    return np.unique([task.present, *(low + shares * (high - low))], axis=0)

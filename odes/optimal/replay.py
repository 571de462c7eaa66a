"""A control put through the ordinary integrator, which knows nothing of how it was found."""

import warnings
from dataclasses import dataclass

import numpy as np

from odes.errors import ModelWarning
from odes.model import Model
from odes.optimal.task import Task
from odes.problem import Problem
from odes.timetable import Timetable
from odes.trajectory import simulate


@dataclass(frozen=True)
class Replay:
    states: np.ndarray  # a row for each time
    gain: float  # the integral, discounted to the first time


class Replayer:
    """The task's model with one more state, which gathers the discounted objective."""

    def __init__(self, task: Task) -> None:
        self.task, model = task, task.problem.model
        taken = [*model.states, *model.definitions, *model.outputs, *task.problem.parameters]
        # Longer than any of the user's names, and so unlike them.
        self._total, self._begin = (
            word.ljust(max(map(len, taken)) + 1, "_") for word in ("total", "begin")
        )
        discounted = f"exp({task.discount!r}*({self._begin} - t))*({task.objective})"
        equations = {**model.equations, self._total: discounted}
        self._model = Model(
            # The integrator starts at t = 0, so the states wait there until the replay begins.
            {name: f"where(t >= {self._begin}, {rate}, 0)" for name, rate in equations.items()},
            definitions={**model.definitions, **model.outputs},
        )

    def __call__(
        self,
        times: np.ndarray,
        start: np.ndarray,
        controls: np.ndarray,
        size: float = 0.0,
        tolerance: float = 1e-9,
    ) -> Replay:
        """`controls` has a row for each time, or one for all. `size` is about that of the gain."""
        task = self.task
        tables = {
            name: Timetable(times, column, linear=True) if np.ptp(column) else column[0]
            for name, column in zip(task.controls, controls.T, strict=True)
        }
        parameters = {**task.problem.parameters, **tables, self._begin: times[0]}
        # Tolerances are relative, so a total that starts from nothing would be followed too finely.
        initial = dict(zip([*task.states, self._total], [*start, 2 * size], strict=True))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)  # Some parameters serve only outputs.
            problem = Problem(self._model, parameters, initial)
            series = simulate(problem, times[-1], times, tolerance).series
        states = np.column_stack([series[name][-len(times) :] for name in task.states])
        return Replay(states, task.sign * float(series[self._total][-1] - 2 * size))

"""What a worker does with its points."""

import os
import threading
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import odes
from meshes import MeshError, MeshWarning
from odes.expressions import plain_name
from odes.trajectory import check_tolerance
from shoal.scenario import Packed, Scenario
from shoal.sweeps.design import is_number

Points = Mapping[int, Mapping[str, Any]]
REFUSALS = (odes.InputError, MeshError)

# Warnings and thread limits belong to the whole process, and a cluster's worker may have threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Answers:
    """By the point's number: each total at each of the job's times, or the reason there is none."""

    by_point: dict[int, dict[str, list[float]] | str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Job:
    """Totals are reported at `times`, or else at the end only.

    `compiled` says that there are points enough to be worth compiling an ODE for. `warnings`
    are those that came up while the job was planned.
    """

    source: Scenario | Packed
    times: list[float] | None
    compiled: bool
    warnings: tuple[str, ...] = ()

    @property
    def scenario(self) -> Scenario:
        return self.source.unpack() if isinstance(self.source, Packed) else self.source

    def solve(self, points: Points) -> Answers:
        """An answer for every point, on one thread."""
        answers = self.solve_together(points) if self.compiled else Answers()
        for index in points.keys() - answers.by_point.keys():
            alone = self.solve_alone(index, points[index])
            answers.by_point.update(alone.by_point)
            answers.warnings.extend(alone.warnings)
        return answers

    def solve_alone(self, index: int, changes: Mapping[str, Any]) -> Answers:
        with collecting() as answers:
            try:
                answers.by_point[index] = self._totals(self.scenario.with_changes(changes))
            except (*REFUSALS, odes.ComputationError) as error:
                answers.by_point[index] = str(error)
            except Exception as error:  # Whatever went wrong here, the other points are wanted.
                answers.by_point[index] = f"{type(error).__name__}: {error}"
        return answers

    def solve_together(self, points: Points, threads: int = 1) -> Answers:
        """Answers for those points of an ODE that the compiled integrator can take."""
        names = {key: self._name_of(key) for key in next(iter(points.values()))}
        groups: dict[str, dict] = defaultdict(dict)
        for index, changes in points.items():
            others = [None if names[k] and is_number(v) else v for k, v in changes.items()]
            groups[repr(others)][index] = changes
        with collecting() as answers:
            for group in groups.values():
                answers.by_point.update(self._group_totals(group, names, threads))
        return answers

    def _group_totals(self, points: Points, names: Mapping[str, str | None], threads: int) -> dict:
        """For points that differ only in the numbers that they give to parameters and starts."""
        from odes.integration.batch import simulate_many

        for first in points.values():
            try:
                scenario = self.scenario.with_changes(first)
                problem, schedule = scenario.ode_problem(), self._schedule(scenario)
                check_tolerance(schedule["tolerance"])
                problem.start  # noqa: B018  (refuses a missing start)
            except REFUSALS:
                continue
            changes = {
                name: np.array([point[key] for point in points.values()], dtype=float)
                for key, name in names.items()
                if name and is_number(first[key])
            }
            times = np.array(schedule["outputs"], dtype=float)
            series, solved = simulate_many(
                problem, changes, len(points), times, schedule["tolerance"], threads
            )
            listed = {name: values.tolist() for name, values in series.items()}
            return {
                index: {name: values[row] for name, values in listed.items()}
                for row, index in enumerate(points)
                if solved[row]
            }
        return {}

    def _name_of(self, key: str) -> str | None:
        """The parameter or state whose value or start the key sets, if it does."""
        table, *path = self.scenario.resolve(key)
        direct = table in ("parameters", "fields", "initial") and len(path) == 1
        return plain_name(path[0]) if direct else None

    def _schedule(self, scenario: Scenario) -> dict[str, Any]:
        schedule = scenario.schedule()
        return schedule | {"outputs": self.times or [schedule["end"]]}

    def _totals(self, scenario: Scenario) -> dict[str, list[float]]:
        problem, schedule = scenario.problem(), self._schedule(scenario)
        with threadpool_limits(1):
            if isinstance(problem, odes.Problem):
                series = odes.simulate(problem, **schedule).series
            else:
                import spatial

                with _one_numba_thread():
                    series = spatial.simulate(problem, **schedule, keep_frames=False).series
        return {name: values.tolist() for name, values in series.items()}


@contextmanager
def collecting() -> Iterator[Answers]:
    """Answers to fill in, which get our warnings from within the block."""
    answers = Answers()
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield answers
    ours = (each for each in caught if issubclass(each.category, odes.ModelWarning | MeshWarning))
    answers.warnings.extend(dict.fromkeys(str(each.message) for each in ours))


@contextmanager
def _one_numba_thread() -> Iterator[None]:
    if os.environ.get("NUMBA_NUM_THREADS") == "1":
        yield
        return
    import numba

    # Its settings must be in place before Numba starts its threads.
    import spatial.stepping.kernels  # noqa: F401

    before = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        yield
    finally:
        numba.set_num_threads(before)

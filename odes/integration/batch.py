"""Many trajectories of one problem, which differ only in numbers, at compiled speed."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from odes.assumptions import admissible, check_assumptions
from odes.errors import InputError, ModelWarning
from odes.expressions import names_in
from odes.integration import accuracy
from odes.integration.compiled import compiled
from odes.integration.equations import Equations
from odes.integration.stepper import explicit_tolerance
from odes.problem import Problem
from odes.schedule import Stops, find_stops
from odes.schedule.stops import features

_SHARE = 16  # trajectories that a thread takes at a time


def simulate_many(
    problem: Problem,
    changes: Mapping[str, np.ndarray],
    count: int,
    times: np.ndarray,
    tolerance: float,
    threads: int = 1,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each state and output as (count, times), and which of the trajectories were solved.

    `changes` holds `count` values for any of the problem's constants and numeric starts. Whatever
    is stiff, discontinuous in the state, inadmissible or failing is left for `simulate`.
    """
    model = problem.model
    equations = Equations.of(problem, [True] * len(model.states))
    solved = np.zeros(count, dtype=bool)
    if problem.functions or any(surface.jumps for surface in equations.surfaces):
        return {}, solved
    given = {**problem.constants, **dict(zip(model.states, problem.start, strict=True)), **changes}
    columns = {name: np.full(count, value, dtype=float)[:, None] for name, value in given.items()}
    columns |= problem.evaluate(problem.start_formulas, np.zeros((count, 1)), columns)
    states = np.full((count, len(times), len(model.states)), np.nan)
    for rows in _groups(problem, columns, count):
        try:
            probe = {name: columns[name][rows[0]] for name in problem.constants}
            stops = find_stops(problem.rates, 0.0, times[-1], probe)
        except InputError:
            continue
        rows = rows[_allowed(problem, {n: v[rows] for n, v in columns.items()}, stops, times[-1])]
        table = np.hstack([columns[name][rows] for name in (*model.states, *equations.constants)])
        follow = partial(_follow, equations, stops, times, threads)
        with np.errstate(all="ignore"):  # Unsolved rows hold anything.
            states[rows], solved[rows] = _follow_accurately(follow, table, times, tolerance)
    series = dict(zip(model.states, np.moveaxis(states, -1, 0), strict=True))
    every_time = np.broadcast_to(times, (count, len(times)))
    series |= problem.evaluate(model.output_expressions, every_time, columns | series)
    return series, solved & np.isfinite([*series.values()]).all(axis=(0, 2))


def _groups(problem: Problem, columns: Mapping[str, np.ndarray], count: int) -> list[np.ndarray]:
    """The rows that share their stops."""
    timing = names_in(*features(problem.rates, frozenset(problem.constants))) - {"t"}
    groups = defaultdict(list)
    for row in range(count):
        groups[tuple(columns[name][row, 0] for name in timing)].append(row)
    return [np.array(rows) for rows in groups.values()]


def _allowed(
    problem: Problem, columns: dict[str, np.ndarray], stops: Stops, end: float
) -> np.ndarray:
    count = len(columns[problem.model.states[0]])
    times = stops.samples(0.0, end) if problem.formulas else np.zeros(1)
    formulas = {n: f for n, f in problem.formulas.items() if n in problem.model.parameters}
    values = columns | problem.evaluate(formulas, np.tile(times, (count, 1)), columns)
    finite = np.all([np.isfinite(value).all(axis=1) for value in values.values()], axis=0)
    allowed = finite & np.broadcast_to(admissible(problem.model, values), (count, len(times))).all(
        axis=1
    )
    check_assumptions(problem.model, {name: value[allowed] for name, value in values.items()})
    return allowed


def _follow_accurately(
    follow: Callable, table: np.ndarray, times: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The states at the times, and which are solved. Each row is refined as far as it needs."""
    loose, tight = (np.full(len(table), each) for each in accuracy.first_tolerances(tolerance))
    states, _, solved = follow(table, loose)
    rows = np.flatnonzero(solved)
    while rows.size:
        fine, least, solved[rows] = follow(table[rows], tight[rows])
        error = accuracy.errors(states[rows], fine, least[:, None], (loose / tight)[rows, None])
        excess = error.max(axis=1) / accuracy.allowed_error(tolerance)
        unmet, finest = solved[rows] & (excess > 1), tight[rows] <= accuracy.FINEST
        if (unmet & finest).any():
            message = accuracy.shortfall(times, error[unmet & finest].max(axis=0), tolerance)
            warnings.warn(f"At some points, {message}", ModelWarning, stacklevel=3)
        states[rows], loose[rows] = fine, tight[rows]
        tight[rows] = accuracy.next_tolerance(tight[rows], excess)
        rows = rows[unmet & ~finest]
    return states, solved


def _follow(
    equations: Equations,
    stops: Stops,
    times: np.ndarray,
    threads: int,
    table: np.ndarray,
    step_tolerances: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The states at the times, their least sizes, and which are solved.

    A row of `table` is starts, then constants.
    """
    follow_all, logged = compiled(equations), np.array(equations.logged)
    starts, constants = np.hsplit(table, [len(logged)])
    signs = np.sign(starts)
    points = np.where(logged, np.log(np.where(signs, np.abs(starts), 1.0)), starts)
    given = np.hstack([signs, constants])
    pieces = np.array(stops.pieces(0.0, times[-1]))
    landings = np.unique(np.concatenate([times, stops.jumps, stops.landmarks]))
    schedule = np.column_stack([landings, pieces[pieces[:, 1].searchsorted(landings), 2:]])
    states = np.empty((len(table), len(times), len(logged)))
    extremes = np.stack([points, points], axis=1)
    solved = np.zeros(len(table), dtype=bool)

    def work(first: int) -> None:
        rows = slice(first, first + _SHARE)
        paths = np.zeros((len(points[rows]), len(landings), len(logged)))
        allowed = explicit_tolerance(step_tolerances[rows])
        results = paths, extremes[rows], solved[rows]
        follow_all(points[rows], given[rows], schedule, allowed, *results)
        states[rows] = paths[:, landings.searchsorted(times)]

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(0, len(table), _SHARE)))
    states[..., logged] = signs[:, None, logged] * np.exp(states[..., logged])
    return states, accuracy.least_sizes(extremes[:, 0], extremes[:, 1], logged), solved

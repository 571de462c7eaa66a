"""A plan over the whole horizon, accepted only once the ordinary integrator confirms it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from odes.display import spell_state
from odes.errors import ComputationError
from odes.optimal.collocation import Ends
from odes.optimal.grids import VISIBLE, visibility
from odes.optimal.plan import Plan
from odes.optimal.planner import MAX_INTERVALS, Planner, Solved
from odes.optimal.programme import Infeasible, Unbounded
from odes.optimal.replay import Replay
from odes.optimal.task import Task, named

_MOST_RESTARTS = 8
_STARTS = 3
# A grid with more intervals is refined only if it must be.
_FINE = 400
# How far, relatively, the replayed states may stray from the plan's.
_STRAY = 1e-4


@dataclass(frozen=True)
class Course:
    plan: Plan
    states: np.ndarray  # as replayed
    gain: float  # as replayed
    error: float
    notes: tuple[str, ...]


def best_course(task: Task, horizon: float, least: np.ndarray, tolerance: float) -> Course:
    planner = Planner(task)
    try:
        course = _confirmed(planner, 0.0, horizon, Ends(task.start, least), tolerance)
    except Infeasible:
        floors = named(task.states, np.maximum(least, task.floor))
        wanted = {name: value for name, value in floors.items() if np.isfinite(value)}
        wanted = {name: value for name, value in wanted.items() if value} or wanted
        raise ComputationError(
            "The problem is infeasible: no control within its bounds was found that keeps "
            f"{spell_state(wanted).replace('=', '>=') or 'the states finite'}. "
            f"Lower a floor, or widen the bounds.{_blow_up(planner)}"
        ) from None
    except Unbounded:
        raise ComputationError(
            "The problem is unbounded: the objective improves without limit. "
            f"Give each control finite bounds, and check the sense.{_blow_up(planner)}"
        ) from None
    except ComputationError as failure:
        advice = _blow_up(planner) or " Try narrower bounds or a shorter horizon."
        raise ComputationError(f"The optimal path did not converge: {failure}.{advice}") from None
    course = _resolve_late_times(planner, course, least, tolerance)
    local = f"This is a local optimum, the best from up to {_STARTS} starts.{_blow_up(planner)}"
    return replace(course, notes=(*course.notes, local))


def _confirmed(planner: Planner, begin: float, end: float, ends: Ends, tolerance: float) -> Course:
    """A course well within the tolerance if that comes cheaply, and otherwise just within it."""
    course = None
    try:
        for course in _courses(
            planner, planner.first(begin, end, ends, 1 if begin else _STARTS), ends, tolerance
        ):
            if course.error <= tolerance / 50 or len(course.plan.times) > _FINE:
                break
    except ComputationError as failure:
        if course is None or isinstance(failure, Unbounded):
            raise
    assert course is not None
    return course


def _courses(planner: Planner, first: Solved, ends: Ends, tolerance: float) -> Iterator[Course]:
    """Each refinement that meets the tolerance, both against the last and against its replay."""
    reason = f"it needs more than {MAX_INTERVALS:,} intervals"
    _check_bounded(planner.task, first)
    for count, solved in enumerate(planner.refinements(first, ends), 1):
        _check_bounded(planner.task, solved)
        if count < 2 or solved.change > tolerance:
            continue
        try:
            run, pieces = _replayed(planner, solved)
        except ComputationError as failure:
            reason = str(failure).rstrip(".")
            continue
        if (error := max(solved.distance(run.gain), solved.change, 1e-9)) <= tolerance:
            yield Course(solved.plan, run.states, run.gain, error, _instability(pieces))
    raise ComputationError(reason)


def _check_bounded(task: Task, solved: Solved) -> None:
    """A gain that grows ever more slowly, as a logarithm does, looks converged far enough out."""
    controls = np.median(solved.plan.controls, axis=0)
    unlimited = np.isinf(np.where(controls > 0, task.high, task.low))
    if (unlimited & (abs(controls) > 1e7 * (1 + abs(task.present)))).any():
        raise Unbounded


def _replayed(planner: Planner, solved: Solved) -> tuple[Replay, int]:
    """The replay, in one piece unless the path is unstable and magnifies rounding errors."""
    plan, task = solved.plan, planner.task
    planned = planner.dynamics.states(plan.levels[::3])
    size, begin, end = abs(planned).max(axis=0), plan.times[0], plan.times[-1]
    reason = "the replayed states do not follow the plan"
    for pieces in (1, 8, 64):
        cuts = np.unique(plan.times.searchsorted(np.linspace(begin, end, pieces + 1)))
        states, gain = planned.copy(), 0.0
        try:
            for a, b in pairwise(cuts):
                part = slice(a, b + 1)
                run = planner.replay(plan.times[part], planned[a], plan.controls[part], solved.size)
                states[a + 1 : b + 1] = run.states[1:]
                gain += run.gain * np.exp(-task.discount * (plan.times[a] - begin))
        except ComputationError as failure:
            reason = f"in the replay, {failure}"
            continue
        stray = abs(states - planned) * visibility(task, plan.times)[:, None]
        if (stray <= _STRAY / pieces**0.5 * size).all():
            exhausted = (task.floor == 0) & (states < 0)
            return Replay(np.where(exhausted, 0.0, states), gain), pieces
        if not task.stocks.exhaustible.any() and len(plan.times) < _FINE:
            break  # A finer grid is the likelier cure.
    raise ComputationError(reason)


def _resolve_late_times(
    planner: Planner, course: Course, least: np.ndarray, tolerance: float
) -> Course:
    """Solve again from where the discount hides the rest. By Bellman, it is the same path."""
    discount, begin, end = planner.task.discount, 0.0, course.plan.times[-1]
    for _ in range(_MOST_RESTARTS):
        if discount * (end - begin) <= 1.5 * VISIBLE:
            return course
        cut = int(course.plan.times.searchsorted(begin + VISIBLE / discount))
        begin = course.plan.times[cut]
        start = planner.dynamics.states(course.plan.levels[3 * cut])
        planner.least_size = 0.0
        try:
            rest = _confirmed(planner, begin, end, Ends(start, least), tolerance)
        except ComputationError:
            break
        course = _spliced(course, cut, rest)
    note = (
        f"The discount leaves times after {begin:.4g} almost worthless, "
        "so the control is only roughly determined there."
    )
    return replace(course, notes=(*course.notes, note))


def _spliced(course: Course, cut: int, rest: Course) -> Course:
    old, new = course.plan, rest.plan
    plan = Plan(
        np.concatenate([old.times[:cut], new.times]),
        np.vstack([old.levels[: 3 * cut], new.levels]),
        np.vstack([old.controls[:cut], new.controls]),
        np.vstack([np.asarray(old.prices)[:cut], np.asarray(new.prices)]),
    )
    return replace(course, plan=plan, states=np.vstack([course.states[:cut], rest.states]))


def _instability(pieces: int) -> tuple[str, ...]:
    note = (
        "The path is unstable: to hold it, the control must respond to the state. "
        f"It was replayed in {pieces} pieces, each from the planned state."
    )
    return (note,) if pieces > 1 else ()


def _blow_up(planner: Planner) -> str:
    if planner.blow_up is None:
        return ""
    return (
        " The model itself fails under a constant control within the bounds, so the objective "
        f"may be unbounded: {planner.blow_up}"
    )

"""The optimal steady state under discounting."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from odes.display import spell_state
from odes.errors import ComputationError, InputError
from odes.optimal import remarks
from odes.optimal.candidates import Candidate, SteadyOptimum, describe
from odes.optimal.hamiltonian import Conditions, hamiltonian
from odes.optimal.screening import Neighbourhood
from odes.optimal.stationary import complete, stationary_points
from odes.optimal.survey import FAR, Survey, climb, survey
from odes.optimal.sustained import Settler, with_start
from odes.optimal.task import Bounds, Task, named, pose
from odes.problem import Problem

_MOST_CONTENDERS = 8


@dataclass(frozen=True)
class _Contender:
    near: Neighbourhood
    gain: float
    smooth: bool = True  # found by Pontryagin's conditions, not by sampling
    worth: float | None = None


def steady_state(
    problem: Problem,
    objective: str,
    controls: Bounds,
    *,
    discount: float = 0.0,
    sense: str = "max",
    floor: Mapping[str, float] | None = None,
) -> SteadyOptimum:
    """The state on which the path that optimises the discounted objective comes to rest.

    `objective` is an output or a formula, and `controls` gives each one's bounds. With no discount
    this is the steady state with the best objective. `floor` is the least value of a state.
    """
    problem = with_start(problem, objective, controls)
    task = pose(problem, objective, controls, sense, discount, floor)
    if not task.autonomous:
        raise InputError(
            "optimize: the equations or the objective change with time, so there is no steady "
            "state. Give a horizon, or make the parameters constant."
        )
    settle = Settler(task)
    seen = survey(task, settle)
    _check_bounded(task, seen)
    conditions = Conditions(task, seen.units)
    contenders, rejected = [], []
    for point in stationary_points(conditions, seen.settled):
        near = Neighbourhood(conditions, point)
        if (objection := near.objection()) is None:
            contenders.append(_Contender(near, conditions.gain(point[None])[0, 0]))
        elif near.isolated:
            rejected.append(replace(describe(near), objection=objection))
    contenders = [each for each in contenders if np.isfinite(each.gain)]
    contenders += _unsmooth(conditions, settle, seen, contenders)
    ranked, unreachable = _rank(_merged(contenders), settle)
    if unreachable and not ranked:
        raise ComputationError(
            "The problem is infeasible from this start: no control within the bounds leads to "
            f"the optimal steady state, {spell_state(describe(unreachable[0].near).state)}."
        )
    if not ranked:
        raise ComputationError(_why_none(task, seen))
    for each in unreachable:
        rejected.append(replace(describe(each.near), objection="the start cannot reach it"))

    candidates = [describe(each.near, each.worth) for each in ranked]
    notes = [
        *remarks.on_optimum(ranked[0].near, seen, ranked[0].smooth),
        *remarks.on_rivals(task, candidates),
    ]
    total = hamiltonian(task, task.sign * task.gain, task.rates)
    return SteadyOptimum(candidates, _likeliest(rejected), task.discount, total, notes)


def _unsmooth(
    conditions: Conditions, settle: Settler, seen: Survey, others: list[_Contender]
) -> list[_Contender]:
    """The best steady state, if it is on a step or an edge that the conditions cannot see."""
    task = conditions.task
    most = max((each.gain for each in others), default=-np.inf) + 1e-9 * seen.units.gain
    if not seen.sustained.any():
        return []
    if not conditions.stepped and (task.discount or seen.gains[seen.best] <= most):
        return []
    point = complete(conditions, np.concatenate(climb(task, settle, seen))[None])[0]
    near, gain = Neighbourhood(conditions, point), conditions.gain(point[None])[0, 0]
    wanted = near.on_step if task.discount else gain > most
    return [_Contender(near, gain, smooth=False)] if wanted else []


def _merged(contenders: list[_Contender]) -> list[_Contender]:
    """The best gain first, and one point for each continuum.

    Among equals, the stable come first, then those with more species, then the least changed.
    """

    def preference(each: _Contender) -> tuple[float, ...]:
        near, conditions = each.near, each.near.conditions
        change = (near.point[conditions.controls] - near.task.present) / conditions.units.controls
        gain = round(each.gain / conditions.units.gain, 9)
        return -gain, near.stability != "stable", near.lost.sum(), abs(change).sum()

    kept: list[_Contender] = []
    for each in sorted(contenders, key=preference):
        tied = [other for other in kept if preference(other)[0] == preference(each)[0]]
        if not tied or (each.near.isolated and each.near.task.discount):
            kept.append(each)
    return kept[:_MOST_CONTENDERS]


def _rank(
    contenders: list[_Contender], settle: Settler
) -> tuple[list[_Contender], list[_Contender]]:
    """Those that the start can reach, the best first; and those that it cannot."""
    if not contenders:
        return [], []
    task = contenders[0].near.task
    compare = task.discount and len(contenders) > 1
    if not compare and _comes_unaided(contenders[0].near, settle):
        return contenders, []
    from odes.optimal.ranking import worth

    rivals = [each.near for each in contenders]
    valued = [replace(each, worth=worth(each.near, rivals)) for each in contenders]
    for index, each in enumerate(valued):
        if each.worth == -np.inf and _comes_unaided(each.near, settle):
            valued[index] = contenders[index]
    reachable = [each for each in valued if each.worth != -np.inf]
    if compare and all(each.worth is not None for each in reachable):
        reachable.sort(key=lambda each: -(each.worth or 0.0))
    else:
        reachable = [replace(each, worth=None) for each in reachable]
    return reachable, [each for each in valued if each.worth == -np.inf]


def _comes_unaided(near: Neighbourhood, settle: Settler) -> bool:
    """Whether to hold the controls at the point's leads there from the start."""
    conditions = near.conditions
    state = settle(near.point[None, conditions.controls]).states[0]
    return bool((abs(state - near.point[conditions.states]) < 1e-4 * conditions.units.states).all())


def _likeliest(rejected: list[Candidate]) -> list[Candidate]:
    """Those that a reader might have taken for the answer: not the many with species missing."""
    return sorted(rejected, key=lambda each: list(each.state.values()).count(0))[:5]


def _check_bounded(task: Task, seen: Survey) -> None:
    settled, gain = seen.settled, task.batch([task.gain])
    for row in np.flatnonzero(settled.runaway & (settled.growth >= task.discount)):
        at_first = gain(np.append(task.start, settled.controls[row])[None])[0, 0]
        if seen.gains[row] > 1e6 * max(seen.units.gain, abs(at_first)):
            setting = spell_state(named(task.controls, settled.controls[row]))
            raise ComputationError(
                f"The problem is unbounded: with {setting} the state and the objective grow "
                "without limit, and no discount outweighs that. Give a horizon."
            )
    if (name := _receding(task, seen)) and (not task.discount or _keeps_rising(seen)):
        raise ComputationError(_unbounded(name))


def _receding(task: Task, seen: Survey) -> str | None:
    """A control whose furthest setting towards an infinite bound beats all the moderate ones."""
    controls = seen.settled.controls
    far = abs(controls) > FAR / 10 * np.where(task.present == 0, 1, abs(task.present))
    far &= np.isinf(np.where(controls > 0, task.high, task.low))
    moderate = seen.sustained & ~far.any(axis=1)
    if moderate.any() and far[seen.best].any():
        rivals = np.sort(seen.gains[moderate])
        if seen.gains[seen.best] > rivals[-1] + 1e-12 * abs(rivals[-1]):
            return task.controls[int(far[seen.best].argmax())]
    return None


def _keeps_rising(seen: Survey) -> bool:
    """Whether the best gain still rises at the end of the survey, rather than levelling off."""
    highest = np.unique(seen.gains[seen.sustained])[-2:]
    return bool(np.ptp(highest) > 1e-3 * abs(highest).max())


def _unbounded(name: str) -> str:
    return (
        f"The problem is unbounded: the objective keeps improving as {name} goes to infinity. "
        "Give it finite bounds, and check the sense."
    )


def _why_none(task: Task, seen: Survey) -> str:
    if not seen.settled.steady.any():
        return (
            "The problem is infeasible: no steady state was found for any control within the "
            "bounds. Widen them, or give a horizon."
        )
    if not (seen.settled.steady & (seen.settled.states >= task.floor).all(axis=1)).any():
        most = named(task.states, seen.settled.states[seen.settled.steady].max(axis=0))
        return (
            "The problem is infeasible: no steady state within the bounds is above the floors. "
            f"The most that each state reaches is {spell_state(most)}."
        )
    for name, low, high in zip(task.controls, task.low, task.high, strict=True):
        if np.isinf(high - low):
            return (
                "No steady state is optimal, and the problem may be unbounded: the optimum may "
                f"call for an infinite {name}, to take the whole stock at once. Give finite bounds."
            )
    return (
        "The search did not converge to an optimal steady state: none that can be reached meets "
        "Pontryagin's conditions as an optimum. The best policy may be to cycle, or to run the "
        "stock down to where the objective has no slope. Give a horizon to see the best path."
    )

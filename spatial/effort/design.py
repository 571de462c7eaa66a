"""From a spatial problem to its best effort map, by several starts."""

import math
import time
from collections.abc import Iterator

import numpy as np
import sympy as sp

from odes.errors import ComputationError, InputError
from odes.expressions import names_in
from odes.optimal.task import Bounds, check_bounds, check_number, check_sense, check_tolerance
from spatial.effort.adjoint import Outcome, SustainedGain
from spatial.effort.ascent import Ascent, best_uniform
from spatial.effort.result import EffortMap
from spatial.problem import Problem
from spatial.stationary import settle
from spatial.stationary.settling import require_autonomous
from spatial.system import System


def optimal_effort(
    problem: Problem,
    objective: str,
    controls: Bounds,
    *,
    sense: str = "max",
    effort_cap: float | None = None,
    closed_share: float | None = None,
    tolerance: float = 1e-4,
) -> EffortMap:
    """The control fields that optimise the total of `objective` at the steady state.

    `controls` gives each one's bounds. `effort_cap` limits their summed integral, and
    `closed_share` is the least share of the habitat where all are zero. The result is a local
    optimum: the best that several starts lead to.
    """
    began = time.perf_counter()
    bounds, sign = check_bounds(controls, problem.model.parameters), check_sense(sense)
    low, high = np.array([*bounds.values()]).T
    check_tolerance(tolerance)
    cap, share = _check_limits(bounds, problem.mesh.measure, effort_cap, closed_share)
    formula = problem.model.expression(objective, "optimize.objective")
    system = System(problem.with_parameters(**dict(zip(bounds, map(float, low), strict=True))))
    _check_system(system, formula, bounds)

    everywhere = np.ones((problem.mesh.size, 1))
    gain = SustainedGain(system, sign * formula, [*bounds], low * everywhere)
    uniform = best_uniform(gain, low, high, cap)
    usual = uniform.efforts[0] - low
    unit = np.where(usual > 0, usual, np.where(high > low, (high - low) / 4, 1.0))
    size = max(abs(uniform.gain), abs(uniform.gradient * unit).sum()) or 1.0
    ascent = Ascent(gain, low * everywhere, high * everywhere, cap, unit, size)

    best, gains, notes = _best_of(
        _starts(problem, ascent, uniform), ascent, uniform, share, tolerance
    )
    if ascent.total(best.efforts) > (1 - 1e-4) * cap:
        notes.append(f"The cap of {cap:g} on total effort binds.")
    efforts = dict(zip(bounds, best.efforts.T.copy(), strict=True))
    return EffortMap(
        problem=problem.with_parameters(**efforts),
        objective=sign * best.gain,
        controls=efforts,
        fields=gain.under(best.efforts).named(0.0, best.y),
        shadow_prices=dict(zip(system.states, sign * best.prices.T, strict=True)),
        uniform_controls=dict(zip(bounds, map(float, uniform.efforts[0]), strict=True)),
        uniform_objective=sign * uniform.gain,
        gain=(best.gain - uniform.gain) / abs(uniform.gain) if uniform.gain else math.nan,
        starts=[sign * each for each in gains],
        notes=notes,
        evaluations=gain.evaluations,
        solve_seconds=time.perf_counter() - began,
    )


def _best_of(
    starts: Iterator[np.ndarray], ascent: Ascent, uniform: Outcome, share: float, tolerance: float
) -> tuple[Outcome, list[float], list[str]]:
    """The best stable outcome, polished; the gains of it and its lesser rivals; and any caveat."""
    reached = []
    for efforts in starts:
        if start := ascent.gain(ascent.allowed(efforts), uniform):
            here = ascent.climb(start, tolerance)
            reached.append(ascent.closing(here, share, tolerance) if share else (ascent, here))
    reached.sort(key=lambda pair: -pair[1].gain)
    for index, (limits, here) in enumerate(reached):
        if confirmed := _confirmed(ascent.gain, limits.climb(here, tolerance / 300), ascent.size):
            best, notes = confirmed
            return best, [best.gain, *(rival.gain for _, rival in reached[index + 1 :])], notes
    raise ComputationError(
        "The effort map did not converge: the steady state under every map found is unstable, "
        "so its yield could not be sustained. Lower the upper bound."
    )


def _starts(problem: Problem, ascent: Ascent, uniform: Outcome) -> Iterator[np.ndarray]:
    """The best uniform effort, the problem's own map, and two that break any symmetry."""
    yield uniform.efforts
    values, size = problem.values_at(0.0), problem.mesh.size
    own = np.column_stack([np.broadcast_to(values[name], size) for name in ascent.gain.controls])
    if np.ptp(own, axis=0).any():
        yield own
    centres = problem.mesh.centres
    place = (centres - centres.min(axis=0)) / np.ptp(centres, axis=0).max(initial=1e-300)
    random = np.random.default_rng(0)
    for waves in (0.5, 3):
        phases = 2 * np.pi * waves * place @ random.normal(size=(place.shape[1], 4))
        patches = np.cos(phases + random.uniform(0, 2 * np.pi, 4)).sum(axis=1, keepdims=True)
        yield ascent.low + ascent.unit * (1 + np.tanh(patches)) * 0.7


def _confirmed(gain: SustainedGain, here: Outcome, size: float) -> tuple[Outcome, list[str]] | None:
    """The outcome according to the ordinary steady solver, if that finds it stable."""
    elsewhere = (
        "From the scenario's start this map leads to another state: rebuild the stock first."
    )
    for guess, notes in ((None, []), (here.y, [elsewhere])):
        rest = settle(gain.under(here.efforts), guess)
        outcome = gain.at(here.efforts, rest.y)
        if rest.mode.stability != "unstable" and abs(outcome.gain - here.gain) <= 1e-5 * size:
            return outcome, notes
    return None


def _check_limits(
    bounds: dict[str, tuple[float, float]], measure: float, cap: float | None, share: float | None
) -> tuple[float, float]:
    cap = math.inf if cap is None else check_number(cap, "optimize.effort_cap")
    share = 0.0 if share is None else check_number(share, "optimize.closed_share")
    if not 0 <= share <= 1:
        raise InputError(f"optimize.closed_share is {share:g}. Give a share from 0 to 1.")
    if cap < 0:
        raise InputError(f"optimize.effort_cap is {cap:g}. Give a total of 0 or more.")
    for name, (low, high) in bounds.items():
        if math.isinf(high - low):
            raise InputError(
                f"optimize.controls.{name}: on a mesh the bounds must be finite, or the best "
                "effort gathers without limit on a line."
            )
        if share and low != 0:
            raise ComputationError(
                f"The problem is infeasible: closed water has {name} = 0, but its lower bound is "
                f"{low:g}."
            )
    if (least := measure * sum(low for low, _ in bounds.values())) > cap:
        raise ComputationError(
            f"The problem is infeasible: the lower bounds alone make a total effort of {least:g}, "
            f"above the cap of {cap:g}."
        )
    return cap, share


def _check_system(system: System, formula: sp.Expr, bounds: dict[str, tuple[float, float]]) -> None:
    require_autonomous(system)
    problem = system.problem
    moving = {name for name, field in problem.sampled.items() if field.varies_in_time}
    if names_in(formula) & {"t", *moving}:
        raise InputError("optimize.objective changes in time, so it has no sustained value.")
    for name in bounds.keys() - names_in(formula, *system.sources):
        raise InputError(
            f"optimize.controls: '{name}' is in neither the equations nor the objective. Remove it."
        )
    # The gradient sees a control only in the equations, not through another field's formula.
    middle = {name: (low + high) / 2 for name, (low, high) in bounds.items()}
    y = np.random.default_rng(0).uniform(1, 2, system.free.shape)
    quick, whole = (
        np.column_stack([each.rates(0.0, y), each.evaluate([formula], 0.0, y)])
        for each in (system.with_values(middle), System(problem.with_parameters(**middle)))
    )
    if not np.allclose(quick, whole, rtol=1e-9, atol=0, equal_nan=True):
        raise InputError(
            "optimize.controls: another field is a formula in a control, which an effort map "
            "cannot follow. Write that dependence into the model's equations."
        )

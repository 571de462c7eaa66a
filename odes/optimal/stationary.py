"""The points that meet Pontryagin's conditions, by Newton's method from many seeds at once."""

import numpy as np

from odes.optimal.hamiltonian import Conditions
from odes.optimal.sustained import Settled, solve_each

_ITERATIONS = 60
_SCATTERED = 200


def stationary_points(conditions: Conditions, settled: Settled) -> np.ndarray:
    """The distinct points found, a row each."""
    task, unit = conditions.task, conditions.unit
    known = np.hstack([settled.states, settled.controls])[~settled.runaway]
    # Constant controls lead only to stable states. The best may be one that they would not hold.
    random = np.random.default_rng(0)
    shape = (_SCATTERED, len(task.states))
    states = conditions.units.states * 10 ** random.uniform(-2, 0.5, shape)
    states *= np.where(task.floor >= 0, 1, random.choice([-1, 1], shape))
    states[(random.random(shape) < 0.15) | task.stocks.absent] = 0
    scattered = np.hstack([states, random.choice(settled.controls, _SCATTERED)])

    rows = np.vstack([known, scattered])
    seeds = [complete(conditions, rows), complete(conditions, rows, emphasis=1e3)]
    for weight in range(conditions.weights.start, conditions.weights.stop):
        seeds.append(seeds[0].copy())
        seeds[-1][:, weight] = 0.5

    distinct: list[np.ndarray] = []
    for point in _newton(conditions, np.vstack(seeds)):
        close = abs(np.reshape(distinct, (-1, len(unit))) - point) < 1e-6 * (abs(point) + unit)
        if not close[:, : conditions.controls.stop].all(axis=1).any():
            distinct.append(point)
    return np.reshape(distinct, (-1, len(unit)))


def complete(conditions: Conditions, rows: np.ndarray, emphasis: float = 1e-3) -> np.ndarray:
    """Points with the given states and controls, their kinks' sides, and the prices that fit best.

    `emphasis` is what the controls' equations count for in that fit, beside the states'.
    """
    points = np.zeros((len(rows), conditions.size))
    points[:, : rows.shape[1]] = rows
    points = np.clip(points, conditions.low, conditions.high)
    weights, prices = conditions.weights, conditions.prices
    for _ in range(weights.start, weights.stop):  # A gap may hold the weights of inner kinks.
        points[:, weights] = conditions.linearise(points)[0][:, weights] > 0
    residual, jacobian = conditions.linearise(points)
    fitted = slice(weights.start)
    scale = conditions.unit[fitted].copy()
    scale[conditions.controls] *= emphasis
    matrix = np.nan_to_num(jacobian[:, fitted, prices], posinf=0, neginf=0)
    inverse = np.linalg.pinv(scale[:, None] * matrix * conditions.unit[prices])
    side = scale * np.nan_to_num(residual[:, fitted], posinf=0, neginf=0)
    points[:, prices] = -np.einsum("kij,kj->ki", inverse, side) * conditions.unit[prices]
    return points


def _newton(conditions: Conditions, points: np.ndarray) -> np.ndarray:
    """A coordinate that reaches a bound is held there, until its slope points inward."""
    low, high, unit = conditions.low, conditions.high, conditions.unit
    stock, weight = np.zeros((2, conditions.size), bool)
    stock[conditions.states] = (conditions.task.floor == 0) & np.isinf(low[conditions.states])
    weight[conditions.weights] = True
    held = (points == low) | (points == high)
    found = []
    for _ in range(_ITERATIONS):
        residual, jacobian = conditions.linearise(points)
        terms = conditions.terms(points, jacobian)
        met = (held | (abs(residual) <= 1e-12 * terms)).all(axis=1)
        inward = np.where(points == low, residual, -residual) > 1e-9 * terms
        freed = met[:, None] & held & inward & (low < high)
        done = met & ~freed.any(axis=1)
        found.append(points[done & ~np.isnan(residual).any(axis=1)])

        step = solve_each(
            np.where(held[:, :, None] | held[:, None, :], np.eye(conditions.size), jacobian * unit),
            np.where(held, 0, -residual),
        )
        moved = points + np.where(held, 0, step * unit)
        moved = np.where(stock, np.maximum(moved, points / 10), moved)
        moved[stock & (moved < 1e-11 * unit)] = 0
        # One wild step must not pin a coordinate: it nears its bound by tenths, and then lands.
        inside = np.clip(moved, low, high)
        landed = (inside != moved) & (abs(inside - points) < 1e-4 * unit)
        held = (held & ~freed) | landed
        points = np.where((inside == moved) | landed, inside, inside + (points - inside) / 10)
        points[freed & weight] = 0.5
        going = ~done & (held | np.isfinite(residual)).all(axis=1)
        going &= (abs(points) < 1e15 * unit).all(axis=1)
        points, held = points[going], held[going]
        if not points.size:
            break
    points = np.vstack(found)
    for bound in (low, high):
        points = np.where(abs(points - bound) < 1e-13 * unit, bound, points)
    return points

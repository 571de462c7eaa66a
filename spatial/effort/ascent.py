"""Climbing the sustained gain by L-BFGS-B, within bounds and under a cap on total effort."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from odes.errors import ComputationError
from spatial.effort.adjoint import Outcome, SustainedGain

_MOST_ITERATIONS = 2000
_WINDOW = 10  # Iterations over which progress is judged.
_CAP_ROUNDS, _CAP_STIFFNESS = 12, 10.0
_CLOSING_STAGES = 5

# The charge on a total effort, and its slope, in units of the gain's size.
Penalty = Callable[[float], tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Ascent:
    """`low` and `high` have a row for each control volume; `unit` is each effort's usual size."""

    gain: SustainedGain
    low: np.ndarray
    high: np.ndarray
    cap: float
    unit: np.ndarray
    size: float  # of the gain

    @property
    def volumes(self) -> np.ndarray:
        return self.gain.system.mesh.volumes

    def total(self, efforts: np.ndarray) -> float:
        return float(self.volumes @ efforts.sum(axis=1))

    def allowed(self, efforts: np.ndarray) -> np.ndarray:
        """The efforts clipped to their bounds, then scaled down to the cap."""
        efforts = np.clip(efforts, self.low, self.high)
        if (total := self.total(efforts)) <= self.cap:
            return efforts
        least = self.total(self.low)
        return self.low + (efforts - self.low) * (self.cap - least) / (total - least)

    def climb(self, start: Outcome, tolerance: float) -> Outcome:
        """The local optimum above the start. The cap enters by an augmented Lagrangian."""
        if self.total(self.high) <= self.cap:
            return self._climb(start, tolerance, lambda total: (0.0, 0.0))
        if self.total(self.low) >= self.cap:
            return start
        here, price = start, 0.0
        for _ in range(_CAP_ROUNDS):

            def penalty(total: float, price: float = price) -> tuple[float, float]:
                push = max(price + _CAP_STIFFNESS * (total / self.cap - 1), 0.0)
                return push**2 / (2 * _CAP_STIFFNESS), push / self.cap

            here = self._climb(here, tolerance, penalty)
            last, price = price, self.cap * penalty(self.total(here.efforts))[1]
            if abs(price - last) <= _CAP_STIFFNESS * tolerance:
                break
        within = self.gain(self.allowed(here.efforts), here) or start
        return max(start, within, key=lambda outcome: outcome.gain)

    def closing(self, here: Outcome, share: float, tolerance: float) -> tuple["Ascent", Outcome]:
        """Close, in stages, the water that is worth least to fish, until `share` is closed."""
        ascent, weights = self, self.volumes / self.volumes.sum()
        already = weights[~here.efforts.any(axis=1)].sum()
        stages = (
            np.linspace(already, share, _CLOSING_STAGES + 1)[1:] if already < share else [share]
        )
        for target in stages:
            # Between its bounds an effort has no slope, so the lightest fished goes first.
            slope = here.gradient * self.unit / (self.size * weights[:, None])
            loss = (here.efforts / self.unit * (slope.clip(0) + 0.05)).sum(axis=1)
            order = np.lexsort([slope.sum(axis=1), loss, ascent.high.any(axis=1)])
            closed = order[: np.searchsorted(np.cumsum(weights[order]), target - 1e-12) + 1]
            high = self.high.copy()
            high[closed] = 0
            ascent = replace(self, high=high)
            start = self.gain(ascent.allowed(here.efforts), here)
            if start is None:
                raise ComputationError("The effort map did not converge: no steady state is left.")
            here = ascent.climb(start, tolerance)
        return ascent, here

    def _climb(self, start: Outcome, tolerance: float, penalty: Penalty) -> Outcome:
        from scipy.optimize import Bounds, minimize

        # In these variables a step is as long as it is in the L2 norm, whatever the mesh.
        count = len(self.volumes)
        stretch = self.unit / np.sqrt(self.volumes / self.volumes.mean())[:, None]

        def cost_of(outcome: Outcome) -> float:
            return penalty(self.total(outcome.efforts))[0] - outcome.gain / self.size

        best, history = start, []

        def cost(z: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal best
            efforts = np.clip(z.reshape(stretch.shape) * stretch, self.low, self.high)
            for bound in (self.low, self.high):
                efforts = np.where(abs(efforts - bound) < 1e-12 * self.unit, bound, efforts)
            if (outcome := self.gain(efforts, best)) is None:
                return count * (cost_of(best) + 1), np.zeros_like(z)
            best = min(best, outcome, key=cost_of)
            charge = penalty(self.total(efforts))[1] * self.volumes[:, None]
            slope = (charge - outcome.gradient / self.size) * stretch
            return count * cost_of(outcome), count * slope.ravel()

        def watch(_: np.ndarray) -> None:
            history.append(cost_of(best))
            if len(history) > _WINDOW and history[-_WINDOW - 1] - history[-1] < tolerance:
                raise StopIteration

        minimize(
            cost,
            (start.efforts / stretch).ravel(),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds((self.low / stretch).ravel(), (self.high / stretch).ravel()),
            callback=watch,
            options={"maxiter": _MOST_ITERATIONS, "ftol": 1e-14, "gtol": 1e-7, "maxcor": 20},
        )
        if len(history) >= _MOST_ITERATIONS:
            raise ComputationError(
                f"The effort map did not converge in {_MOST_ITERATIONS} iterations. "
                "Loosen optimize.tolerance, or narrow the bounds."
            )
        return best


def best_uniform(gain: SustainedGain, low: np.ndarray, high: np.ndarray, cap: float) -> Outcome:
    """The best efforts that are the same everywhere: a scan, then a local search."""
    from scipy.optimize import minimize

    mesh = gain.system.mesh
    room = cap / mesh.measure - low.sum()
    most = np.minimum(high, low + room)
    seen: list[Outcome] = []

    def visit(values: np.ndarray) -> Outcome | None:
        near = max(seen, key=lambda outcome: outcome.gain, default=None)
        if (excess := (values - low).sum()) > room:
            values = low + (values - low) * room / excess
        if outcome := gain(np.tile(values, (mesh.size, 1)), near):
            seen[:] = [max([*seen, outcome], key=lambda outcome: outcome.gain)]
        return outcome

    for share in [0, *np.geomspace(1e-7, 0.05, 8), *np.linspace(0.1, 1, 7)]:
        visit(low + share * (most - low))
    if not seen:
        raise ComputationError("The problem is infeasible: no uniform effort has a steady state.")
    first = seen[0].efforts[0]
    unit = np.where(first > low, first - low, most - low) / 4 + 1e-300
    size = abs(seen[0].gain) or 1.0

    def cost(z: np.ndarray) -> tuple[float, np.ndarray]:
        if (outcome := visit(low + z * unit)) is None:
            return 1 - seen[0].gain / size, np.zeros_like(z)
        return -outcome.gain / size, -outcome.gradient.sum(axis=0) * unit / size

    bounds = [(0, limit) for limit in (most - low) / unit]
    options = {"ftol": 1e-12, "gtol": 1e-7, "maxfun": 100}
    minimize(
        cost, (first - low) / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return seen[0]

"""The steady equations over a range of one value, as the arclength method needs them."""

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import sparse

from odes.errors import InputError
from spatial.family import Family
from spatial.field import Values
from spatial.linear import Linearisation, Mode, leading_mode
from spatial.stationary.approach import scales_of
from spatial.stationary.settling import require_autonomous
from spatial.system import System


class Equations:
    """A point holds the free unknowns, and then the value."""

    def __init__(self, build: Family, low: float, high: float) -> None:
        self.low, self.high = low, high
        self.system = lru_cache(maxsize=4)(_systems(build, low, high))
        self.free, self.mesh = self.system(low).free, self.system(low).mesh

    def point(self, y: np.ndarray, value: float) -> np.ndarray:
        return np.append(y[self.free], value)

    def unknowns(self, point: np.ndarray) -> np.ndarray:
        y = np.zeros(self.free.shape)
        y[self.free] = point[:-1]
        return y

    def totals(self, point: np.ndarray) -> dict[str, float]:
        system = self.system(self._inside(point))
        totals = self.mesh.volumes @ system.densities(0.0, self.unknowns(point))
        totals[np.abs(totals) < 1e-20 * np.abs(totals).max()] = 0  # Round-off in an absent state.
        return dict(zip(system.states, totals.tolist(), strict=True))

    def linearise(self, point: np.ndarray) -> tuple[np.ndarray, sparse.csr_array]:
        """Beyond the range, where there may be no problem to pose, the equations go straight on."""
        y, value = self.unknowns(point), self._inside(point)
        rates = self.system(value).rates(0.0, y)[self.free]
        nudge = np.copysign(1e-6 * (self.high - self.low), self.low + self.high - 2 * value)
        slope = (self.system(value + nudge).rates(0.0, y)[self.free] - rates) / nudge
        jacobian = sparse.hstack([self._linear(point).matrix, slope[:, None]], format="csr")
        return rates + (point[-1] - value) * slope, jacobian

    def mode(self, point: np.ndarray) -> Mode:
        return leading_mode(self._linear(point), 1e-7)

    def _linear(self, point: np.ndarray) -> Linearisation:
        y, system = self.unknowns(point), self.system(self._inside(point))
        scales = scales_of(y, 1e-6 * np.abs(y).max())
        return Linearisation(system, system.source_jacobian(0.0, y), self.free, scales)

    def _inside(self, point: np.ndarray) -> float:
        return float(np.clip(point[-1], self.low, self.high))


def _systems(build: Family, low: float, high: float) -> Callable[[float], System]:
    """Building a problem is slow. Where only parameters change, and linearly, they are blended."""

    def system(value: float) -> System:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return System(build(value))

    def blend(share: float) -> System:
        ends = {
            name: (f(0.0), last.coefficients[name](0.0)) for name, f in first.coefficients.items()
        }
        changing = {name: (a, b) for name, (a, b) in ends.items() if not np.array_equal(a, b)}
        return first.with_values({name: a + share * (b - a) for name, (a, b) in changing.items()})

    first, last = System(build(low)), System(build(high))
    for each in (first, last):
        require_autonomous(each)
    if not np.array_equal(first.mesh.volumes, last.mesh.volumes):
        raise InputError("A branch is followed on one mesh, but this value changes it. Sweep it.")
    probe = np.random.default_rng(0).uniform(0.5, 1.5, first.free.shape)
    for share in (0.382, 0.854):
        true, blended = system(low + share * (high - low)), blend(share)
        pairs: list[tuple[Values, Values]] = [
            (true.rates(0.0, probe), blended.rates(0.0, probe)),
            (true.start(), first.start()),
        ]
        pairs += [
            (f(0.0), blended.coefficients[name](0.0)) for name, f in true.coefficients.items()
        ]
        if not all(np.allclose(a, b, rtol=1e-11, atol=0) for a, b in pairs):
            return system
    return lambda value: blend((value - low) / (high - low))

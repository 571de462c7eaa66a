"""The rightmost eigenvalue of any linearisation, by the method of Davidson (1975).

The basis grows by preconditioned residuals. With exact solves that is shift-and-invert Arnoldi; but
one multigrid cycle serves as well, and the shift may move. It starts far to the right, where every
mode that could grow is about equally near, and then closes in on the best one.
"""

import numpy as np

from spatial.linear.linearisation import ROUNDING, Linearisation
from spatial.linear.mode import Mode, upright

_MAX_BASIS, _KEPT, _RESHIFT = 64, 20, 12
_MAX_STEPS, _MAX_CYCLES = 400, 150


class _Basis:
    """Orthonormal vectors, their images under J, and J's projection on them."""

    def __init__(self, linear: Linearisation) -> None:
        self.linear, self.count = linear, 0
        self.weights = linear.gather(linear.system.mesh.volumes[:, None] / linear.scales**2)
        self.vectors, self.images = np.empty((2, _MAX_BASIS, linear.size))
        self.projection = np.empty((_MAX_BASIS, _MAX_BASIS))

    def norm(self, vector: np.ndarray) -> float:
        return float(np.sqrt(np.vdot(vector, self.weights * vector).real))

    def extend(self, vector: np.ndarray) -> None:
        k, before = self.count, self.norm(vector)
        for _ in range(2):
            vector = vector - self.vectors[:k] @ (self.weights * vector) @ self.vectors[:k]
        if not (length := self.norm(vector)) > 1e-12 * before:
            return
        self.vectors[k] = vector = vector / length
        self.images[k] = image = self.linear.apply(vector)
        self.projection[: k + 1, k] = self.vectors[: k + 1] @ (self.weights * image)
        self.projection[k, :k] = self.images[:k] @ (self.weights * vector)
        self.count += 1

    def rightmost(self) -> tuple[complex, np.ndarray, np.ndarray]:
        """The best estimate of the eigenvalue, with its unit vector and its residual."""
        k = self.count
        mixture = self._mixtures()[:, 0]
        vector, image = mixture.real @ self.vectors[:k], mixture.real @ self.images[:k]
        if mixture.imag.any():
            vector = vector + 1j * (mixture.imag @ self.vectors[:k])
            image = image + 1j * (mixture.imag @ self.images[:k])
        rate = np.vdot(self.weights * vector, image)
        return complex(rate), vector, image - rate * vector

    def shrink(self) -> None:
        from scipy.linalg import orth

        k, best = self.count, self._mixtures()[:, :_KEPT]
        turn = orth(np.hstack([best.real, best.imag]))
        self.count = kept = turn.shape[1]
        self.vectors[:kept] = turn.T @ self.vectors[:k]
        self.images[:kept] = turn.T @ self.images[:k]
        self.projection[:kept, :kept] = turn.T @ self.projection[:k, :k] @ turn

    @property
    def noise(self) -> float:
        return float(ROUNDING * np.abs(self.projection[: self.count, : self.count]).max())

    def _mixtures(self) -> np.ndarray:
        rates, mixtures = np.linalg.eig(self.projection[: self.count, : self.count])
        return mixtures[:, np.argsort(-rates.real)]


def davidson(linear: Linearisation, tolerance: float, start: np.ndarray | None = None) -> Mode:
    """To a relative `tolerance`, or else with a larger `error`. A `start` is only polished."""
    basis, floor = _Basis(linear), 1e-12 * linear.pace
    shift = _ceiling(linear) + 0.1 * linear.pace + linear.noise
    solve, scales = linear.resolvent(shift), linear.gather(linear.scales)
    random = np.random.default_rng(0)
    if start is not None or linear.cooperative:
        basis.extend(solve(scales) if start is None else start)
    else:
        survey = 10 if linear.large else 30
        probe = solve(scales * random.uniform(-1, 1.1, linear.size))
        for _ in range(survey):
            basis.extend(probe)
            probe = solve(basis.vectors[basis.count - 1])
    if not basis.count:
        basis.extend(scales)

    for step in range(_MAX_CYCLES if linear.large else _MAX_STEPS):
        rate, vector, residual = basis.rightmost()
        parts = [residual.real, residual.imag] if rate.imag else [residual.real]
        fresh = [solve(np.ascontiguousarray(part)) for part in parts]
        change = fresh[0] + 1j * fresh[1] if rate.imag else fresh[0]
        error = max(
            abs(shift - rate) * basis.norm(change), abs(np.vdot(basis.weights * change, residual))
        )
        wanted = tolerance * max(abs(rate.real), 1e-3 * abs(rate))
        if error <= max(wanted, floor, basis.noise):
            break
        if basis.count + 2 > _MAX_BASIS:
            basis.shrink()
        count = basis.count
        for part in fresh:
            basis.extend(part)
        if basis.count == count:
            break
        gap = max(2 * error, 0.02 * abs(rate), 1e-6 * linear.pace, linear.noise)
        wished = max(rate.real + gap, gap) if linear.large else rate.real + gap
        if step % _RESHIFT == 2 and not 0.5 < (shift - rate.real) / (wished - rate.real) < 2:
            shift, solve = wished, linear.resolvent(wished)
    return Mode(complex(rate.real, abs(rate.imag)), upright(vector), float(max(error, floor)))


def _ceiling(linear: Linearisation) -> float:
    """A rate that no reaction can outgrow: that of its greatest slopes, all helping each other."""
    helping = np.abs(linear.couplings).max(axis=0)
    np.fill_diagonal(helping, linear.couplings[1].diagonal())
    return max(float(np.linalg.eigvals(helping).real.max()), 0.0)

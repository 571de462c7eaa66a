"""Growth over a period: Arnoldi's method on the map that carries a rare stock once round it.

Parts of the habitat that exchange nothing each have their own rate. They share the runs through
time, but each has its own Arnoldi basis and its own scale.
"""

import numpy as np

from spatial.invasion.rarity import Rarity
from spatial.linear.balance import balanced
from spatial.stationary.newton import largest
from spatial.stepping import Stepper, Workspace, choose
from spatial.stepping.course import Course

_STEP_TOLERANCE, _ACCURACY, _MAX_RUNS = 2e-8, 1e-6, 60


def floquet(
    rarity: Rarity, course: Course, parts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each part's growth rate and the doubt in it, and the shape that recurs at t = 0."""
    times = np.linspace(0, course.end, 24, endpoint=False)
    system, heights = balanced(rarity.linear, rarity.rare, times)
    kept = system.free & rarity.rare
    carry = _Carrier(choose(system), course, parts)
    uneven = np.random.default_rng(0).uniform(0.5, 1, len(rarity.rare))
    basis = [carry.unit(carry(kept * uneven)[0])]
    runs = int(min(_MAX_RUNS, np.bincount(parts, kept.sum(axis=1)).max()))
    hessenberg = np.zeros((parts.max() + 1, runs + 1, runs))
    each, last = np.arange(len(hessenberg)), np.full(len(hessenberg), np.inf)
    for k in range(runs):
        image, logs = carry(basis[k])
        if k == 0:
            reference = logs
        image *= np.exp(np.minimum(logs - reference, 300))[parts, None]
        length = carry.norm(image)
        for _ in range(2):
            for index, vector in enumerate(basis):
                overlap = carry.dot(vector, image)
                hessenberg[:, index, k] += overlap
                image -= overlap[parts, None] * vector
        exhausted = (carry.norm(image) <= 1e-12 * length) | (k + 1 == runs < _MAX_RUNS)
        hessenberg[:, k + 1, k] = carry.norm(image) * ~exhausted
        basis.append(carry.unit(image) * ~exhausted[parts, None])

        multipliers, mixtures = np.linalg.eig(hessenberg[:, : k + 1, : k + 1])
        best = np.abs(multipliers).argmax(axis=1)
        sizes, mixture = np.abs(multipliers[each, best]), mixtures[each, :, best]
        with np.errstate(all="ignore"):
            growth = np.log(sizes) + reference
            residual = hessenberg[:, k + 1, k] * np.abs(mixture[:, -1]) / sizes
            # In a current, a small residual alone does not make the eigenvalue right.
            doubt = np.where(exhausted, 0, np.maximum(residual, np.abs(growth - last)))
        if (doubt <= _ACCURACY * np.maximum(np.abs(growth), 0.1)).all():
            break
        last = growth
    shape = sum(weight[parts, None] * v for weight, v in zip(mixture.T, basis, strict=False))
    doubt = np.maximum(doubt, _ACCURACY * np.maximum(np.abs(growth), 1))
    tops = np.full(len(each), -np.inf)
    np.maximum.at(tops, parts, heights)
    shape = np.abs(shape) * np.exp(heights - tops[parts])[:, None]
    return growth / course.end, np.nan_to_num(doubt, posinf=0) / course.end, shape


class _Carrier:
    """Runs one period. A stock may grow beyond any float in it, so its scale is kept apart."""

    def __init__(self, workspace: Workspace, course: Course, parts: np.ndarray) -> None:
        self.workspace, self.course, self.parts = workspace, course, parts
        volumes = workspace.system.mesh.volumes
        self.weights = volumes / np.bincount(parts, volumes)[parts]

    def dot(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.bincount(self.parts, self.weights * np.einsum("is,is->i", a, b))

    def norm(self, y: np.ndarray) -> np.ndarray:
        return np.sqrt(self.dot(y, y))

    def unit(self, y: np.ndarray) -> np.ndarray:
        norms = self.norm(y)
        return y / np.where(norms > 0, norms, 1)[self.parts, None]

    def __call__(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The stock one period on, and the logarithm of what each part of it was divided by."""
        stepper = Stepper(self.workspace, self.course, _STEP_TOLERANCE, y)
        logs = np.zeros(self.parts.max() + 1)
        while stepper.t < self.course.end:
            stepper.step()
            if stepper.clock.steps % 8 == 0:
                y = stepper.state()
                norms = self.norm(y)
                norms[norms == 0] = 1
                if np.abs(np.log(norms)).max() > 2:
                    factors = np.broadcast_to(1 / norms[self.parts, None], y.shape)
                    stepper.past *= self.workspace.pack(np.array(factors))
                    stepper.sizes = largest(y * factors)
                    stepper.peaks, stepper.floors = stepper.sizes.copy(), 1e-6 * stepper.sizes
                    logs += np.log(norms)
        return stepper.state(), logs

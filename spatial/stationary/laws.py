"""Totals that never change, which decide among a continuum of steady states."""

from dataclasses import dataclass

import numpy as np

from spatial.bodies import body_totals
from spatial.system import System

_ROWS = 2000


@dataclass(frozen=True, eq=False)
class Laws:
    """In each body of water, each row of `weights` times the states' totals is constant."""

    system: System
    weights: np.ndarray  # (laws, states)
    totals: np.ndarray  # (bodies, laws)

    @classmethod
    def of(cls, system: System, y: np.ndarray, scales: np.ndarray) -> "Laws":
        weights = _conserved(system, scales)
        return cls(system, weights, body_totals(system.mesh, y) @ weights.T)

    def restore(self, y: np.ndarray) -> np.ndarray:
        """Scale each state in each body, as little as gives the totals back."""
        if not len(self.weights):
            return y
        defect = self.totals - body_totals(self.system.mesh, y) @ self.weights.T
        sizes = body_totals(self.system.mesh, np.abs(y))
        response = np.einsum("as,bs,cs->bac", self.weights, sizes, self.weights)
        growth = np.einsum("bac,bc,as->bs", np.linalg.pinv(response), defect, self.weights)
        return y + np.abs(y) * growth[self.system.mesh.bodies]


def _conserved(system: System, scales: np.ndarray) -> np.ndarray:
    """The mixtures of states with a closed shore whose sources cancel, whatever the densities."""
    from scipy.linalg import null_space

    pairs = zip(system.operators(0.0), system.free.T, strict=True)
    closed = np.array([free.all() and not operator.loss.any() for operator, free in pairs])
    weights, random = np.diag(1 / scales)[closed], np.random.default_rng(0)
    size = system.mesh.size
    # A few control volumes rule out most mixtures. Only the rest are tried on all of them.
    for stride in [size // _ROWS + 1, *[1] * (2 + 200 // size)]:
        if not len(weights):
            break
        at = slice(None, None, stride)
        y = scales * 10 ** random.uniform(-2, 1, system.free[at].shape)
        sources = np.nan_to_num(system.evaluate(system.sources, 0.0, y, at))
        sources /= np.maximum(np.abs(sources / scales).max(axis=1, keepdims=True), 1e-300)
        triangle = np.linalg.qr(sources @ weights.T, mode="r")
        if (largest := np.abs(triangle).max()) > 1e-12:
            weights = null_space(triangle, rcond=1e-12 / min(largest, 1)).T @ weights
    return weights

"""An eigenvalue with its eigenvector."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Mode:
    """A disturbance of this `shape` grows as exp(rate * t). `error` is the doubt in the rate."""

    rate: complex
    shape: np.ndarray
    error: float

    @property
    def stability(self) -> str:
        if abs(self.rate.real) <= self.error:
            return "marginal"
        return "unstable" if self.rate.real > 0 else "stable"


def upright(vector: np.ndarray) -> np.ndarray:
    """The real part, once the largest entry has been made 1."""
    return (vector / vector.flat[np.abs(vector).argmax()]).real

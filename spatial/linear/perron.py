"""The principal eigenvalue of a matrix with nothing negative off its diagonal.

For any positive x, the least and the greatest of (A x) / x enclose it (Collatz, 1942), and
(s - A)^-1 keeps a vector positive exactly when s lies above it. Inverse iteration from the upper
bound (Noda, 1971) alternates with bisection, which takes over where that crawls. The matrix is
rescaled by each new vector, so one that spans a thousand decades, as in a fast river, is no harder.
"""

import numpy as np
from scipy import sparse

from odes.errors import ComputationError
from spatial.linear.linearisation import Solve, factorise
from spatial.linear.mode import Mode

_MAX_FACTORISATIONS, _SWEEPS = 400, 25


def perron(matrix: sparse.sparray, precision: float) -> Mode:
    """The eigenvalue to within `precision`, and its non-negative eigenvector."""
    entries = sparse.coo_array(matrix)
    entries.eliminate_zeros()
    ones, logs = np.ones(matrix.shape[0]), np.zeros(matrix.shape[0])
    sums = entries @ ones
    low, high = max(sums.min(), entries.diagonal().max()), sums.max()
    shift, daring = high + precision, False
    for _ in range(_MAX_FACTORISATIONS):
        with np.errstate(all="ignore"):
            values = entries.data * np.exp(logs[entries.col] - logs[entries.row])
            solve = factorise(sparse.coo_array((values, entries.coords), entries.shape), shift)
            vector, width, settled = solve(ones), high - low, False
            if np.isfinite(vector).all() and (vector > 0).all():
                vector, least, greatest, settled = _iterate(solve, vector, precision)
                low, high = max(low, shift - greatest), min(high, shift - least)
                logs += np.log(vector)
                logs -= logs.max()
            elif daring and not np.isposinf(vector).any():
                low = shift
        if high - low <= 2 * precision:
            return Mode(complex(high), np.exp(logs), float(2 * precision))
        # The lower bound lags if part of the habitat or of the model is cut off from the rest.
        daring = not daring and (settled or high - low > width / 100)
        below = high - precision if settled else (low + high) / 2
        shift = below if daring else high + precision
    raise ComputationError(
        f"The growth rate lies between {low:.6g} and {high:.6g}, but could not be narrowed down."
    )


def _iterate(
    solve: Solve, vector: np.ndarray, precision: float
) -> tuple[np.ndarray, float, float, bool]:
    """A better vector, bounds on shift - eigenvalue, and whether the lower one has stopped."""
    least, greatest, settled = 1 / vector.max(), 1 / vector.min(), False
    for _ in range(_SWEEPS):
        vector = np.maximum(vector / vector.max(), 1e-300)
        image = solve(vector)
        if vector.min() < 1e-150 or not (np.isfinite(image).all() and (image > 0).all()):
            break
        ratios, vector = vector / image, image
        settled = ratios.min() - least < precision / 1000
        least, greatest = ratios.min(), ratios.max()
        if greatest - least < precision / 1000:
            break
    return vector, least, greatest, settled

"""Sparse factorisation."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu


def factorise(matrix: sparse.sparray) -> Callable[[np.ndarray], np.ndarray]:
    """A function that solves with the matrix. If that is singular, it gives nan."""
    try:
        # Pivots from the diagonal keep the fill low, and keep every entry of an M-matrix's
        # solution accurate however small, so round-off does not seed empty water.
        options = {"SymmetricMode": True}
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options).solve
    except RuntimeError:
        return lambda rhs: np.full_like(rhs, np.nan)

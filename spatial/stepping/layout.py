"""Sparse matrices arranged for the kernels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

_BLOCK_ROWS = 1024  # A block with fewer is not worth a thread.
_MAX_PAIRS = 16


@dataclass(frozen=True, eq=False)
class Layout:
    """An order of rows, in blocks. Blocks on one side share no entry, so threads can sweep them."""

    order: np.ndarray  # the old number of each row
    ranks: np.ndarray  # the new number of each row
    blocks: np.ndarray  # (side, pair, first and past-the-last row)

    @property
    def is_shared(self) -> bool:
        """Whether there is work for more than one thread."""
        return self.blocks.shape[1] > 1

    @classmethod
    def of(cls, matrix: sparse.csr_array, coarse: np.ndarray) -> "Layout":
        """Cut a banded matrix into blocks wider than its band, and deal them to the two sides.

        Within a block the coarse rows come first, which smooths best, and rows of one length come
        together, which the processor predicts best.
        """
        size = matrix.shape[0]
        pairs = min(size // max(bandwidth(matrix) + 1, _BLOCK_ROWS) // 4 * 2, _MAX_PAIRS) or 1
        block = (np.arange(size) * (2 * pairs) // size).astype(np.uint16)
        block = block % 2 * pairs + block // 2
        lengths = np.minimum(np.diff(matrix.indptr), 255).astype(np.uint16)
        order = np.argsort(block * 512 + (coarse == 0) * np.uint16(256) + lengths, kind="stable")
        cuts = np.r_[0, np.bincount(block, minlength=2 * pairs).cumsum()]
        blocks = np.stack([cuts[:-1], cuts[1:]], axis=-1).reshape(2, pairs, 2)
        return cls(order.astype(np.int32), inverse(order), blocks.astype(np.uint32))


@dataclass(frozen=True, eq=False)
class Stencil:
    """One or more matrices on a common pattern, with their diagonals apart."""

    starts: np.ndarray
    middles: np.ndarray  # where each row passes the diagonal
    columns: np.ndarray
    weights: np.ndarray  # flat, from (entries, matrices)
    diagonal: np.ndarray  # flat, from (rows, matrices)

    @classmethod
    def of(cls, matrices: Sequence[sparse.csr_array]) -> "Stencil":
        union = matrices[0] if len(matrices) == 1 else sum(map(abs, matrices[1:]), abs(matrices[0]))
        union.sum_duplicates()
        size = union.shape[0]
        rows = np.repeat(np.arange(size, dtype=np.int32), np.diff(union.indptr))
        apart = union.indices != rows
        rows, columns = rows[apart], union.indices[apart]
        if len(matrices) == 1:
            weights = union.data[apart]
        else:
            picked = [matrix[rows, columns] if len(rows) else [] for matrix in matrices]
            weights = np.column_stack(picked).ravel()
        starts = np.r_[0, np.bincount(rows, minlength=size).cumsum()]
        middles = starts[:-1] + np.bincount(rows[columns < rows], minlength=size)
        diagonal = np.column_stack([matrix.diagonal() for matrix in matrices]).ravel()
        return cls(*map(unsigned, (starts, middles, columns)), weights, diagonal)


def rearranged(matrix: sparse.csr_array, order: np.ndarray, ranks: np.ndarray) -> sparse.csr_array:
    """With its rows taken in `order`, and its columns renumbered to `ranks`."""
    rows = matrix[order]
    return sparse.csr_array((rows.data, ranks[rows.indices], rows.indptr), shape=matrix.shape)


def bandwidth(matrix: sparse.csr_array) -> int:
    filled = np.flatnonzero(np.diff(matrix.indptr))
    if not len(filled):
        return 0
    return int((np.maximum.reduceat(matrix.indices, matrix.indptr[filled]) - filled).max())


def inverse(order: np.ndarray) -> np.ndarray:
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order), dtype=np.int32)
    return ranks


def unsigned(indices: np.ndarray) -> np.ndarray:
    """With unsigned indices, Numba need not test for negative ones."""
    return np.ascontiguousarray(indices, np.int32).view(np.uint32)

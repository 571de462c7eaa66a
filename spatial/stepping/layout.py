"""Sparse matrices arranged for the kernels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spatial.stepping.kernels import specialise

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

        Within a block the coarse rows come last, which smooths best, and rows of one length come
        together, which wastes least in a slice.
        """
        size = matrix.shape[0]
        pairs = min(size // max(bandwidth(matrix) + 1, _BLOCK_ROWS) // 4 * 2, _MAX_PAIRS) or 1
        block = (np.arange(size) // 4 * 4 * (2 * pairs) // size).astype(np.uint16)
        block = block % 2 * pairs + block // 2
        lengths = np.minimum(np.diff(matrix.indptr), 255).astype(np.uint16)
        order = np.argsort(block * 512 + (coarse == 1) * np.uint16(256) + lengths, kind="stable")
        cuts = np.r_[0, np.bincount(block, minlength=2 * pairs).cumsum()]
        blocks = np.stack([cuts[:-1], cuts[1:]], axis=-1).reshape(2, pairs, 2)
        return cls(order.astype(np.int32), inverse(order), blocks.astype(np.uint32))


@dataclass(frozen=True, eq=False)
class Slices:
    """One or more matrices on a common pattern, in slices of four rows padded to one length.

    The kernels work on a slice's rows side by side, which keeps the processor busy on short rows.
    A slice that is the last one shifted, as most are on a grid, shares its entries.
    """

    spans: np.ndarray  # flat, from (slices, the start and stop of its entries, and their shift)
    columns: np.ndarray  # times the number of states, less the shift
    weights: np.ndarray  # flat, from (entries, matrices)
    diagonal: np.ndarray  # flat, from (rows, matrices), if the matrices are square
    width: int  # the number of matrices

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.spans, self.columns, self.weights

    def matrix(self, gains: np.ndarray) -> sparse.csr_array:
        """Each state's square matrix times its gain, on the flat unknowns."""
        count, width = len(gains), self.width
        diagonal = (self.diagonal.reshape(-1, width) * gains).ravel()
        starts, stops, shifts = self.spans.reshape(-1, 3).T.astype(int)
        slices = np.repeat(np.arange(len(starts)), stops - starts)
        entries = np.arange(len(slices)) + (stops - np.cumsum(stops - starts))[slices]
        rows, columns = (4 * slices + entries % 4) * count, self.columns[entries] + shifts[slices]
        real = rows < len(diagonal)
        places = [np.add.outer(each[real], np.arange(count)).ravel() for each in (rows, columns)]
        values = (self.weights.reshape(-1, width)[entries[real]] * gains).ravel()
        return sparse.csr_array((values, places), (len(diagonal),) * 2) + sparse.diags_array(
            diagonal
        )

    @classmethod
    def of(
        cls, matrices: Sequence[sparse.csr_array], order: np.ndarray, ranks: np.ndarray, states: int
    ) -> "Slices":
        """With the rows taken in `order`, and the columns renumbered to `ranks`."""
        union, values = matrices[0], matrices[0].data
        if len(matrices) > 1:
            union = sum(map(abs, matrices[1:]), abs(union))
            rows = np.repeat(np.arange(len(order), dtype=np.int32), np.diff(union.indptr))
            values = np.ravel(
                [each[rows, union.indices] if union.nnz else [] for each in matrices], "F"
            )
        pattern = map(unsigned, (union.indptr, union.indices, order, ranks))
        square = len(order) == len(ranks)
        cut = specialise("slicing").cut
        spans, columns, weights, diagonal = cut(*pattern, values, len(matrices), states, square)
        return cls(spans, columns, weights, diagonal, len(matrices))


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

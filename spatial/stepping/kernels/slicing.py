"""Cutting a matrix into the slices of `layout.Slices`."""

import numpy as np

from spatial.stepping.kernels.common import Array, kernel


@kernel(threaded=False)
def cut(
    pointers: Array, indices: Array, order: Array, ranks: Array, values: Array, width: int,
    states: int, square: bool,
) -> tuple[Array, ...]:  # fmt: skip
    """Rows past the end repeat the last one. Padding has weight zero, and a column in use."""
    size = len(order)
    starts = np.zeros((size + 3) // 4 + 1, np.uint32)
    for first in range(0, size, 4):
        longest = 0
        for i in range(first, min(first + 4, size)):
            length = 0
            for k in range(pointers[order[i]], pointers[order[i] + 1]):
                length += not (square and indices[k] == order[i])
            longest = max(longest, length)
        starts[first // 4 + 1] = starts[first // 4] + 4 * longest
    columns = np.empty(starts[-1], np.uint32)
    weights, diagonal = np.zeros(starts[-1] * width), np.zeros(size * width * square)
    for place in range(4 * (len(starts) - 1)):
        i = min(place, size - 1)
        at, column = starts[place // 4] + place % 4, i * square
        for k in range(pointers[order[i]], pointers[order[i] + 1]):
            if square and indices[k] == order[i]:
                for w in range(width):
                    diagonal[i * width + w] = values[k * width + w]
                continue
            column = int(ranks[indices[k]])
            columns[at] = column * states
            for w in range(width):
                weights[at * width + w] = values[k * width + w]
            at += 4
        for padding in range(at, starts[place // 4 + 1], 4):
            columns[padding] = column * states
    return starts, columns, weights, diagonal

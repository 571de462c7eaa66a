"""Cutting a matrix into the slices of `layout.Slices`."""

import numpy as np

from spatial.stepping.kernels.common import Array, kernel, loop


@loop
def _fill(
    row: int, at: int, stop: int, pointers: Array, indices: Array, ranks: Array, values: Array,
    width: int, square: bool, columns: Array, weights: Array,
) -> None:  # fmt: skip
    """Every fourth entry from `at`. Padding has weight zero, and a column that is in use."""
    column = np.int64(ranks[row if square else 0])
    for k in range(pointers[row], pointers[row + 1]):
        if not (square and indices[k] == row):
            column = np.int64(ranks[indices[k]])
            columns[at] = column
            for w in range(width):
                weights[at * width + w] = values[k * width + w]
            at += 4
    for padding in range(at, stop, 4):
        columns[padding] = column
        for w in range(width):
            weights[padding * width + w] = 0.0


@loop
def _repeats(before: int, start: int, columns: Array, weights: Array, width: int) -> bool:
    for k in range(start - before):
        if columns[before + k] != columns[start + k]:
            return False
    for k in range((start - before) * width):
        if weights[before * width + k] != weights[start * width + k]:
            return False
    return True


@kernel(threaded=False)
def cut(
    pointers: Array, indices: Array, order: Array, ranks: Array, values: Array, width: int,
    states: int, square: bool,
) -> tuple[Array, ...]:  # fmt: skip
    size = len(order)
    lengths, diagonal = np.zeros((size + 3) // 4, np.int64), np.zeros(size * width * square)
    for i in range(size):
        length = np.int64(pointers[order[i] + 1] - pointers[order[i]])
        for k in range(pointers[order[i]], pointers[order[i] + 1]):
            if square and indices[k] == order[i]:
                length -= 1
                for w in range(width):
                    diagonal[i * width + w] = values[k * width + w]
        lengths[i // 4] = max(lengths[i // 4], 4 * length)

    spans = np.zeros(3 * len(lengths), np.uint32)
    columns, weights = np.empty(lengths.sum(), np.uint32), np.empty(lengths.sum() * width)
    before = start = 0
    for index in range(len(lengths)):
        stop, least = start + lengths[index], len(ranks)
        for place in range(4):  # Rows past the end repeat the last one.
            row = order[min(4 * index + place, size - 1)]
            _fill(
                row,
                start + place,
                stop,
                pointers,
                indices,
                ranks,
                values,
                width,
                square,
                columns,
                weights,
            )
        for k in range(start, stop):
            least = min(least, columns[k])
        for k in range(start, stop):
            columns[k] = (columns[k] - least) * states
        if stop - start != start - before or not _repeats(before, start, columns, weights, width):
            before, start = start, stop
        spans[3 * index], spans[3 * index + 1], spans[3 * index + 2] = before, start, least * states
    return spans, columns[:start].copy(), weights[: start * width].copy(), diagonal

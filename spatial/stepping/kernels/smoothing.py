"""Template: block Gauss-Seidel sweeps, and the moves between levels.

A level's equation in row i is

    block[i] x[i] - sum over j of gain * weights[i, j] x[j] = rhs[i]

where a block couples the states of one control volume, and `gain` is the reach times each state's
scale. Blocks of rows on one side of `blocks` do not touch, so they are swept at once.
"""

from numba import prange

from spatial.stepping.kernels.common import Array, inline, kernel, loop, scratch

THREADED = False
STATES = 1
SQUARE = 1  # STATES * STATES
WIDTH = 1  # Weights for each entry: 1 if the states' operators are in proportion, else STATES.


@inline
def _gather(total: Array, start: int, stop: int, columns: Array, weights: Array, x: Array) -> None:
    for s in range(STATES):
        total[s] = 0.0
    for k in range(start, stop):
        for s in range(STATES):
            total[s] += weights[k * WIDTH + s % WIDTH] * x[columns[k] * STATES + s]


@inline
def _relax(i: int, total: Array, gain: Array, inverses: Array, rhs: Array, x: Array) -> None:
    for s in range(STATES):
        total[s] = rhs[i * STATES + s] + gain[s] * total[s]
    for s in range(STATES):
        value = 0.0
        for k in range(STATES):
            value += inverses[i * SQUARE + s * STATES + k] * total[k]
        x[i * STATES + s] = value


@loop
def _forward(
    a: int, b: int, starts: Array, middles: Array, columns: Array, weights: Array, gain: Array,
    inverses: Array, rhs: Array, x: Array,
) -> None:  # fmt: skip
    total = scratch(STATES)
    for i in range(a, b):
        _gather(total, starts[i], middles[i], columns, weights, x)
        _relax(i, total, gain, inverses, rhs, x)


@loop
def _leftover(
    a: int, b: int, starts: Array, middles: Array, columns: Array, weights: Array, gain: Array,
    x: Array, left: Array,
) -> None:  # fmt: skip
    total = scratch(STATES)
    for i in range(a, b):
        _gather(total, middles[i], starts[i + 1], columns, weights, x)
        for s in range(STATES):
            left[i * STATES + s] = gain[s] * total[s]


@loop
def _backward(
    a: int, b: int, starts: Array, columns: Array, weights: Array, gain: Array, inverses: Array,
    rhs: Array, x: Array,
) -> None:  # fmt: skip
    total = scratch(STATES)
    for back in range(b - a):
        i = (b - 1 - back) & 0xFFFFFFFF  # The mask tells the compiler that it is not negative.
        _gather(total, starts[i], starts[i + 1], columns, weights, x)
        _relax(i, total, gain, inverses, rhs, x)


@kernel(THREADED)
def descend(
    blocks: Array, starts: Array, middles: Array, columns: Array, weights: Array, gain: Array,
    inverses: Array, rhs: Array, x: Array, left: Array,
) -> None:  # fmt: skip
    """Sweep forward from x = 0, which needs only earlier rows; the later ones give the residual."""
    for side in range(2):
        for pair in prange(blocks.shape[1]):
            a, b = blocks[side, pair, 0], blocks[side, pair, 1]
            _forward(a, b, starts, middles, columns, weights, gain, inverses, rhs, x)
    if len(left):
        for pair in prange(blocks.shape[1]):
            for side in range(2):
                a, b = blocks[side, pair, 0], blocks[side, pair, 1]
                _leftover(a, b, starts, middles, columns, weights, gain, x, left)


@kernel(THREADED)
def ascend(
    blocks: Array, starts: Array, columns: Array, weights: Array, gain: Array, inverses: Array,
    rhs: Array, x: Array,
) -> None:  # fmt: skip
    """Sweep backward."""
    for side in range(1, -1, -1):
        for pair in prange(blocks.shape[1]):
            a, b = blocks[side, pair, 0], blocks[side, pair, 1]
            _backward(a, b, starts, columns, weights, gain, inverses, rhs, x)


@loop
def _transfer(
    a: int,
    b: int,
    starts: Array,
    columns: Array,
    shares: Array,
    source: Array,
    target: Array,
    adds: bool,
) -> None:
    total = scratch(STATES)
    for i in range(a, b):
        for s in range(STATES):
            total[s] = target[i * STATES + s] if adds else 0.0
        for k in range(starts[i], starts[i + 1]):
            for s in range(STATES):
                total[s] += shares[k] * source[columns[k] * STATES + s]
        for s in range(STATES):
            target[i * STATES + s] = total[s]


@kernel(THREADED)
def transfer(
    blocks: Array,
    starts: Array,
    columns: Array,
    shares: Array,
    source: Array,
    target: Array,
    adds: bool,
) -> None:
    """Multiply each state by a sparse matrix, and set the target or add to it."""
    for pair in prange(blocks.shape[1]):
        for side in range(2):
            a, b = blocks[side, pair, 0], blocks[side, pair, 1]
            _transfer(a, b, starts, columns, shares, source, target, adds)


@loop
def _invert(
    a: int,
    b: int,
    volumes: Array,
    slopes: Array,
    diagonal: Array,
    reach: float,
    gain: Array,
    inverses: Array,
) -> None:
    """Gauss-Jordan in place. A zero pivot gives nan, and the step is tried again shorter."""
    block = scratch(SQUARE)
    for i in range(a, b):
        for s in range(STATES):
            for k in range(STATES):
                block[s * STATES + k] = -reach * slopes[s, i * STATES + k]
            block[s * STATES + s] += volumes[i] - gain[s] * diagonal[i * WIDTH + s % WIDTH]
        for pivot in range(STATES):
            inverse = 1.0 / block[pivot * STATES + pivot]
            block[pivot * STATES + pivot] = 1.0
            for k in range(STATES):
                block[pivot * STATES + k] *= inverse
            for s in range(STATES):
                if s != pivot:
                    multiple = block[s * STATES + pivot]
                    block[s * STATES + pivot] = 0.0
                    for k in range(STATES):
                        block[s * STATES + k] -= multiple * block[pivot * STATES + k]
        for k in range(SQUARE):
            inverses[i * SQUARE + k] = block[k]


@kernel(THREADED)
def invert(
    blocks: Array,
    volumes: Array,
    slopes: Array,
    diagonal: Array,
    reach: float,
    gain: Array,
    inverses: Array,
) -> None:
    for pair in prange(blocks.shape[1]):
        for side in range(2):
            a, b = blocks[side, pair, 0], blocks[side, pair, 1]
            _invert(a, b, volumes, slopes, diagonal, reach, gain, inverses)

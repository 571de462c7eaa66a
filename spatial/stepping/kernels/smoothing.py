"""Template: block Gauss-Seidel sweeps, and the moves between levels.

A level's equation in row i is

    block[i] x[i] - sum over j of gain * weights[i, j] x[j] = rhs[i]

where a block couples the states of one control volume, and `gain` is the reach times each state's
scale. Matrices come in slices of four rows: see `layout.Slices`.
"""

from typing import Any

from numba import prange

from spatial.stepping.kernels.common import Array, inline, kernel, loop, scratch
from spatial.stepping.kernels.lanes import item, lane, load, repeat, span, store

THREADED = False
STATES = 1
SQUARE = STATES * STATES
# Weights for each entry: 1 if the states' operators are in proportion, else STATES.
WIDTH = 1


@inline
def _term(k: int, shift: int, columns: Array, weights: Array, x: Array, shared: bool) -> Any:
    weight = load(weights, k, 1, STATES) if shared else load(weights, k * WIDTH, WIDTH, STATES)
    return weight * load(x, shift + item(columns, k), STATES, STATES)


@inline
def _products(i: int, spans: Array, columns: Array, weights: Array, x: Array, shared: bool) -> Any:
    """The matrix times x, in the four rows from row i."""
    a = b = c = d = repeat(0.0, STATES)
    start, stop, shift = span(spans, i)
    for k in range(start, stop, 4):
        a = a + _term(k, shift, columns, weights, x, shared)
        b = b + _term(k + 1, shift, columns, weights, x, shared)
        c = c + _term(k + 2, shift, columns, weights, x, shared)
        d = d + _term(k + 3, shift, columns, weights, x, shared)
    return a, b, c, d


@inline
def _relax(i: int, neighbours: Any, inverses: Array, rhs: Array, x: Array) -> None:
    total = load(rhs, i * STATES, STATES, STATES) + neighbours
    value = repeat(0.0, STATES)
    for k in range(STATES):
        column = load(inverses, i * SQUARE + k * STATES, STATES, STATES)
        value = value + column * repeat(lane(total, k), STATES)
    store(x, i * STATES, value)


@loop
def _sweep(
    a: int, b: int, spans: Array, columns: Array, weights: Array, gains: Array, inverses: Array,
    rhs: Array, x: Array,
) -> None:  # fmt: skip
    gain = load(gains, 0, STATES, STATES)
    for i in range(a, b, 4):
        first, second, third, fourth = _products(i, spans, columns, weights, x, False)
        _relax(i, gain * first, inverses, rhs, x)
        _relax(min(i + 1, b - 1), gain * second, inverses, rhs, x)
        _relax(min(i + 2, b - 1), gain * third, inverses, rhs, x)
        _relax(min(i + 3, b - 1), gain * fourth, inverses, rhs, x)


@kernel(THREADED)
def sweep(
    blocks: Array, spans: Array, columns: Array, weights: Array, gains: Array, inverses: Array,
    rhs: Array, x: Array,
) -> None:  # fmt: skip
    """Blocks on one side do not touch, so they are swept at once."""
    for side in range(2):
        for pair in prange(blocks.shape[1]):
            a, b = blocks[side, pair, 0], blocks[side, pair, 1]
            _sweep(a, b, spans, columns, weights, gains, inverses, rhs, x)


@loop
def _transfer(
    a: int, b: int, spans: Array, columns: Array, shares: Array, source: Array, target: Array
) -> None:
    for i in range(a, b, 4):
        first, second, third, fourth = _products(i, spans, columns, shares, source, True)
        store(target, i * STATES, first)
        store(target, min(i + 1, b - 1) * STATES, second)
        store(target, min(i + 2, b - 1) * STATES, third)
        store(target, min(i + 3, b - 1) * STATES, fourth)


@kernel(THREADED)
def transfer(
    blocks: Array, spans: Array, columns: Array, shares: Array, source: Array, target: Array
) -> None:
    """Multiply every state by one sparse matrix."""
    for pair in prange(blocks.shape[1]):
        for side in range(2):
            a, b = blocks[side, pair, 0], blocks[side, pair, 1]
            _transfer(a, b, spans, columns, shares, source, target)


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
    """Gauss-Jordan, stored by columns. A zero pivot gives nan, and the step is shortened."""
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
        for s in range(STATES):
            for k in range(STATES):
                inverses[i * SQUARE + k * STATES + s] = block[s * STATES + k]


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

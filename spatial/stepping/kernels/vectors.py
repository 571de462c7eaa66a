"""Template: each step's passes over whole arrays. `Workspace` says what they mean."""

import numpy as np
from numba import njit, prange

from spatial.stepping.kernels.common import Array, inline, kernel, loop, scratch

THREADED = False
STATES = 1
SQUARE = STATES * STATES
# A multiple of STATES. Maxima are kept for each place in a tile, which lets them vectorise.
TILE = STATES * 8 * max(1, 32 // STATES)
WIDTH = 1


@inline
def _fold(tile: Array, out: Array) -> None:
    for s in range(STATES):
        largest = out[s]
        for k in range(s, TILE, STATES):
            largest = max(largest, tile[k])
        out[s] = largest


@inline
def _larger(largest: float, value: float) -> float:
    """The running maximum of magnitudes, in which nan counts as infinite."""
    size = abs(value)
    size = size if size <= np.inf else np.inf
    return size if size > largest else largest


@njit(inline="always")
def _six(past: Array, slots: Array, a: int, b: int) -> tuple[Array, ...]:
    return (
        past[slots[0], a:b],
        past[slots[1], a:b],
        past[slots[2], a:b],
        past[slots[3], a:b],
        past[slots[4], a:b],
        past[slots[5], a:b],
    )


@inline
def _row(weights: Array, row: int) -> tuple[float, ...]:
    return weights[row, 1], weights[row, 2], weights[row, 3], weights[row, 4], weights[row, 5]


@inline
def _differences(past: tuple[Array, ...], k: int) -> tuple[float, ...]:
    new = past[0][k]
    return past[1][k] - new, past[2][k] - new, past[3][k] - new, past[4][k] - new, past[5][k] - new


@inline
def _dot(w: tuple[float, ...], d: tuple[float, ...]) -> float:
    return w[0] * d[0] + w[1] * d[1] + w[2] * d[2] + w[3] * d[3] + w[4] * d[4]


@loop
def _combine(
    a: int, b: int, weights: Array, past: Array, slots: Array, one: Array, two: Array
) -> None:
    values = _six(past, slots, a * STATES, b * STATES)
    one, two = one[a * STATES : b * STATES], two[a * STATES : b * STATES]
    first, second = _row(weights, 0), _row(weights, 1)
    for k in range(len(one)):
        newest, differences = values[0][k], _differences(values, k)
        one[k] = newest + _dot(first, differences)
        two[k] = newest + _dot(second, differences)


@kernel(THREADED)
def combine(
    blocks: Array, weights: Array, past: Array, slots: Array, one: Array, two: Array
) -> None:
    for pair in prange(blocks.shape[1]):
        for side in range(2):
            _combine(blocks[side, pair, 0], blocks[side, pair, 1], weights, past, slots, one, two)


@loop
def _overlap(a: int, b: int, new: Array, old: Array, out: Array) -> None:
    along, square = scratch(TILE), scratch(TILE)
    for start in range(a * STATES, b * STATES, TILE):
        stop = min(start + TILE, b * STATES)
        news, olds = new[start:stop], old[start:stop]
        for k in range(len(news)):
            turn = news[k] - olds[k]
            along[k] += news[k] * turn
            square[k] += turn * turn
    for k in range(TILE):
        out[0, k % STATES] += along[k]
        out[1, k % STATES] += square[k]


@kernel(THREADED)
def overlap(blocks: Array, new: Array, old: Array, out: Array) -> None:
    for pair in prange(blocks.shape[1]):
        for side in range(2):
            _overlap(blocks[side, pair, 0], blocks[side, pair, 1], new, old, out[pair])


@loop
def _move(
    a: int, b: int, y: Array, new: Array, old: Array, moved: Array, mix: float, out: Array
) -> None:
    plain, mixed = scratch(TILE), scratch(TILE)
    for start in range(a * STATES, b * STATES, TILE):
        stop = min(start + TILE, b * STATES)
        values, news, olds, moves = (
            y[start:stop],
            new[start:stop],
            old[start:stop],
            moved[start:stop],
        )
        for k in range(len(values)):
            left = move = correction = news[k]
            if mix:
                left -= mix * (correction - olds[k])
                move = left - mix * moves[k]
            values[k] += move
            olds[k], moves[k] = correction, move
            plain[k], mixed[k] = _larger(plain[k], correction), _larger(mixed[k], left)
    _fold(plain, out[0])
    _fold(mixed, out[1])


@kernel(THREADED)
def move(
    blocks: Array, y: Array, new: Array, old: Array, moved: Array, mix: float, out: Array
) -> None:
    for pair in prange(blocks.shape[1]):
        for side in range(2):
            _move(blocks[side, pair, 0], blocks[side, pair, 1], y, new, old, moved, mix, out[pair])


@loop
def _measure(
    a: int,
    b: int,
    y: Array,
    growth: Array,
    bodies: Array,
    weights: Array,
    past: Array,
    slots: Array,
    out: Array,
) -> None:
    for i in range(a, b):
        for s in range(STATES):
            y[i * STATES + s] += growth[bodies[i] * STATES + s] * abs(y[i * STATES + s])
    same, lower, higher = _row(weights, 0), _row(weights, 1), _row(weights, 2)
    gap0, gap1, gap2, change, size = (
        scratch(TILE),
        scratch(TILE),
        scratch(TILE),
        scratch(TILE),
        scratch(TILE),
    )
    for start in range(a * STATES, b * STATES, TILE):
        stop = min(start + TILE, b * STATES)
        values, earlier = y[start:stop], _six(past, slots, start, stop)
        for k in range(len(values)):
            step, differences = values[k] - earlier[0][k], _differences(earlier, k)
            gap0[k] = _larger(gap0[k], step - _dot(same, differences))
            gap1[k] = _larger(gap1[k], step - _dot(lower, differences))
            gap2[k] = _larger(gap2[k], step - _dot(higher, differences))
            change[k] = _larger(change[k], step)
            size[k] = _larger(size[k], values[k])
    _fold(gap0, out[0])
    _fold(gap1, out[1])
    _fold(gap2, out[2])
    _fold(change, out[3])
    _fold(size, out[4])


@kernel(THREADED)
def measure(
    blocks: Array,
    y: Array,
    growth: Array,
    bodies: Array,
    weights: Array,
    past: Array,
    slots: Array,
    out: Array,
) -> None:
    for pair in prange(blocks.shape[1]):
        for side in range(2):
            a, b = blocks[side, pair, 0], blocks[side, pair, 1]
            _measure(a, b, y, growth, bodies, weights, past, slots, out[pair])


@loop
def _bound(
    a: int, b: int, y: Array, change: Array, residual: Array, reach: float, lower: Array,
    volumes: Array, slopes: Array, losses: Array, gain: Array, bodies: Array, sums: Array,
    lowest: Array,
) -> None:  # fmt: skip
    """`slopes` are times the volume. Each row of `sums` is a body's defect, then its response.

    Each row of `lowest` is a state's least value, its row, and every state there.
    """
    defect, response = scratch(STATES), scratch(SQUARE)
    moved, size = scratch(STATES), scratch(STATES)
    for i in range(a, b):
        for s in range(STATES):
            value = y[i * STATES + s]
            if value < lower[s] and value < lowest[s, 0]:
                lowest[s, 0], lowest[s, 1] = value, i
                for k in range(STATES):
                    lowest[s, 2 + k] = y[i * STATES + k]
            raised = max(value, lower[s])
            moved[s], size[s] = change[i * STATES + s] + (raised - value), abs(raised)
            y[i * STATES + s] = raised
        for s in range(STATES):
            left = residual[i * STATES + s]
            own = volumes[i] + gain[s] * losses[i * WIDTH + s % WIDTH]
            for k in range(STATES):
                entry = (own if k == s else 0.0) - reach * slopes[s, i * STATES + k]
                left -= entry * moved[k]
                response[s * STATES + k] += entry * size[k]
            defect[s] += left
        if i + 1 == b or bodies[i + 1] != bodies[i]:
            for s in range(STATES):
                sums[bodies[i], s] += defect[s]
                defect[s] = 0.0
            for k in range(SQUARE):
                sums[bodies[i], STATES + k] += response[k]
                response[k] = 0.0


@kernel(THREADED)
def bound(
    blocks: Array, y: Array, change: Array, residual: Array, reach: float, lower: Array,
    volumes: Array, slopes: Array, losses: Array, gain: Array, bodies: Array, sums: Array,
    lowest: Array,
) -> None:  # fmt: skip
    for pair in prange(blocks.shape[1]):
        for side in range(2):
            a, b = blocks[side, pair, 0], blocks[side, pair, 1]
            _bound(
                a, b, y, change, residual, reach, lower, volumes, slopes, losses, gain, bodies,
                sums[pair], lowest[pair],
            )  # fmt: skip

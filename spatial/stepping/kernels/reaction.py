"""Template: the loops that hold a model's own formulas, which replace the three that stand here."""

from typing import Any

from numba import prange

from spatial.stepping.kernels.common import Array, inline, kernel, loop, scratch

THREADED = False
STATES = 1
SQUARE = 1  # STATES * STATES
WIDTH = 1
TALLIES = 1
GUARDED = False  # Whether a formula can be undefined. See `system.LIFT`.
LIFT = 0.0
TRACE = 0.0

sources: Any = None
slopes: Any = None
tallies: Any = None


@inline
def _load(state: Array, y: Array, i: int) -> None:
    for s in range(STATES):
        state[s] = y[i * STATES + s]


@inline
def _undefined(values: Array) -> bool:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return total != total


@inline
def _lift(state: Array, signed: Array) -> None:
    for s in range(STATES):
        state[s] = state[s] if signed[s] else max(state[s], LIFT)


@inline
def _mend(values: Array, retried: Array) -> None:
    for k in range(len(values)):
        if values[k] != values[k]:
            values[k] = 0.0 if abs(retried[k]) < TRACE else retried[k]


@loop
def _residual(
    a: int, b: int, t: float, y: Array, constants: Array, fields: Array, signed: Array, base: Array,
    reach: float, volumes: Array, starts: Array, columns: Array, weights: Array, row_sums: Array,
    gain: Array, out: Array,
) -> None:  # fmt: skip
    state, moved, rate, retried = scratch(STATES), scratch(STATES), scratch(STATES), scratch(STATES)
    for i in range(a, b):
        _load(state, y, i)
        for s in range(STATES):
            moved[s] = row_sums[i * WIDTH + s % WIDTH] * state[s]
        for k in range(starts[i], starts[i + 1]):
            for s in range(STATES):
                moved[s] += weights[k * WIDTH + s % WIDTH] * (y[columns[k] * STATES + s] - state[s])
        sources(rate, state, t, constants, fields, i)
        if GUARDED and _undefined(rate):
            _lift(state, signed)
            sources(retried, state, t, constants, fields, i)
            _mend(rate, retried)
        for s in range(STATES):
            k = i * STATES + s
            out[k] = volumes[i] * (base[k] - y[k] + reach * rate[s]) + gain[s] * moved[s]


@kernel(THREADED)
def residual(
    blocks: Array, t: float, y: Array, constants: Array, fields: Array, signed: Array, base: Array,
    reach: float, volumes: Array, starts: Array, columns: Array, weights: Array, row_sums: Array,
    gain: Array, out: Array,
) -> None:  # fmt: skip
    """The fused kernel: transport, reaction and the step's formula in one pass."""
    for pair in prange(blocks.shape[1]):
        for side in range(2):
            _residual(
                blocks[side, pair, 0], blocks[side, pair, 1], t, y, constants, fields, signed, base,
                reach, volumes, starts, columns, weights, row_sums, gain, out,
            )  # fmt: skip


@loop
def _linearise(
    a: int, b: int, t: float, y: Array, constants: Array, fields: Array, signed: Array,
    volumes: Array, out: Array,
) -> None:  # fmt: skip
    state, block, retried = scratch(STATES), scratch(SQUARE), scratch(SQUARE)
    for i in range(a, b):
        _load(state, y, i)
        slopes(block, state, t, constants, fields, i)
        if GUARDED and _undefined(block):
            _lift(state, signed)
            slopes(retried, state, t, constants, fields, i)
            _mend(block, retried)
        for s in range(STATES):
            for k in range(STATES):
                slope = block[s * STATES + k]
                out[s, i * STATES + k] = volumes[i] * slope if abs(slope) < 1 / TRACE else 0.0


@kernel(THREADED)
def linearise(
    blocks: Array, t: float, y: Array, constants: Array, fields: Array, signed: Array,
    volumes: Array, out: Array,
) -> None:  # fmt: skip
    for pair in prange(blocks.shape[1]):
        for side in range(2):
            a, b = blocks[side, pair, 0], blocks[side, pair, 1]
            _linearise(a, b, t, y, constants, fields, signed, volumes, out)


@loop
def _tally(
    t: float,
    y: Array,
    constants: Array,
    fields: Array,
    signed: Array,
    cells: Array,
    amounts: Array,
    out: Array,
) -> None:
    state, total, rate, retried = (
        scratch(STATES),
        scratch(TALLIES),
        scratch(TALLIES),
        scratch(TALLIES),
    )
    for entry in range(len(cells)):
        i = cells[entry]
        _load(state, y, i)
        tallies(rate, state, t, constants, fields, i)
        if GUARDED and _undefined(rate):
            _lift(state, signed)
            tallies(retried, state, t, constants, fields, i)
            _mend(rate, retried)
        for k in range(TALLIES):
            total[k] += amounts[entry] * rate[k]
    for k in range(TALLIES):
        out[k] = total[k]


@kernel(THREADED)
def tally(
    cuts: Array, t: float, y: Array, constants: Array, fields: Array, signed: Array, cells: Array,
    amounts: Array, out: Array,
) -> None:  # fmt: skip
    """Sum the accounts' rates over runs of control volumes."""
    for run in prange(len(cuts) - 1):
        a, b = cuts[run], cuts[run + 1]
        _tally(t, y, constants, fields, signed, cells[a:b], amounts[a:b], out[run])

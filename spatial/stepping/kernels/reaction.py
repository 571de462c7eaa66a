"""Template: the loops that hold a model's own formulas, which replace the three that stand here."""

from typing import Any

from numba import prange

from spatial.stepping.kernels.common import Array, inline, kernel, loop, scratch
from spatial.stepping.kernels.lanes import item, load, repeat, span, store

THREADED = False
STATES = 1
SQUARE = STATES * STATES
SLICE = 4 * STATES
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


@inline
def _states(values: Array, i: int) -> Any:
    return load(values, i * STATES, STATES, STATES)


@inline
def _inflow(k: int, shift: int, columns: Array, weights: Array, y: Array, own: Any) -> Any:
    """The difference comes first, or fast diffusion would drown in round-off."""
    return load(weights, k * WIDTH, WIDTH, STATES) * (
        load(y, shift + item(columns, k), STATES, STATES) - own
    )


@inline
def _exchange(
    out: Array, i: int, last: int, spans: Array, columns: Array, weights: Array, y: Array
) -> None:
    """What the four rows from row i gain from their neighbours."""
    p, q = _states(y, i), _states(y, min(i + 1, last))
    r, s = _states(y, min(i + 2, last)), _states(y, min(i + 3, last))
    a = b = c = d = repeat(0.0, STATES)
    start, stop, shift = span(spans, i)
    for k in range(start, stop, 4):
        a = a + _inflow(k, shift, columns, weights, y, p)
        b = b + _inflow(k + 1, shift, columns, weights, y, q)
        c = c + _inflow(k + 2, shift, columns, weights, y, r)
        d = d + _inflow(k + 3, shift, columns, weights, y, s)
    store(out, 0, a)
    store(out, STATES, b)
    store(out, 2 * STATES, c)
    store(out, 3 * STATES, d)


@loop
def _residual(
    a: int, b: int, t: float, y: Array, constants: Array, fields: Array, signed: Array, base: Array,
    reach: float, volumes: Array, spans: Array, columns: Array, weights: Array, row_sums: Array,
    gain: Array, out: Array,
) -> None:  # fmt: skip
    state, rate, retried = scratch(STATES), scratch(STATES), scratch(STATES)
    moved = scratch(SLICE)
    for first in range(a, b, 4):
        _exchange(moved, first, b - 1, spans, columns, weights, y)
        for row in range(min(4, b - first)):
            i = (first + row) & 0xFFFFFFFF  # The mask tells the compiler that it is not negative.
            _load(state, y, i)
            sources(rate, state, t, constants, fields, i)
            if GUARDED and _undefined(rate):
                _lift(state, signed)
                sources(retried, state, t, constants, fields, i)
                _mend(rate, retried)
            own, total = _states(y, i), load(row_sums, i * WIDTH, WIDTH, STATES)
            local = _states(base, i) - own + repeat(reach, STATES) * _states(rate, 0)
            transport = _states(gain, 0) * (_states(moved, row) + total * own)
            store(out, i * STATES, load(volumes, i, 1, STATES) * local + transport)


@kernel(THREADED)
def residual(
    blocks: Array, t: float, y: Array, constants: Array, fields: Array, signed: Array, base: Array,
    reach: float, volumes: Array, spans: Array, columns: Array, weights: Array, row_sums: Array,
    gain: Array, out: Array,
) -> None:  # fmt: skip
    """The fused kernel: transport, reaction and the step's formula in one pass."""
    for pair in prange(blocks.shape[1]):
        for side in range(2):
            _residual(
                blocks[side, pair, 0], blocks[side, pair, 1], t, y, constants, fields, signed, base,
                reach, volumes, spans, columns, weights, row_sums, gain, out,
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

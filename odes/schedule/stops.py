"""Where steps must stop, so that nothing which happens in time is stepped over."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from odes.expressions import functions as fn
from odes.expressions import names_in
from odes.schedule.cells import Cells, too_frequent
from odes.schedule.crossings import crossings
from odes.schedule.functions import function_stops
from odes.schedule.landmarks import formula_landmarks

MAX_STOPS = 200_000
# Times closer than this, relatively, are one time written in two ways.
_SAME = 1e-13
_T = sp.Symbol("t")


@dataclass(frozen=True, eq=False)
class Stops:
    """Restart at each jump, and land a step on each landmark. Both are sorted."""

    jumps: np.ndarray
    landmarks: np.ndarray

    def pieces(self, start: float, end: float) -> list[tuple[float, float, float, float]]:
        """(from, to, first, last) for each stretch between jumps.

        Evaluating formulas at times held within [first, last] keeps them on this stretch's side
        of both its jumps, however those were rounded.
        """
        inside = self.jumps[(start < self.jumps) & (self.jumps < end)]
        pieces = []
        for a, b in pairwise([float(start), *inside.tolist(), float(end)]):
            margin = min(4 * _SAME * max(abs(a), abs(b)), (b - a) / 2)
            pieces.append((a, b, a + margin, b - margin))
        return pieces

    def samples(self, start: float, end: float) -> np.ndarray:
        """Times that between them show about every value which the formulas take."""
        middles = [(a + b) / 2 for a, b, _, _ in self.pieces(start, end)]
        return np.unique([*np.linspace(start, end, 1001), *middles, *self.landmarks])


def find_stops(
    formulas: Sequence[sp.Expr],
    start: float,
    end: float,
    constants: Mapping[str, Any] | None = None,
    functions: Iterable[Callable[[float], Any]] = (),
) -> Stops:
    """The stops strictly between `start` and `end`.

    `constants` gives each name one value, or equally many probe values, and the stops of all the
    probes are joined. Parts of the formulas that hold any other name, such as a state, are passed
    over. `functions` take a time, and return a number or an array.
    """
    known = {name: np.asarray(value, dtype=float) for name, value in (constants or {}).items()}
    jumps: dict[sp.Expr, np.ndarray] = {}
    sampled, landmarks = [np.empty(0)], [np.empty(0)]
    with np.errstate(all="ignore"):
        for part in features(tuple(formulas), frozenset(known)):
            inner = [times for switch, times in jumps.items() if part.has(switch)]
            cells = Cells.between(part, np.unique(np.concatenate([[start, end], *inner])), known)
            if isinstance(part, fn.Comparison | fn.mod):
                jumps[part] = crossings(cells)
            elif isinstance(part, fn.minimum | fn.maximum | fn.absolute):
                landmarks.append(crossings(cells))
            else:
                landmarks.append(formula_landmarks(cells))
        for function in functions:
            found = function_stops(function, start, end)
            sampled.append(found[0])
            landmarks.append(found[1])
    restarts = _distinct([*jumps.values(), *sampled], np.array([start, end]))
    stops = Stops(restarts, _distinct(landmarks, np.concatenate([[start], restarts, [end]])))
    if len(stops.jumps) + len(stops.landmarks) > MAX_STOPS:
        raise too_frequent("a parameter")
    return stops


@lru_cache(maxsize=256)
def features(formulas: tuple[sp.Expr, ...], constants: frozenset[str]) -> tuple[sp.Expr, ...]:
    """The parts that can shape a pulse or a jump from time and constants alone, inner ones first.

    Each is examined by itself, so that a small pulse does not hide behind a large season.
    """
    known = {"t", *constants}
    parts = (part for formula in formulas for part in sp.postorder_traversal(formula))
    shapes = (_shape(part, known) for part in dict.fromkeys(parts))
    return tuple(dict.fromkeys(shape for shape in shapes if shape is not None))


def _shape(part: sp.Expr, known: Collection[str]) -> sp.Expr | None:
    def is_forcing(term: sp.Expr) -> bool:
        return term.has(_T) and names_in(term).issubset(known)

    if part.is_Mul:
        factors = [factor for factor in part.args if is_forcing(factor)]
        smooth = [factor for factor in factors if not isinstance(factor, fn.Comparison)]
        return sp.Mul(*factors) if len(smooth) > 1 else None
    return part if part.args and not part.is_Add and is_forcing(part) else None


def _distinct(groups: list[np.ndarray], taken: np.ndarray) -> np.ndarray:
    """The times within the range of `taken`, without those that repeat it or each other."""
    times = np.unique(np.concatenate(groups))
    times = times[(taken[0] < times) & (times < taken[-1])]
    near = _SAME * np.abs(times) + 1e-17 * (taken[-1] - taken[0])
    after = np.searchsorted(taken, times)
    clear = np.minimum(times - taken[after - 1], taken[after] - times) > near
    return times[clear & (np.diff(times, append=np.inf) > near)]

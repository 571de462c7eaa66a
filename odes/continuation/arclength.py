"""Pseudo-arclength continuation (Keller 1977) of n equations in n + 1 unknowns.

A point holds the states and then the parameter. The Jacobian may be dense or sparse.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

MAX_TURN = 0.15  # radians in one step
MAX_SKEW = 2e-3  # between a chord and its mean tangent: a hop to another curve shows as skew
CROSSING_STEP = 1e-3  # where two curves seem to cross, look this closely: they may only come near
SHORTEST_STEP = 1e-9


@dataclass(frozen=True)
class Node:
    """`orientation` changes sign where another curve crosses. It is 0 with a sparse Jacobian."""

    point: np.ndarray
    tangent: np.ndarray
    orientation: float = 0.0

    def reversed(self) -> "Node":
        return Node(self.point, -self.tangent, -self.orientation)


@dataclass(frozen=True)
class Curve:
    """`linearise` gives the residual and the Jacobian; `units`, a full step in each coordinate."""

    linearise: Callable[[np.ndarray], tuple[np.ndarray, Any]]
    units: Callable[[np.ndarray], np.ndarray]

    def correct(self, guess: np.ndarray, normal: np.ndarray) -> np.ndarray | None:
        """The curve's point in the hyperplane through the guess, if Newton's method finds it."""
        point, units, last = guess, self.units(guess), np.inf
        for _ in range(12):
            residual, jacobian = self.linearise(point)
            step, _ = _solve(jacobian, normal, -np.append(residual, 0), units)
            if step is None:
                return None
            size = float(np.linalg.norm(step / units))
            if size > 0.7 * last:
                # Steps that are tiny and no longer shrink are rounding error.
                return point if size < 1e-5 else None
            point, last = point + step, size
            if size < 1e-9:
                return point
        return None

    def node(self, point: np.ndarray, direction: np.ndarray) -> Node | None:
        """The point with its tangent, on the side of `direction`; None where it has none."""
        units = self.units(point)
        along = np.zeros(len(point))
        along[-1] = 1
        tangent, orientation = _solve(self.linearise(point)[1], direction / units**2, along, units)
        return None if tangent is None else Node(point, _unit(tangent / units) * units, orientation)

    def follow(self, node: Node) -> Iterator[Node]:
        """The nodes after this one, for as long as any step succeeds."""
        length = 0.1
        while length >= SHORTEST_STEP:
            ahead = self.step(node, length)
            strain = np.inf if ahead is None else self._strain(node, ahead)
            if ahead is None or strain > 1:
                length /= 2
            elif ahead.orientation != node.orientation and length > CROSSING_STEP:
                length *= 0.37
            else:
                yield (node := ahead)
                length = min(1.0, length * min(2.0, 0.8 / max(strain, 0.1)))

    def step(self, node: Node, length: float) -> Node | None:
        guess = node.point + length * node.tangent
        point = self.correct(guess, node.tangent / self.units(node.point) ** 2)
        return None if point is None else self.node(point, node.tangent)

    def between(self, a: Node, b: Node, share: float) -> Node:
        """The node that share of the way from a to b; interpolated only at a singular point."""
        if share in (0, 1):
            return b if share else a
        chord, units = b.point - a.point, self.units(a.point)
        length = np.linalg.norm(chord / units)
        first, last = (n.tangent * length / np.linalg.norm(n.tangent / units) for n in (a, b))
        bulge = share * (1 - share) * ((1 - share) * (first - chord) - share * (last - chord))
        guess = a.point + share * chord + bulge
        point = self.correct(guess, chord / units**2)
        node = None if point is None else self.node(point, chord)
        return node or Node(guess, a.tangent + share * (b.tangent - a.tangent))

    def locate(self, a: Node, b: Node, test: Callable[[Node], float]) -> Node:
        """The node between a and b at which the test changes sign."""
        return self.between(a, b, self.share_of_zero(a, b, test))

    def share_of_zero(self, a: Node, b: Node, test: Callable[[Node], float]) -> float:
        from scipy.optimize import brentq

        return brentq(lambda share: test(self.between(a, b, share)), 0, 1, xtol=1e-12, disp=False)

    def _strain(self, a: Node, b: Node) -> float:
        """How much of the allowed bending a step uses; it grows in proportion to the step."""
        units = self.units(a.point)
        first, last, chord = (_unit(v / units) for v in (a.tangent, b.tangent, b.point - a.point))
        turn, skew = np.linalg.norm(last - first), np.linalg.norm(chord - _unit(first + last))
        return float(max(turn / MAX_TURN, np.sqrt(skew / MAX_SKEW)))


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / (np.linalg.norm(vector) or 1)


def _solve(
    jacobian: Any, border: np.ndarray, target: np.ndarray, units: np.ndarray
) -> tuple[np.ndarray | None, float]:
    """Solve with the Jacobian and one more row. Also gives the determinant's sign, if dense."""
    with np.errstate(all="ignore"):
        try:
            if isinstance(jacobian, np.ndarray):
                matrix = np.vstack([jacobian, border]) * units
                rows = abs(matrix).max(axis=1)
                matrix /= rows[:, None]
                solution = np.linalg.solve(matrix, target / rows) * units
                orientation = float(np.sign(np.linalg.det(matrix)))
            else:
                solution, orientation = _solve_sparse(jacobian, border, target), 0.0
        except (np.linalg.LinAlgError, RuntimeError):
            return None, 0.0
    return (solution if np.isfinite(solution).all() else None), orientation


def _solve_sparse(jacobian: Any, border: np.ndarray, target: np.ndarray) -> np.ndarray:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    # A small border is not chosen as a pivot early, which would fill the factors.
    weight = 1e-6 * abs(jacobian).max() / abs(border).max()
    matrix = sparse.vstack([jacobian, sparse.csr_array(weight * border[None, :])], format="csc")
    return splu(matrix).solve(np.append(target[:-1], weight * target[-1]))

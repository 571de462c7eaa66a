"""One curve of steady states, with the points where its stability changes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from odes.continuation.arclength import Curve, Node
from spatial.bodies import body_means
from spatial.continuation.equations import Equations
from spatial.stationary.newton import largest

_MAX_STEPS = 400
_FAINT = 2e-5
_MAX_TURN, _CORNER, _SHORTEST = 0.2, 0.08, 1e-5


@dataclass(frozen=True, eq=False)
class Station:
    """`kind` is fold, hopf or branch at a bifurcation, and lost where the curve gave out."""

    point: np.ndarray
    stability: str
    kind: str = ""
    period: float | None = None


class Tracer:
    def __init__(self, equations: Equations, scales: np.ndarray) -> None:
        self.equations, self.scales = equations, scales
        self.curve = Curve(equations.linearise, self.units)

    def units(self, point: np.ndarray) -> np.ndarray:
        equations = self.equations
        sizes = np.maximum(largest(equations.unknowns(point)), 0.3 * self.scales)
        each = np.broadcast_to(0.2 * sizes * np.sqrt(len(equations.free)), equations.free.shape)
        return equations.point(each, (equations.high - equations.low) / 16)

    def trace(self, seed: np.ndarray) -> list[Station]:
        """Both ways from a steady state, as far as the range goes and no density is negative."""
        upward = np.zeros(len(seed))
        upward[-1] = 1
        node = self.curve.node(seed, upward)
        if node is None:
            return []
        start = Station(seed, self.equations.mode(seed).stability)
        ahead = (
            [start, *self._follow(node, start.stability)]
            if seed[-1] < self.equations.high
            else [start]
        )
        closed = len(ahead) > 1 and ahead[-1].point is seed
        if closed or seed[-1] <= self.equations.low:
            return ahead
        return [*reversed([*self._follow(node.reversed(), start.stability)]), *ahead]

    def _follow(self, first: Node, stability: str) -> Iterator[Station]:
        a, away = first, False
        for b in islice(self._steps(first), _MAX_STEPS):
            distance = np.linalg.norm((b.point - first.point) / self.units(b.point))
            if (
                away
                and distance < 0.6
                and b.tangent @ (first.tangent / self.units(b.point) ** 2) > 0
            ):
                yield Station(first.point, stability)
                return
            away = away or bool(distance > 2)
            end = self._end(a, b)
            b, collapsed = end or (b, False)
            # At a collapse the eigenvalue is zero, so stability is judged a little short of it.
            judged = self.curve.between(a, b, 0.9) if collapsed else b
            after = self.equations.mode(judged.point).stability
            yield from self._changes(a, judged, {stability, after})
            yield Station(b.point, "marginal", "branch") if collapsed else Station(b.point, after)
            if end:
                return
            a, stability = b, after
        yield Station(a.point, stability, "lost")

    def _steps(self, node: Node) -> Iterator[Node]:
        """As `Curve.follow`, but a short step may turn a corner.

        There is one wherever the edge of a region, or a `min`, passes into another control volume.
        """
        length = 0.25
        while length >= _SHORTEST:
            ahead, units = self.curve.step(node, length), self.units(node.point)
            if ahead is not None:
                miss = np.linalg.norm((ahead.point - node.point - length * node.tangent) / units)
                turn = max(
                    np.linalg.norm((ahead.tangent - node.tangent) / units), 2 * miss / length
                )
                if turn <= _MAX_TURN or (length <= _CORNER and miss <= 2 * length):
                    yield (node := ahead)
                    length = min(1.0, length * (2 if turn <= _MAX_TURN / 2 else 1.2))
                    continue
            length /= 2

    def _changes(self, a: Node, b: Node, stabilities: set[str]) -> Iterator[Station]:
        curve, mode = self.curve, self.equations.mode
        if a.tangent[-1] * b.tangent[-1] < 0:
            yield Station(
                curve.locate(a, b, lambda node: node.tangent[-1]).point, "marginal", "fold"
            )
        elif stabilities == {"stable", "unstable"}:
            point = curve.locate(a, b, lambda node: mode(node.point).rate.real).point
            if frequency := mode(point).rate.imag:
                yield Station(point, "marginal", "hopf", 2 * np.pi / frequency)
            else:
                yield Station(point, "marginal", "branch")

    def _end(self, a: Node, b: Node) -> tuple[Node, bool] | None:
        """Where this step leaves the range or goes negative, and whether a stock dies there."""
        equations, curve, end = self.equations, self.curve, None
        bound = float(np.clip(b.point[-1], equations.low, equations.high))
        if bound != b.point[-1]:
            b = curve.locate(a, b, lambda node: node.point[-1] - bound)
            end = Node(np.append(b.point[:-1], bound), b.tangent), False
        unsigned = ~equations.system(equations.low).signed

        def lowest(node: Node) -> float:
            shares = equations.unknowns(node.point) / self.scales
            return float(shares[:, unsigned].min(initial=0)) + 1e-7

        if lowest(b) >= 0:
            return end
        dying = (self._means(a) > 1e-9) & (self._means(b) < 0) & unsigned
        if dying.any() and (collapse := self._collapse(a, b, dying)) is not None:
            return collapse, True
        return curve.locate(a, b, lowest), False

    def _collapse(self, a: Node, b: Node, dying: np.ndarray) -> Node | None:
        """Where the first of the dying stocks is gone, if it vanishes everywhere at once.

        The empty state crosses there, and would capture Newton's method. So the stock's mean is
        held just above zero, then just below, and the answer lies midway.
        """
        equations, before = self.equations, self._means(a)
        shares = np.where(dying, before / np.where(dying, before - self._means(b), 1), np.inf)
        body, state = np.unravel_index(shares.argmin(), shares.shape)
        gone = equations.point(np.outer(equations.mesh.bodies == body, dying[body]), 0) > 0
        weights = np.zeros(equations.free.shape)
        weights[:, state] = equations.mesh.volumes * (equations.mesh.bodies == body)
        chord, sides = a.point + shares.min() * (b.point - a.point), []
        for mean in (_FAINT, -_FAINT):
            guess = np.where(gone, a.point * mean / before[body, state], chord)
            sides.append(self.curve.correct(guess, equations.point(weights, 0)))
        if sides[0] is None or sides[1] is None:
            return None
        middle = (sides[0] + sides[1]) / 2
        if np.abs(equations.unknowns(middle * gone) / self.scales).max() > 10 * _FAINT:
            return None
        return Node(middle * ~gone, a.tangent)

    def _means(self, node: Node) -> np.ndarray:
        """Of each state in each body of water, as a share of its scale."""
        return body_means(self.equations.mesh, self.equations.unknowns(node.point) / self.scales)

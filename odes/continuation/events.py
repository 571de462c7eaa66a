"""Stability along an arc, and the points at which it changes.

The test functions are the eigenvalues' real parts, in order. One changes sign only where an
eigenvalue really crosses the imaginary axis, so a neutral saddle raises no alarm, and a crossing on
a branch that is unstable already is seen like any other.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from odes.analysis.stability import ROUNDING, classify, coupled_groups, verdict
from odes.continuation.arclength import Node
from odes.continuation.arcs import Arc

ASIDE = 3e-4  # of a full step: far enough from a crossing of branches for Newton's method


@dataclass(frozen=True)
class Event:
    """`position` counts nodes along the arc. `inside` is False if absent states cause it."""

    kind: str
    position: float
    full: np.ndarray
    inside: bool


def survey(arc: Arc) -> tuple[list[str], list[Event]]:
    """The stability at each node, and the bifurcations between them."""
    sheet = arc.sheet
    points = sheet.full(arc.points)
    middle = points[len(points) // 2]
    if classify(sheet.family.at(middle[-1]), middle[:-1]).kind == "non-smooth":
        return [classify(sheet.family.at(p[-1]), p[:-1]).stability for p in points], []
    # Watching each group of states apart keeps opposite crossings from hiding each other.
    linked = (np.nan_to_num(sheet.system.jacobian(points)[..., :-1]) != 0).any(axis=0)
    modes = [_Modes(arc, block) for block in coupled_groups(linked)]
    growth = np.hstack([mode.growth for mode in modes])
    return [verdict(row) for row in growth], [event for mode in modes for event in mode.events()]


@dataclass(frozen=True)
class _Modes:
    arc: Arc
    block: np.ndarray

    @cached_property
    def growth(self) -> np.ndarray:
        """Real parts at each node, in order, and zero where rounding could change the sign."""
        sheet = self.arc.sheet
        sizes = self._part(sheet.system.jacobian_sizes(sheet.full(self.arc.points)))
        noise = 4 * ROUNDING * abs(np.linalg.eigvals(sizes)).max(axis=1, keepdims=True)
        real = self._eigenvalues(self.arc.points).real
        return np.where(abs(real) > noise, real, 0)

    def events(self) -> Iterator[Event]:
        for rank in range(len(self.block)):
            for low, high in self._brackets(rank):
                if event := self._locate(rank, low, high):
                    yield event

    def _part(self, jacobian: np.ndarray) -> np.ndarray:
        return np.nan_to_num(jacobian[..., self.block[:, None], self.block], posinf=0, neginf=0)

    def _eigenvalues(self, points: np.ndarray) -> np.ndarray:
        sheet = self.arc.sheet
        return np.sort(np.linalg.eigvals(self._part(sheet.system.jacobian(sheet.full(points)))))

    def _node(self, position: float) -> Node:
        index = int(np.clip(position, 0, len(self.arc.nodes) - 2))
        a, b = self.arc.nodes[index : index + 2]
        return self.arc.sheet.curve.between(a, b, position - index)

    def _real_part(self, position: float, rank: int, sign: float = 1.0) -> float:
        return sign * self._eigenvalues(self._node(position).point)[rank].real

    def _brackets(self, rank: int) -> Iterator[tuple[float, float]]:
        from scipy.optimize import minimize_scalar

        growth = self.growth[:, rank]
        decided = np.flatnonzero(growth).tolist()
        for low, high in zip(decided, decided[1:], strict=False):
            if np.sign(growth[low]) != np.sign(growth[high]):
                yield low, high
        # A real part that dips towards zero may cross it twice between two nodes.
        for index in decided:
            low, high = max(index - 1, 0), min(index + 1, len(growth) - 1)
            sign = np.sign(growth[index])
            near, here = sign * growth[[low, high]], abs(growth[index])
            if here <= near.min() and here < 0.8 * near.max():
                dip = minimize_scalar(self._real_part, bounds=(low, high), args=(rank, sign))
                if dip.fun < -1e-5 * near.max():
                    yield from ((low, dip.x), (dip.x, high))

    def _locate(self, rank: int, low: float, high: float) -> Event | None:
        from scipy.optimize import brentq

        sheet = self.arc.sheet
        position = brentq(self._real_part, low, high, (rank,), xtol=1e-12, disp=False)
        point = self._node(position).point
        eigenvalue = self._eigenvalues(point)[rank]
        reach = max(abs(self._real_part(end, rank)) for end in (low, high))
        finite = np.isfinite(sheet.system.derivatives.residual(sheet.full(point))).all()
        if not (finite and abs(eigenvalue.real) < 0.1 * reach):
            return None  # The sign changed through a pole.
        inside = bool(sheet.kept[self.block].any())
        if abs(eigenvalue.imag) > 1e4 * abs(eigenvalue.real) + 1e-5 * reach:
            return Event("hopf", position, sheet.full(point), inside)
        if not inside:
            return Event("branch", position, sheet.full(point), inside)
        before, after = self._either_side(position)
        if before.tangent[-1] * after.tangent[-1] < 0:
            return Event("fold", position, sheet.full(point), inside)
        # Newton's method is singular at the crossing itself, so interpolate from either side.
        first, last = (self._eigenvalues(node.point)[rank].real for node in (before, after))
        if first * last < 0:
            point = before.point + first / (first - last) * (after.point - before.point)
        return Event("branch", position, sheet.full(point), inside)

    def _either_side(self, position: float) -> tuple[Node, Node]:
        index = min(int(position), len(self.arc.nodes) - 2)
        a, b = self.arc.nodes[index : index + 2]
        curve, share = self.arc.sheet.curve, position - index
        aside = min(0.3, ASIDE / float(np.linalg.norm((b.point - a.point) / curve.units(a.point))))
        return curve.between(a, b, share - aside), curve.between(a, b, share + aside)

"""Following one smooth branch, both ways from a seed, to its ends."""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np

from odes.continuation.arclength import Curve, Node
from odes.continuation.family import Sheet

MAX_STEPS = 5000
REST = 1e-5  # of a stride in a full step. Nearer the boundary, terms like 1 - exp(-x) are noise.


@dataclass(frozen=True)
class End:
    """Why a branch stops: range, switch, boundary, infinity, loop or stalled.

    `node` has its tangent pointing outwards. At the boundary it is the limit, with zeros in it.
    """

    reason: str
    node: Node
    switch: int = -1


@dataclass(frozen=True, eq=False)
class Arc:
    sheet: Sheet
    nodes: list[Node]
    ends: tuple[End, End]

    @cached_property
    def points(self) -> np.ndarray:
        return np.array([node.point for node in self.nodes])

    def covers(self, full: np.ndarray, roughly: bool = False) -> bool:
        """Whether this equilibrium is on the arc; `roughly` only asks if it is very near."""
        if ((full[:-1] != 0) != self.sheet.kept[:-1]).any():
            return False
        return _passes(self.sheet.curve, self.nodes, self.points, full[self.sheet.kept], roughly)

    def sides_of(self, value: float) -> np.ndarray:
        """Which nodes lie above a value of the parameter. The top of the range is above itself."""
        values = self.points[:, -1]
        return values >= value if value == self.sheet.family.high else values > value

    def at(self, value: float) -> list[np.ndarray]:
        """The arc's equilibria at a value of the parameter, as full points."""
        crossed = np.flatnonzero(np.diff(self.sides_of(value)))
        nodes = [
            self.sheet.curve.locate(
                self.nodes[i], self.nodes[i + 1], lambda node: node.point[-1] - value
            )
            for i in crossed
        ]
        return [self.sheet.full(node.point) for node in nodes]


def trace(sheet: Sheet, start: Node) -> Arc:
    ahead, last = _walk(sheet, start)
    if last.reason == "loop":
        return Arc(sheet, [start, *ahead], (last, last))
    behind, first = _walk(sheet, start.reversed())
    return Arc(
        sheet, [*(node.reversed() for node in reversed(behind)), start, *ahead], (first, last)
    )


def _walk(sheet: Sheet, start: Node) -> tuple[list[Node], End]:
    nodes: list[Node] = []
    before = start
    for node in islice(sheet.curve.follow(start), MAX_STEPS):
        if end := _leaves(sheet, before, node):
            return nodes if end.node is before else [*nodes, end.node], end
        pair = np.array([before.point, node.point])
        if len(nodes) > 10 and _passes(sheet.curve, [before, node], pair, start.point, slack=0):
            return [*nodes, start], End("loop", start)
        nodes.append(node)
        if end := _fades(sheet, start, before, node):
            return nodes, end
        before = node
    # Rounding can stop a branch that was plainly on its way out.
    for index in range(1, len(nodes)):
        if end := _fades(sheet, start, nodes[index - 1], nodes[index], rest=1e3 * REST):
            return nodes[: index + 1], end
    family, value = sheet.family, before.point[-1]
    at_edge = min(value - family.low, family.high - value) < 1e-6 * family.width
    return nodes, End("range" if at_edge else "stalled", before)


def _leaves(sheet: Sheet, a: Node, b: Node) -> End | None:
    """The first switch or end of the range that the step crosses."""

    def margin(index: int, node: Node) -> float:
        return sheet.margins(node)[index]

    inside, outside = sheet.margins(a), sheet.margins(b)
    shares = {
        index: sheet.curve.share_of_zero(a, b, partial(margin, index)) if inside[index] > 0 else 0.0
        for index in np.flatnonzero(outside < 0).tolist()
    }
    if not shares:
        return None
    index = min(shares, key=shares.__getitem__)
    node = sheet.curve.between(a, b, shares[index])
    if index < len(sheet.sides):
        return End("switch", node, index)
    edge = (sheet.family.low, sheet.family.high)[index - len(sheet.sides)]
    return End("range", Node(np.append(node.point[:-1], edge), node.tangent))


def _fades(sheet: Sheet, start: Node, before: Node, node: Node, rest: float = REST) -> End | None:
    """The end, once a state is on its way to zero or infinity and the parameter is at rest."""
    if len(node.point) == 1:
        return None
    growth = node.tangent[:-1] / node.point[:-1]
    leader = abs(growth).argmax()
    decades = np.log10(abs(node.point[leader] / start.point[leader])) * np.sign(growth[leader])
    drift = abs(node.tangent[-1]) / sheet.family.stride(node.point[-1])
    if decades < 2 or decades < 60 and drift > rest:
        return None
    if drift > rest:
        # Sixty decades on, the parameter still moves, as along exp(-1/p). No limit is in sight.
        return End("stalled", node)
    still = decades >= 60 or decades > 5 and drift < 1e-4 * rest
    if growth[leader] > 0:
        return End("infinity", node) if still else None
    # What is left to go shrinks as a power of the vanishing state, which two nodes reveal.
    with np.errstate(all="ignore"):
        earlier, left = (n.tangent * n.point[leader] / n.tangent[leader] for n in (before, node))
        power = np.log(left / earlier) / np.log(node.point[leader] / before.point[leader])
    limit = node.point - left / np.where(power > 0.05, power, 1)
    limit[:-1][growth < 0.05 * growth[leader]] = 0
    limit[-1] = np.clip(limit[-1], sheet.family.low, sheet.family.high)
    # With a trickle of immigrants the branch only turns near the boundary, so go on and see.
    full = sheet.full(limit)
    closed = not sheet.system.residual(full)[full[:-1] == 0].any()
    return End("boundary", Node(limit, node.tangent)) if closed or still else None


def _passes(
    curve: Curve,
    nodes: list[Node],
    points: np.ndarray,
    target: np.ndarray,
    roughly: bool = False,
    slack: float = 0.05,
) -> bool:
    units = curve.units(target)
    offsets = (target - points) / units
    chords = offsets[:-1] - offsets[1:]
    lengths = np.maximum(np.linalg.norm(chords, axis=1), 1e-100)
    shares = (offsets[:-1] * chords).sum(axis=1) / lengths**2
    gaps = np.linalg.norm(offsets[:-1] - shares[:, None] * chords, axis=1)
    near = (abs(shares - 0.5) <= 0.5 + slack) & (gaps < 0.05 * lengths + 1e-6) & (lengths < 10)
    for index in np.flatnonzero(near):
        if roughly:
            return True
        guess = curve.between(nodes[index], nodes[index + 1], shares[index])
        offset, along = (target - guess.point) / units, guess.tangent / units
        if np.linalg.norm(offset - along * (offset @ along) / (along @ along)) < 1e-5:
            return True
    return False

"""The special points of a diagram, each once, although several branches may meet at one."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from odes.continuation.arcs import End
from odes.continuation.diagram import Point
from odes.continuation.events import Event
from odes.continuation.explore import Surveyed
from odes.continuation.family import Family, Sheet
from odes.continuation.hopf import normal_form


def bifurcations(family: Family, found: Sequence[Surveyed]) -> list[Point]:
    events = [event for surveyed in found for event in surveyed.events]
    crossings = [
        _describe(family, event) for event in events if family.holds(event.full[-1], margin=-1e-12)
    ]
    # A branch that turns where it meets another, as in a pitchfork, has no fold there.
    crossings.sort(key=lambda point: point.kind != "branch")
    unseen = [
        arrival
        for arrival in _arrivals(family, found)
        if not any(_coincide(family, arrival, other, within=1e-2) for other in crossings)
    ]
    return _distinct(family, [*crossings, *unseen, *_corners(family, found)])


def switches(family: Family, found: Sequence[Surveyed]) -> list[Point]:
    written = family.system.pieces.switches
    points = (
        _point(family, "switch", sheet.full(end.node.point), f"{written[end.switch]} changes sides")
        for sheet, end in _ends(found, "switch")
    )
    return _distinct(family, (point for point in points if family.holds(point.value)))


def _point(family: Family, kind: str, full: np.ndarray, detail: str = "") -> Point:
    return Point(kind, float(full[-1]), family.named(full), detail)


def _describe(family: Family, event: Event) -> Point:
    if event.kind != "hopf":
        return _point(family, event.kind, event.full)
    value, x = float(event.full[-1]), event.full[:-1]
    system = family.at(value)
    eigenvalues = np.linalg.eigvals(system.jacobian(x))
    turning = eigenvalues[eigenvalues.imag > 0]
    form = normal_form(system, x, turning[abs(turning.real / turning.imag).argmin()])
    return Point("hopf", value, family.named(x), form.criticality, form.period, form.coefficient)


def _ends(found: Sequence[Surveyed], reason: str) -> list[tuple[Sheet, End]]:
    return [(s.arc.sheet, end) for s in found for end in s.arc.ends if end.reason == reason]


def _arrivals(family: Family, found: Sequence[Surveyed]) -> Iterator[Point]:
    """Where a branch runs into one on the boundary, which no eigenvalue shows if that has none."""
    for sheet, end in _ends(found, "boundary"):
        full = sheet.full(end.node.point)
        if family.holds(full[-1]) and any(other.arc.covers(full) for other in found):
            yield _point(family, "branch", full)


def _corners(family: Family, found: Sequence[Surveyed]) -> Iterator[Point]:
    """Where two branches reach a switch from the same side, and both end."""
    arrivals = [
        (_point(family, "fold", sheet.full(end.node.point), "at a switch"), end.node.tangent[-1])
        for sheet, end in _ends(found, "switch")
    ]
    for (a, heading), (b, other_heading) in combinations(arrivals, 2):
        if heading * other_heading > 0 and _coincide(family, a, b):
            yield a


def _distinct(family: Family, points: Iterable[Point]) -> list[Point]:
    kept: list[Point] = []
    for point in points:
        if not any(_coincide(family, point, other) for other in kept):
            kept.append(point)
    return sorted(kept, key=lambda point: point.value)


def _coincide(family: Family, a: Point, b: Point, within: float = 1e-6) -> bool:
    """`within` is in strides of the parameter."""
    if (a.kind == "hopf") != (b.kind == "hopf"):
        return False
    if abs(a.value - b.value) > within * family.stride(a.value) + 1e-9 * abs(a.value):
        return False
    return bool(np.allclose([*a.state.values()], [*b.state.values()], rtol=1e-4, atol=0))

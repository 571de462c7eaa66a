"""Equilibria to start branches from. Each is a full point: the states, then the parameter."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from odes.analysis.polynomials import Ring
from odes.analysis.roots import faces
from odes.analysis.search import ROOT, newton, scatter
from odes.analysis.system import System
from odes.continuation.arcs import End
from odes.continuation.family import Family, Sheet

INSET = 1e-7  # A model often degenerates at the very end of a range, as at K = 0.
NUDGE = 1e-3  # of a full step


def sample_values(family: Family) -> np.ndarray:
    """Values at which to find every equilibrium. They avoid round numbers, as thresholds do not."""
    shares = np.array([*(np.arange(7) + 0.618034) / 7.3, INSET, 1 - INSET])
    values = family.low + family.width * shares
    if family.low >= 0 and family.high > 100 * family.low:
        least = max(family.low, 1e-6 * family.high)
        return np.append(values, least * (family.high / least) ** shares[:6:2])
    return values


def scattered(family: Family) -> np.ndarray:
    """Equilibria found with the parameter free too, which reaches a loop between the samples."""
    odds, low, width = sp.symbols(["range_odds'", "range_low'", "range_width'"])
    inside = {sp.Symbol(family.parameter): low + width * odds / (1 + odds)}
    system = System.of(
        [rate.xreplace(inside) for rate in family.system.expressions],
        [*family.states, odds.name],
        {**family.system.values, low.name: family.low, width.name: family.width},
    )
    possible = np.array(faces(Ring.of(system), [odds.name]), bool).reshape(-1, len(system.unknowns))
    masks = np.repeat(possible, max(8, min(200, 2000 // max(1, len(possible)))), axis=0)
    if not len(masks):
        return masks
    random = np.random.default_rng(0)
    starts = scatter(system, masks.shape, random)
    starts[:, -1] = np.exp(random.logistic(size=len(starts)))
    roots = newton(system, starts * masks)
    roots = roots[(system.error(roots) <= ROOT) & (abs(np.log(roots[:, -1])) < 12)]
    roots[:, -1] = family.low + family.width * roots[:, -1] / (1 + roots[:, -1])
    return roots


def across_switch(sheet: Sheet, end: End) -> Iterator[np.ndarray]:
    """Where a branch goes on, if it does, with the switch on its other side."""
    sides = sheet.sides.copy()
    sides[end.switch] = 1 - sides[end.switch]
    other = Sheet(sheet.family, sheet.full(end.node.point), sides)
    if start := other.start():
        for length in (NUDGE, -NUDGE):
            if node := other.curve.step(start, length):
                yield other.full(node.point)


def across_crossing(sheet: Sheet, full: np.ndarray) -> Iterator[np.ndarray]:
    """Points around a branch point, on each branch that leaves it within the face."""
    curve, point = sheet.curve, full[sheet.kept]
    units = curve.units(point)
    sizes = sheet.system.sizes(full)[sheet.rows]
    matrix = curve.linearise(point)[1] * units / np.where(sizes > 0, sizes, 1)[:, None]
    first, second = np.linalg.svd(matrix)[2][-2:]
    for angle in np.arange(0.1, 2 * np.pi, np.pi / 4):
        direction = np.cos(angle) * first + np.sin(angle) * second
        found = curve.correct(point + 10 * NUDGE * direction * units, direction / units)
        if found is not None:
            yield sheet.full(found)


def off_boundary(sheet: Sheet, full: np.ndarray) -> Iterator[np.ndarray]:
    """A point on the branch along which absent states enter, at a branch point on the boundary."""
    values, vectors = np.linalg.eig(sheet.system.jacobian(full)[:, :-1])
    mode = vectors[:, abs(values).argmin()].real
    entering = np.append(mode * ~sheet.kept[:-1], 0)
    leader = np.arange(len(full)) == abs(entering).argmax()
    if not entering.any():
        return
    entering = entering / entering[leader]
    entering[entering < 1e-12] = 0
    # An absent state has no size to go by, so try smaller ones until the parameter barely moves.
    for size in 10.0 ** np.arange(6, -13, -3):
        other = Sheet(sheet.family, full + size * entering, sheet.sides)
        found = other.curve.correct(other.seed[other.kept], 1.0 * leader[other.kept])
        if found is not None and abs(found[-1] - full[-1]) < 0.1 * sheet.family.stride(full[-1]):
            yield other.full(found)
            return

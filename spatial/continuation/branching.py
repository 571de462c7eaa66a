"""The bifurcation diagram of a problem on a mesh."""

import warnings
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from odes.continuation.branching import check_range
from odes.continuation.diagram import Branch, Diagram, Point
from odes.errors import ComputationError, InputError, ModelWarning
from spatial.continuation.equations import Equations
from spatial.continuation.tracing import Station, Tracer
from spatial.family import Family, family
from spatial.problem import Problem
from spatial.stationary import settle
from spatial.stationary.approach import scales_of
from spatial.stationary.laws import Laws
from spatial.stationary.newton import find_root, largest
from spatial.stepping import Workspace

_MAX_BRANCHES = 10
_SEEDED = (0.0, 1.0, 0.47)  # Shares of the range at which the start is run to its steady state.
_BESIDE = 0.013  # How far past a branch point the other branch is looked for.


def branch(problem: Problem | Family, parameter: str, low: float, high: float) -> Diagram:
    """Follow the steady states that the start leads to, through folds and on to collapse.

    The diagram's states are totals. `parameter` is named as for `threshold`. Only the changes of
    stability and the folds are marked, not what else happens on an unstable branch.
    """
    check_range(parameter, low, high)
    equations = Equations(family(problem, parameter), low, high)
    seeds = deque(_settled(equations))
    if not seeds:
        raise ComputationError(
            f"The start leads to no steady state at {parameter} = {low:g}, at {high:g} or midway."
        )
    scales = scales_of(np.array([largest(equations.unknowns(seed)) for seed in seeds]))
    system = equations.system(low + _SEEDED[-1] * (high - low))
    if len(Laws.of(system, system.start(), scales).weights):
        raise InputError(
            "The model conserves a total, so its steady states form no single curve. "
            f"Sweep {parameter} instead."
        )
    tracer, curves = Tracer(equations, scales), list[list[Station]]()
    while seeds and len(curves) < _MAX_BRANCHES:
        seed = seeds.popleft()
        if not any(_passes(tracer, curve, seed) for curve in curves) and (
            new := tracer.trace(seed)
        ):
            curves.append(new)
            for station in new:
                seeds.extend(
                    _beside(equations, station, scales) if station.kind == "branch" else ()
                )

    stations = [station for curve in reversed(curves) for station in curve]
    lost = [station.point[-1] for station in stations if station.kind == "lost"]
    notes = [f"A branch could not be followed past {parameter} = {value:.6g}." for value in lost]
    if seeds:
        notes.append(f"Only the first {_MAX_BRANCHES} branches were followed.")
    for note in notes:
        warnings.warn(note, ModelWarning, stacklevel=2)
    branches = [_branch(equations, curve) for curve in curves]
    return Diagram(parameter, low, high, branches, _points(tracer, stations), notes=notes)


def _settled(equations: Equations) -> Iterator[np.ndarray]:
    for share in _SEEDED:
        value = (1 - share) * equations.low + share * equations.high
        try:
            rest = settle(equations.system(value))
        except ComputationError:
            continue
        # A marginal state sits on a bifurcation, where no one curve passes.
        if rest.mode.stability != "marginal" or share == _SEEDED[-1]:
            yield equations.point(rest.y, value)


def _beside(equations: Equations, station: Station, scales: np.ndarray) -> Iterator[np.ndarray]:
    """On each side of a branch point: the nearest steady state, and the one it gives way to."""
    y = equations.unknowns(station.point)
    for side in (-_BESIDE, _BESIDE):
        value = station.point[-1] + side * (equations.high - equations.low)
        if equations.low < value < equations.high:
            system = equations.system(value)
            root = find_root(Workspace(system), y, scales, Laws.of(system, y, scales), None)
            if root is not None:
                yield equations.point(root, value)
            try:
                yield equations.point(settle(system, y if root is None else root).y, value)
            except ComputationError:
                continue


def _passes(tracer: Tracer, curve: list[Station], seed: np.ndarray) -> bool:
    """Whether the seed lies on the curve: at its value, Newton's method leads from one to it."""
    normal, units = np.zeros(len(seed)), tracer.units(seed)
    normal[-1] = 1
    for a, b in pairwise(station.point for station in curve):
        if min(a[-1], b[-1]) <= seed[-1] <= max(a[-1], b[-1]) and a[-1] != b[-1]:
            guess = a + (b - a) * (seed[-1] - a[-1]) / (b[-1] - a[-1])
            if np.linalg.norm((guess - seed) / units) < 0.5:
                point = tracer.curve.correct(guess, normal)
                if point is None or np.linalg.norm((point - seed) / units) < 1e-4:
                    return True
    return False


def _branch(equations: Equations, curve: list[Station]) -> Branch:
    totals = [equations.totals(station.point) for station in curve]
    return Branch(
        np.array([station.point[-1] for station in curve]),
        {name: np.array([each[name] for each in totals]) for name in totals[0]},
        [station.stability for station in curve],
    )


def _points(tracer: Tracer, stations: list[Station]) -> list[Point]:
    """Each once. A curve that turns back where it meets another does so at a branch point."""
    kept: list[Station] = []
    for kind in ("branch", "hopf", "fold"):
        for station in (each for each in stations if each.kind == kind):
            gaps = [
                np.abs(other.point - station.point) / tracer.units(other.point) for other in kept
            ]
            if not any(gap[-1] < 1e-3 and np.linalg.norm(gap) < 0.05 for gap in gaps):
                kept.append(station)
    return [
        Point(
            each.kind,
            float(each.point[-1]),
            tracer.equations.totals(each.point),
            period=each.period,
        )
        for each in sorted(kept, key=lambda station: station.point[-1])
    ]

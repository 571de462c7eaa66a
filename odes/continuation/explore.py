"""Every branch that can be reached: from seeds, and onwards from each crossing and switch."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from odes.analysis.roots import find_roots
from odes.continuation import seeds
from odes.continuation.arcs import Arc, trace
from odes.continuation.events import Event, survey
from odes.continuation.family import Family, Sheet
from odes.errors import ComputationError

MAX_ARCS = 1000
STARTS = 100  # on a face. Few will do, since one equilibrium at any value gives its whole branch.


@dataclass(frozen=True)
class Surveyed:
    arc: Arc
    stability: list[str]
    events: list[Event]


@dataclass
class Exploration:
    family: Family
    found: list[Surveyed] = field(default_factory=list)
    exhaustive: bool = True  # at the sampled values
    continuum: bool = False

    def visit(self, points: Iterable[np.ndarray], scattered: bool = False) -> None:
        """Trace the branch through each point that is on none so far, and those it leads to."""
        for point in points:
            waiting = self._trace(point, scattered)
            while waiting:
                waiting += self._trace(waiting.pop())

    def _trace(self, seed: np.ndarray, scattered: bool = False) -> list[np.ndarray]:
        family = self.family
        if (seed[:-1] < 0).any() or not family.low < seed[-1] < family.high:
            return []
        if self._known(seed, roughly=scattered) or not family.system.error(seed) < 1e-10:
            return []
        sheet = Sheet.through(family, seed)
        start = sheet.start()
        # A scattered point far down a known branch's way to zero or infinity is nothing new.
        if start is None or scattered and start.tangent[-1] < 1e-4 * family.stride(seed[-1]):
            return []
        arc = trace(sheet, start)
        # A seed beyond the last node of a known branch leads back onto it.
        swiftest = max(arc.nodes[1:-1], key=lambda node: abs(node.tangent[-1]), default=None)
        if swiftest is None or self._known(sheet.full(swiftest.point)):
            return []
        if len(self.found) == MAX_ARCS:
            raise ComputationError(f"There are over {MAX_ARCS:,} branches. Take a narrower range.")
        self.found.append(Surveyed(arc, *survey(arc)))
        return _onward(self.found[-1])

    def _known(self, point: np.ndarray, roughly: bool = False) -> bool:
        return any(other.arc.covers(point, roughly) for other in self.found)


def explore(family: Family) -> Exploration:
    exploration = Exploration(family)
    for value in seeds.sample_values(family):
        roots = find_roots(family.at(value), starts=STARTS)
        exploration.exhaustive &= roots.exhaustive
        exploration.continuum |= bool(roots.continua)
        exploration.visit(np.append(x, value) for x in roots.points)
    exploration.visit(seeds.scattered(family), scattered=True)
    return exploration


def _onward(surveyed: Surveyed) -> list[np.ndarray]:
    sheet = surveyed.arc.sheet
    points: list[np.ndarray] = []
    for end in surveyed.arc.ends:
        if end.reason == "switch":
            points += seeds.across_switch(sheet, end)
    for event in surveyed.events:
        if event.kind == "branch":
            leave = seeds.across_crossing if event.inside else seeds.off_boundary
            points += leave(sheet, event.full)
    return points

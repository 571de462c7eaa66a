"""The stable cycles over a range: found beside repelling equilibria, then followed both ways."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from odes.analysis.system import System
from odes.continuation.arcs import Arc
from odes.continuation.diagram import Cycle
from odes.continuation.family import Family
from odes.continuation.hopf import normal_form
from odes.continuation.orbits import Allowance, Orbit, find_orbit

GRID = 21


@dataclass
class CycleSearch:
    """`orbits` holds those found at each of the `values`; `missed`, where a search found none."""

    family: Family
    values: list[float]
    orbits: dict[float, list[Orbit]] = field(default_factory=lambda: defaultdict(list))
    missed: set[float] = field(default_factory=set)
    allowance: Allowance = field(default_factory=Allowance)

    @property
    def cycles(self) -> list[Cycle]:
        named = self.family.named
        return [
            Cycle(value, orbit.period, named(orbit.path.min(axis=0)), named(orbit.path.max(axis=0)))
            for value in self.values
            for orbit in self.orbits[value]
        ]

    def look_around(self, x: np.ndarray, value: float) -> None:
        if any(_surrounds(orbit, x) for orbit in self.orbits[value]):
            return
        system = self.family.at(value)
        for start, period in _departures(system, x):
            orbit = find_orbit(system, start, period, self.allowance)
            if orbit is None:
                self.missed.add(value)
            elif _add(self.orbits[value], orbit):
                index = self.values.index(value)
                self._follow(orbit, self.values[index + 1 :])
                self._follow(orbit, self.values[:index][::-1])

    def _follow(self, orbit: Orbit, values: list[float]) -> None:
        """A cycle may live on where the equilibrium inside it is stable."""
        for value in values:
            system = self.family.at(value)
            found = find_orbit(system, _amid(orbit), orbit.period, self.allowance, near=True)
            if found is None or not _add(self.orbits[value], found):
                return
            orbit = found


def search_cycles(family: Family, arcs: Sequence[Arc], hopf_values: Sequence[float]) -> CycleSearch:
    search = CycleSearch(family, _grid(family, hopf_values))
    # The likeliest places come first, in case failures use up the allowance.
    nearest = sorted(search.values, key=lambda v: min((abs(v - h) for h in hopf_values), default=0))
    fullest = sorted(arcs, key=lambda arc: -arc.sheet.kept.sum())
    for value in nearest:
        for arc in fullest:
            for full in arc.at(value):
                search.look_around(full[:-1], value)
    return search


def _grid(family: Family, hopf_values: Sequence[float]) -> list[float]:
    """Even over the range, and closer beside each Hopf point, where a cycle grows fastest."""
    hopf = np.sort(hopf_values)
    strides = family.stride if family.low > 0 else lambda _: family.width / 100
    beside = [value + by * strides(value) for value in hopf for by in (-1.5, -0.4, 0.4, 1.5)]
    even = np.linspace(family.low, family.high, GRID)
    values = np.unique([*even, *beside, *(hopf[1:] + hopf[:-1]) / 2])
    return values[(family.low <= values) & (values <= family.high)].tolist()


def _departures(system: System, x: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
    """A start and a time scale from which to look, if two or more modes lead away from x."""
    matrix = system.jacobian(x)
    if not np.isfinite(matrix).all():
        return
    values, modes = np.linalg.eig(matrix)
    growing = values.real > 1e-9 * abs(values)
    if (turning := growing & (values.imag > 0)).any():
        form = normal_form(system, x, values[turning][values[turning].real.argmax()])
        # The normal form knows the size of a young cycle, to which a run would only creep.
        radius = np.inf
        if form.coefficient < 0:
            radius = np.sqrt(-form.eigenvalue.real / (form.eigenvalue.imag * form.coefficient))
        yield _displaced(x, form.mode.real, 2 * radius), form.period
    elif (within := growing & ~modes[x == 0].any(axis=0)).sum() >= 2:
        direction = modes[:, within].real @ np.linspace(1, 0.3, within.sum())
        yield _displaced(x, direction, np.inf), 2 * np.pi / abs(values[within]).max()


def _displaced(x: np.ndarray, direction: np.ndarray, distance: float) -> np.ndarray:
    """No further than changes a state by half."""
    relative = abs(direction[x > 0] / x[x > 0]).max(initial=0)
    limit = 0.5 / relative if relative else 0.1 if np.isinf(distance) else distance
    return x + min(distance, limit) * direction


def _amid(orbit: Orbit) -> np.ndarray:
    """A point of the orbit at which no state is unusually small."""
    sizes = abs(orbit.path) / np.maximum(abs(orbit.path).max(axis=0), 1e-300)
    return orbit.path[sizes[:, orbit.path.any(axis=0)].min(axis=1).argmax()]


def _add(orbits: list[Orbit], new: Orbit) -> bool:
    for orbit in orbits:
        if np.allclose(orbit.path.max(axis=0), new.path.max(axis=0), rtol=1e-2, atol=0):
            return False
    orbits.append(new)
    return True


def _surrounds(orbit: Orbit, x: np.ndarray) -> bool:
    low, high = orbit.path.min(axis=0), orbit.path.max(axis=0)
    return bool(((low - 1e-6 * abs(low) <= x) & (x <= high + 1e-6 * abs(high))).all())

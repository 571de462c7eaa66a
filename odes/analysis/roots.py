"""Every non-negative root of a system, face by face of the orthant, with no starting guess."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from odes.analysis.elimination import WORK_OF_A_PIECE, Budget, Unsolved, positive_roots
from odes.analysis.polynomials import Face, Ring
from odes.analysis.search import free_directions, search
from odes.analysis.system import System
from odes.errors import ComputationError

MAX_FACES = 4096


@dataclass(frozen=True)
class Family:
    """Roots that are not isolated: samples of them, all on one face."""

    samples: np.ndarray
    dimension: int


@dataclass(frozen=True)
class Roots:
    """`exhaustive` means that elimination accounted for every face, so that no root is missing."""

    points: list[np.ndarray]
    continua: list[Family]
    exhaustive: bool


def find_roots(system: System, positive: Collection[str] = (), starts: int = 600) -> Roots:
    """The roots at which the unknowns are zero or more, and those named `positive` are not zero.

    A face that elimination cannot solve is searched from that many `starts`.
    """
    ring, budget = Ring.of(system), Budget()
    points: list[np.ndarray] = []
    unsolved = []
    for face in faces(ring, positive):
        try:
            points += _exact_roots(ring, face, budget)
        except Unsolved:
            unsolved.append(face)
    continua = []
    if unsolved:
        known = np.reshape(points, (-1, len(system.unknowns)))
        isolated, samples = search(system, unsolved, known, starts)
        points += list(isolated)
        continua = _families(system, samples)
    points.sort(key=listing_order)
    return Roots(points, continua, exhaustive=not unsolved)


def listing_order(x: np.ndarray) -> tuple:
    """Face by face, those with the fewest states present first."""
    return np.count_nonzero(x), tuple(x == 0), tuple(x)


def faces(ring: Ring, positive: Collection[str] = ()) -> list[Face]:
    """Which unknowns are present, for each face that the signs of the terms do not rule out."""
    names = ring.system.unknowns
    equations = [
        (np.array(p.monoms(), dtype=int) > 0, np.array([c > 0 for c in p.coeffs()]))
        for p in ring.smooth_numerators()
        if not p.is_zero()
    ]

    def cannot_vanish(uses: np.ndarray, gains: np.ndarray, face: Face) -> bool:
        alive = ~(uses[:, : len(face)] & ~np.array(face)).any(axis=1)
        certain = alive & ~uses[:, len(face) :].any(axis=1)
        return bool(certain.any()) and len(set(gains[alive])) == 1

    def extend(start: Face) -> Iterator[Face]:
        if len(start) == len(names):
            yield start
            return
        for present in (True,) if names[len(start)] in positive else (False, True):
            face = (*start, present)
            if not any(cannot_vanish(*equation, face) for equation in equations):
                yield from extend(face)

    result = []
    for face in extend(()):
        result.append(face)
        if len(result) > MAX_FACES:
            raise ComputationError(
                f"The {len(names)} states can be present or absent in more than {MAX_FACES:,} "
                "ways, too many to search. Run the model to see where it settles, or use fewer."
            )
    return result


def _exact_roots(ring: Ring, face: Face, budget: Budget) -> list[np.ndarray]:
    present = [index for index, is_present in enumerate(face) if is_present]
    candidates = [] if present else [np.zeros(len(face))]
    for polynomials in ring.numerators(face) if present else ():
        budget.spend(WORK_OF_A_PIECE)
        for values in positive_roots(polynomials, present, budget):
            x = np.zeros(len(face))
            x[present] = values
            x **= ring.orders
            if not any(np.allclose(x, other, rtol=1e-14, atol=0) for other in candidates):
                candidates.append(x)
    # A candidate may lie on the wrong side of a switch, or fail an equation that was left out.
    return [x for x in candidates if ring.system.error(x) < 1e-12]


def _families(system: System, samples: np.ndarray) -> list[Family]:
    """One family a face, leaving out those that are only the edge of a larger one."""
    families = {}
    for face in np.unique(samples > 0, axis=0):
        on_face = samples[((samples > 0) == face).all(axis=1)]
        dimension = int(np.median(free_directions(system, on_face)[0]))
        families[frozenset(np.flatnonzero(face))] = Family(on_face, dimension)
    return [
        family
        for face, family in families.items()
        if not any(
            face < larger and other.dimension - family.dimension == len(larger - face)
            for larger, other in families.items()
        )
    ]

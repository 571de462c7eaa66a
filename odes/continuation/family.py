"""A model's rates with one parameter set free, and their smooth parts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from odes.analysis.system import System
from odes.continuation.arclength import Curve, Node
from odes.expressions import functions as fn


@dataclass(frozen=True, eq=False)
class Family:
    """The unknowns of `system` are the states and then the parameter."""

    system: System
    low: float
    high: float

    @property
    def states(self) -> tuple[str, ...]:
        return self.system.unknowns[:-1]

    @property
    def parameter(self) -> str:
        return self.system.unknowns[-1]

    @property
    def width(self) -> float:
        return self.high - self.low

    def holds(self, value: float, margin: float = 1e-9) -> bool:
        """Whether the value is inside the range, by this share of its width."""
        return min(value - self.low, self.high - value) > margin * self.width

    def at(self, value: float) -> System:
        values = {**self.system.values, self.parameter: value}
        return System.of(self.system.expressions, self.states, values)

    def stride(self, value: float) -> float:
        """A full step in the parameter: shorter near zero, since a range may span decades."""
        return min(self.width / 100, 0.25 * abs(value) + 1e-6 * self.width)

    def named(self, full: np.ndarray) -> dict[str, float]:
        return dict(zip(self.states, full.tolist(), strict=False))


@dataclass(frozen=True, eq=False)
class Sheet:
    """One face of the orthant with every switch held to one side, where a branch is smooth.

    The points of its curve hold only the states that are present, and the parameter. `seed` is a
    full point on it, which fixes the face and the sizes of the states.
    """

    family: Family
    seed: np.ndarray
    sides: np.ndarray

    @classmethod
    def through(cls, family: Family, seed: np.ndarray) -> "Sheet":
        return cls(family, seed, family.system.sides(seed))

    @cached_property
    def system(self) -> System:
        return self.family.system.held(self.sides)

    @cached_property
    def kept(self) -> np.ndarray:
        """Which coordinates of a full point the curve has."""
        return np.append(self.seed[:-1] != 0, True)

    @cached_property
    def rows(self) -> np.ndarray:
        """Which rates define the curve: as a rule, those of the states that are present."""
        present = self.kept[:-1]
        matrix = self.system.jacobian(self.seed)[:, self.kept] * self._units(self.seed[self.kept])
        if not (present.any() and matrix[~present].any() and np.isfinite(matrix).all()):
            return present
        from scipy.linalg import qr

        # An absent state's rate is a constraint here, so take the most independent rates of all.
        matrix /= np.maximum(abs(matrix).max(axis=1, keepdims=True), 1e-300)
        order = qr(matrix.T, mode="r", pivoting=True)[1]
        return np.isin(np.arange(len(present)), order[: present.sum()])

    @cached_property
    def curve(self) -> Curve:
        return Curve(self._linearise, self._units)

    def full(self, point: np.ndarray) -> np.ndarray:
        result = np.zeros((*point.shape[:-1], len(self.kept)))
        result[..., self.kept] = point
        return result

    def start(self) -> Node | None:
        """The seed as a node; None unless a single curve of equilibria runs through it."""
        point = self.seed[self.kept]
        units = self._units(point)
        matrix = self._linearise(point)[1] * units
        rows = abs(matrix).max(axis=1, keepdims=True)
        if not (np.isfinite(rows) & (rows > 0)).all():
            return None
        _, strengths, directions = np.linalg.svd(matrix / rows)
        node = self.curve.node(point, directions[-1] * units)
        if node is None or (strengths < 1e-13).any():
            return None
        # The other rates must stay zero along it.
        leak = self.system.jacobian(self.seed)[~self.rows][:, self.kept]
        if (abs(leak @ node.tangent) > 1e-8 * abs(leak) @ units).any():
            return None
        return node if node.tangent[-1] >= 0 else node.reversed()

    def margins(self, node: Node) -> np.ndarray:
        """Positive inside the sheet: one for each switch, and then the two ends of the range."""
        gaps = self._gaps.evaluate(self.full(node.point)) * self._inward
        value = node.point[-1]
        return np.append(gaps, [value - self.family.low, self.family.high - value])

    @cached_property
    def _gaps(self) -> System:
        return self.system.alike(self.family.system.pieces.gaps)

    @cached_property
    def _inward(self) -> np.ndarray:
        has_sides = [not isinstance(test, fn.equal) for test in self.family.system.pieces.tests]
        return (2 * self.sides - 1) * has_sides

    def _linearise(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        full, rows = self.full(point), self.rows
        return self.system.residual(full)[rows], self.system.jacobian(full)[rows][:, self.kept]

    def _units(self, point: np.ndarray) -> np.ndarray:
        """Steps in a state are relative, so it never passes zero; longer on the way to 0 or inf."""
        size = abs(point[:-1])
        ratio = size / abs(self.seed[self.kept][:-1])
        remote = 1 - 1 / (1 + 1e-3 * (ratio + 1 / np.maximum(ratio, 1e-200)))
        return np.append(size * (0.1 + 0.5 * remote), self.family.stride(point[-1]))

"""A bifurcation diagram: what continuation finds, with or without a mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from odes.display import html_table, spell, spell_state

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOUNS = {"fold": "Fold", "hopf": "Hopf point", "branch": "Branch point", "switch": "Switch"}
_LISTED = 12


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria: the parameter's values, and the states and stability at each."""

    values: np.ndarray
    states: Mapping[str, np.ndarray]
    stability: Sequence[str]


@dataclass(frozen=True)
class Point:
    """`kind` is fold, hopf, branch or switch.

    A Hopf point's `detail` is supercritical, subcritical or degenerate, by the sign of its first
    Lyapunov coefficient, and its `period` is that of the cycles born there.
    """

    kind: str
    value: float
    state: Mapping[str, float]
    detail: str = ""
    period: float | None = None
    lyapunov_coefficient: float | None = None


@dataclass(frozen=True)
class Cycle:
    """A stable periodic orbit at one value of the parameter."""

    value: float
    period: float
    minimum: Mapping[str, float]
    maximum: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Diagram:
    """`points` are the bifurcations; `switches`, where a `min` or the like changes sides."""

    parameter: str
    low: float
    high: float
    branches: Sequence[Branch]
    points: Sequence[Point]
    switches: Sequence[Point] = ()
    cycles: Sequence[Cycle] = ()
    notes: Sequence[str] = ()

    @property
    def states(self) -> list[str]:
        return [*self.branches[0].states] if self.branches else []

    def summary(self) -> list[str]:
        span = f"for {self.parameter} from {spell(self.low)} to {spell(self.high)}"
        if not self.branches:
            return [f"No branch of non-negative equilibria was found {span}.", *self.notes]
        branches = f"{len(self.branches)} branch{'es' * (len(self.branches) != 1)}"
        points = f"{len(self.points) or 'no'} bifurcation{'s' * (len(self.points) != 1)}"
        lines = [f"{branches} of equilibria and {points} {span}."]
        if len(self.points) <= _LISTED:
            lines += [self._sentence(point) for point in self.points]
        if self.cycles:
            values, periods = zip(*((c.value, c.period) for c in self.cycles), strict=True)
            lines.append(
                f"Stable cycles were found for {self.parameter} from {spell(min(values), 4)} to "
                f"{spell(max(values), 4)}, with periods from {spell(min(periods), 4)} to "
                f"{spell(max(periods), 4)}."
            )
        return [*lines, *self.notes]

    def table(self) -> tuple[list[str], list[list]]:
        """Column names, and a row for each bifurcation and switch."""
        points = sorted([*self.points, *self.switches], key=lambda point: point.value)
        rows = [[p.kind, p.value, *p.state.values(), p.detail] for p in points]
        return ["kind", self.parameter, *self.states, "detail"], rows

    def plot(self) -> "Figure":
        """Each state against the parameter: stable solid, unstable dashed, marginal dotted."""
        from odes.continuation.figure import draw

        return draw(self)

    def _sentence(self, point: Point) -> str:
        detail = f" ({point.detail})" if point.detail else ""
        place = f"{self.parameter} = {spell(point.value, 9)}"
        return f"{_NOUNS[point.kind]}{detail} at {place}, where {spell_state(point.state)}."

    def _repr_html_(self) -> str:
        return html_table(self.summary(), *self.table())

"""Sustained yield and rent against effort, and the efforts that managers steer by."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from odes.display import html_table
from odes.errors import InputError
from odes.expressions import plain_name
from odes.optimal.sustained import Settler, with_start
from odes.optimal.task import Task, named, pose
from odes.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CATCH, _RENT = 0, 1
_CURVE_POINTS, _ZOOM_POINTS, _ZOOMS = 201, 17, 9


@dataclass(frozen=True)
class ReferencePoint:
    effort: float
    catch: float
    rent: float | None
    state: dict[str, float]


@dataclass(frozen=True)
class ReferencePoints:
    """A point is None where the fishery has none, as a stock with a refuge has no collapse."""

    name: str  # of the effort
    maximum_sustainable_yield: ReferencePoint | None
    maximum_rent: ReferencePoint | None
    open_access: ReferencePoint | None  # where rent falls to zero
    collapse: ReferencePoint | None  # where the sustained yield ends
    efforts: np.ndarray
    catch: np.ndarray
    rent: np.ndarray | None
    stable: np.ndarray  # False where the stock cycles about its steady state

    @property
    def points(self) -> dict[str, ReferencePoint]:
        names = ("maximum_sustainable_yield", "maximum_rent", "open_access", "collapse")
        return {name: point for name in names if (point := getattr(self, name))}

    def table(self) -> tuple[list[str], list[list[str | float]]]:
        rows: list[list[str | float]] = [
            [name.replace("_", " "), at.effort, at.catch, "" if at.rent is None else at.rent]
            for name, at in self.points.items()
        ]
        return ["point", self.name, "yield", "rent"], rows

    def plot(self) -> "Figure":
        from odes.optimal.figures import reference_figure

        return reference_figure(self)

    def _repr_html_(self) -> str:
        return html_table([], *self.table())


def reference_points(
    problem: Problem, effort: str = "E", catch: str | None = None, rent: str | None = None
) -> ReferencePoints:
    """Follow the steady state as `effort` rises from zero.

    `catch` and `rent` are outputs or formulas. By default they are the outputs of those names;
    a model with no `catch` has the catch that the effort takes out of its equations.
    """
    effort = plain_name(effort)
    bounds = {effort: (0, np.inf)}
    task = pose(with_start(problem, effort, bounds), effort, bounds)
    if not task.autonomous:
        raise InputError("The equations change with time, so there are no reference points.")
    curve = _Curve(task, _formulas(task, catch, rent))
    scan = curve.sample(np.append(0, (task.present[0] or 1) * np.geomspace(1e-9, 1e9, 109)))
    if not abs(scan.values[0, _CATCH]) < scan.values[1, _CATCH] / 2:
        raise InputError(
            f"'{effort}' does not act as an effort, with no yield at zero and some just above, "
            "so there are no reference points."
        )

    def ends(samples: _Samples) -> np.ndarray:
        return (samples.efforts > 0) & ~(samples.values[:, _CATCH] > 0)

    collapse = curve.first(scan, ends)
    if collapse is not None:  # The scan is too coarse to tell two humps apart.
        scan = curve.sample(np.union1d(scan.efforts, np.linspace(0, collapse.effort, 101)))
        scan = scan.part(scan.efforts <= collapse.effort)
    most_catch = curve.peak(scan, _CATCH, collapse)
    most_rent = curve.peak(scan, _RENT, collapse) if curve.has_rent else None
    open_access = None
    if most_rent is not None:
        beyond = most_rent.effort
        losing = curve.first(scan, lambda s: (s.efforts > beyond) & ~(s.values[:, _RENT] > 0))
        open_access = losing or collapse

    marked = [point.effort for point in (most_catch, most_rent, open_access) if point]
    reach = 1.05 * collapse.effort if collapse else 2 * max(marked, default=task.present[0] or 1)
    drawn = curve.sample(np.linspace(0, reach, _CURVE_POINTS))
    return ReferencePoints(
        effort,
        most_catch,
        most_rent,
        open_access,
        collapse,
        drawn.efforts,
        drawn.values[:, _CATCH],
        drawn.values[:, _RENT] if curve.has_rent else None,
        drawn.stable,
    )


def _formulas(task: Task, catch: str | None, rent: str | None) -> list[sp.Expr]:
    """The catch, and then the rent if there is one."""
    model = task.problem.model

    def formula(text: str | None, *usual: str) -> sp.Expr | None:
        text = text or next((name for name in usual if name in model.outputs), None)
        return None if text is None else task.problem.write_out(model.expression(text, usual[0]))

    taken = formula(catch, "catch", "yield", "harvest")
    if taken is None:
        unfished = {sp.Symbol(task.controls[0]): sp.S.Zero}
        taken = sp.Add(*(rate.xreplace(unfished) - rate for rate in task.rates))
    earned = formula(rent, "rent", "profit")
    formulas = [taken] if earned is None else [taken, earned]
    if any(each.has(*map(sp.Symbol, task.clock)) for each in formulas):
        raise InputError(
            "The catch or the rent changes with time, so there are no reference points."
        )
    return formulas


@dataclass(frozen=True)
class _Samples:
    efforts: np.ndarray
    states: np.ndarray
    values: np.ndarray  # catch and rent; nan where there is no steady state
    stable: np.ndarray

    def part(self, rows: np.ndarray) -> "_Samples":
        return _Samples(self.efforts[rows], self.states[rows], self.values[rows], self.stable[rows])


class _Curve:
    """Points are closed in on by sampling, which a kink or a fold does not disturb."""

    def __init__(self, task: Task, formulas: list[sp.Expr]) -> None:
        self.task, self.has_rent = task, len(formulas) > 1
        self._settle, self._values = Settler(task), task.batch(formulas)

    def sample(self, efforts: np.ndarray, near: np.ndarray | None = None) -> _Samples:
        settled = self._settle(efforts[:, None], near)
        values = self._values(np.column_stack([settled.states, efforts]))
        values[~settled.steady] = np.nan
        return _Samples(
            efforts, settled.states, values + 0.0, settled.growth <= 1e-9 * settled.pace
        )

    def first(
        self, samples: _Samples, holds: Callable[[_Samples], np.ndarray]
    ) -> ReferencePoint | None:
        """The last effort before a condition first holds."""
        if not holds(samples).any():
            return None
        for _ in range(_ZOOMS):
            index = max(self._first_index(holds(samples)), 1)
            samples = self._between(samples, index - 1, index)
        return self._point(samples, max(self._first_index(holds(samples)) - 1, 0))

    def peak(
        self, samples: _Samples, column: int, end: ReferencePoint | None
    ) -> ReferencePoint | None:
        def heights(samples: _Samples) -> np.ndarray:
            return np.nan_to_num(samples.values[:, column], nan=-np.inf)

        values = heights(samples)
        levelling = end is None and values[-1] >= (1 - 1e-9) * values.max()
        if levelling or values.max() <= 0:
            return None
        for _ in range(_ZOOMS):
            index = int(heights(samples).argmax())
            samples = self._between(samples, max(index - 1, 0), index + 1)
        return self._point(samples, int(heights(samples).argmax()))

    @staticmethod
    def _first_index(mask: np.ndarray) -> int:
        return int(mask.argmax()) if mask.any() else len(mask) - 1

    def _between(self, samples: _Samples, left: int, right: int) -> _Samples:
        ends = samples.efforts[[left, min(right, len(samples.efforts) - 1)]]
        return self.sample(np.linspace(ends[0], ends[1], _ZOOM_POINTS), samples.states[left])

    def _point(self, samples: _Samples, index: int) -> ReferencePoint:
        catch, *rent = map(float, samples.values[index])
        state = named(self.task.states, samples.states[index])
        return ReferencePoint(
            float(samples.efforts[index]), catch, rent[0] if rent else None, state
        )

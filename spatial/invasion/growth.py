"""The rate at which a rare stock grows."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from odes.display import html_table
from odes.errors import ModelWarning
from spatial.invasion.condition import Condition, sufficient_condition
from spatial.invasion.floquet import floquet
from spatial.invasion.rarity import Rarity
from spatial.invasion.seasons import find_period
from spatial.linear import Linearisation, leading_mode
from spatial.problem import Problem
from spatial.stepping import choose, plan
from spatial.stepping.course import Course
from spatial.system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Persistence:
    """A rare stock grows as exp(growth_rate * t), in the shape of `fields`.

    The shape's peak is 1 in the best body of water and in every other where the stock grows.
    `error` is the doubt in the rate, the mesh's own error aside.
    """

    problem: Problem
    growth_rate: float
    error: float
    fields: dict[str, np.ndarray]
    bodies: list[float]  # the growth rate in each body of water, largest first
    period: float | None  # of the seasons, if the rate is Floquet's
    condition: Condition | None

    @property
    def persists(self) -> bool:
        return self.growth_rate > self.error

    def plot(self) -> "Figure":
        from meshes.plot import maps

        title = "Where recovery starts" if self.persists else "Where the stock lasts longest"
        return maps(self.problem.mesh, self.fields, self.problem.shares, title=title)

    def __repr__(self) -> str:
        return f"<Persistence: growth rate {self.growth_rate:.6g}, persists = {self.persists}>"

    def _repr_html_(self) -> str:
        caption = "The stock persists" if self.persists else "The stock does not grow from rarity"
        return html_table([caption], ["body", "growth rate"], list(enumerate(self.bodies, 1)))


def persistence(
    problem: Problem, species: str | Sequence[str] | None = None, period: float | None = None
) -> Persistence:
    """The principal eigenvalue at the empty state, or Floquet's exponent if there are seasons.

    With `species`, only those states are rare, and they invade the steady state of the others.
    `period` is needed where it cannot be read from sin, cos and mod in the formulas.
    """
    rarity = Rarity.of(System(problem), species)
    if rarity.seasonal:
        period = find_period(rarity, period)
        course = plan(rarity.full, period)
        times = _moments(course)
        rarity.check(times[:: len(times) // 32])
        rates, errors, shape = _seasonal(rarity, course)
    else:
        period, times = None, np.zeros(1)
        rarity.check(times if rarity.full.autonomous else [0, *np.geomspace(1e-2, 1e3, 31)])
        rates, errors, shape = _constant(rarity)

    best, bodies = int(rates.argmax()), problem.mesh.bodies
    if errors[best] > 1e-3 * abs(rates[best]) + 1e-5 / (period or 1):
        message = f"The growth rate is uncertain by {errors[best]:.1e}: many modes grow as fast."
        warnings.warn(message, ModelWarning, stacklevel=2)
    peaks = np.zeros(len(rates))
    np.maximum.at(peaks, bodies, shape.max(axis=1))
    shown = (rates >= min(rates[best] - errors[best], 0)) & (peaks > 0)
    shape = shape * np.divide(1, peaks, out=np.zeros_like(peaks), where=shown)[bodies, None]
    return Persistence(
        problem,
        float(rates[best]),
        float(errors[best]),
        dict(zip(rarity.names, shape.T[rarity.rare], strict=True)),
        rates.tolist(),
        period,
        sufficient_condition(rarity, times),
    )


def _constant(rarity: Rarity) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    system, bodies = rarity.linear, rarity.full.mesh.bodies
    linear = Linearisation.at(choose(system), rarity.background, np.ones(len(rarity.rare)))
    modes = [
        leading_mode(linear.within(np.outer(bodies == body, rarity.rare)))
        for body in range(bodies.max() + 1)
    ]
    rates, errors = np.array([(mode.rate.real, mode.error) for mode in modes]).T
    return rates, errors, np.abs(sum(mode.shape for mode in modes))


def _seasonal(rarity: Rarity, course: Course) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    system, bodies = rarity.linear, rarity.full.mesh.bodies
    if any(system.transports[index].moves for index in np.flatnonzero(rarity.rare)):
        return floquet(rarity, course, bodies)
    by_cell, errors, shape = floquet(rarity, course, np.arange(system.mesh.size))
    rates = np.full(bodies.max() + 1, -np.inf)
    np.maximum.at(rates, bodies, by_cell)
    leading = by_cell >= rates[bodies] - errors
    return rates, np.full_like(rates, errors[leading].max()), shape * leading[:, None]


def _moments(course: Course) -> np.ndarray:
    """Times that sample a period closely, and miss none of its short events."""
    ends = [time for *_, first, last in course.pieces for time in (first, last)]
    return np.unique([*np.linspace(0, course.end, 240, endpoint=False), *ends, *course.landmarks])

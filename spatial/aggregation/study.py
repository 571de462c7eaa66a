"""The aggregated ODE, and how fast the spatial model approaches it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from odes.display import html_table, spell_state
from odes.errors import InputError
from odes.schedule import output_times
from spatial.aggregation.form import own_parameters
from spatial.aggregation.movement import resting_profiles, slowest_diffusivity, sped_up
from spatial.aggregation.totals import Totals
from spatial.problem import Problem
from spatial.result import Frame
from spatial.simulation import simulate
from spatial.system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Parameters = dict[str, float | np.ndarray]
_MARGIN, _LOOSEST, _TIGHTEST = 100, 1e-5, 1e-9  # The gap must be this many times the time error.


@dataclass(frozen=True, eq=False)
class Body:
    """One body of water. With these `parameters`, if any, its totals obey the model's equations.

    A parameter that changes in time has a value for each output time.
    """

    measure: float
    series: dict[str, np.ndarray]
    parameters: Parameters | None


@dataclass(frozen=True, eq=False, repr=False)
class Aggregation:
    """`error` has, for each `diffusion`, the largest gap between the spatial model's densities and
    the aggregated ones at outputs after the first, as a share of the largest aggregated density.
    """

    times: np.ndarray
    bodies: list[Body]  # largest first
    profiles: dict[str, np.ndarray]  # each state's resting density, with mean 1 in each body
    diffusion: list[float]
    error: list[float]

    @property
    def series(self) -> dict[str, np.ndarray]:
        """Each state's and output's total over the whole habitat."""
        names = self.bodies[0].series
        return {name: np.sum([body.series[name] for body in self.bodies], axis=0) for name in names}

    @property
    def parameters(self) -> Parameters | None:
        """Those of the habitat's one body of water; None if it has several."""
        return self.bodies[0].parameters if len(self.bodies) == 1 else None

    @property
    def order(self) -> float | None:
        """In epsilon = 1 / diffusion, between the two fastest runs that have a gap to measure."""
        runs = dict(zip(self.diffusion, self.error, strict=True))
        fastest = sorted(each for each, gap in runs.items() if gap > 10 * _TIGHTEST)[-2:]
        if len(fastest) < 2:
            return None
        slow, fast = fastest
        return float(np.log(runs[slow] / runs[fast]) / np.log(fast / slow))

    def plot(self) -> "Figure":
        from matplotlib.figure import Figure

        figure = Figure(figsize=(5, 3.8), layout="constrained")
        axes = figure.subplots()
        by_speed = np.argsort(self.diffusion)
        epsilon = 1 / np.array(self.diffusion)[by_speed]
        error = np.maximum(self.error, 1e-16)[by_speed]
        axes.loglog(epsilon, error, "o-", label="spatial model against aggregated ODE")
        if self.order is not None:
            axes.loglog(
                epsilon, error[-1] * epsilon / epsilon[-1] / 2, "k--", lw=1, label="order 1"
            )
        axes.set(xlabel=r"$\varepsilon$ = 1 / diffusion", ylabel="largest relative gap in density")
        axes.legend(frameon=False)
        return figure

    def __repr__(self) -> str:
        totals = spell_state({name: values[-1] for name, values in self.series.items()}, 6)
        return f"<Aggregation. Totals at t = {self.times[-1]:g}: {totals}>"

    def _repr_html_(self) -> str:
        rows = zip(self.diffusion, self.error, strict=True)
        return html_table([repr(self).strip("<>")], ["diffusion", "error"], list(rows))


def aggregate(
    problem: Problem,
    end: float,
    outputs: int | Sequence[float] | np.ndarray = 21,
    tolerance: float = 1e-4,
    *,
    diffusion: Sequence[float] = (),
    on_progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Aggregation:
    """Derive and solve the ODE for the totals, and compare it with a run at each `diffusion`.

    Each run speeds up all movement alike, until the slowest state's mean diffusivity is that
    value. It tightens `tolerance` until time error cannot hide the gap. `options` go to `simulate`.
    """
    times, speeds = output_times(end, outputs), [float(value) for value in diffusion]
    if not all(0 < speed < np.inf for speed in speeds):
        raise InputError(f"diffusion: {speeds} must all be positive and finite.")
    if speeds and times[-1] == 0:
        raise InputError("time.outputs: give a time after 0 to compare the two models at.")
    system = System(problem)
    moments = np.r_[0, times, end * np.random.default_rng(0).random(30)]
    totals = Totals(system, resting_profiles(system, moments))
    path = totals.integrate(times)
    errors: list[float] = []
    for speed in speeds:
        fast = sped_up(problem, speed / slowest_diffusivity(system))
        errors.append(_gap(fast, totals, times, path, tolerance, options))
        if on_progress:
            on_progress(len(errors))
    profiles = dict(zip(system.states, totals.profiles.T, strict=True))
    return Aggregation(times, _bodies(totals, times, path, moments), profiles, speeds, errors)


def _bodies(totals: Totals, times: np.ndarray, path: np.ndarray, moments: np.ndarray) -> list[Body]:
    system = totals.system
    formulas = list(system.outputs.values())
    outputs = [totals.evaluate(formulas, t, each) for t, each in zip(times, path, strict=True)]
    series = np.concatenate([path, outputs], axis=2).transpose(1, 2, 0)
    timed = not system.autonomous or any(field.varies_in_time for field in system.fields)

    def reported(own: dict[str, np.ndarray] | None) -> Parameters | None:
        if own is None:
            return None
        return {
            name: values[1 : len(times) + 1] if np.ptp(values) else float(values[0])
            for name, values in own.items()
        }

    names = [*system.states, *system.outputs]
    found = own_parameters(totals, moments if timed else moments[:1])
    return [
        Body(float(measure), dict(zip(names, values, strict=True)), reported(own))
        for measure, values, own in zip(totals.measures, series, found, strict=True)
    ]


def _gap(
    fast: Problem,
    totals: Totals,
    times: np.ndarray,
    path: np.ndarray,
    tolerance: float,
    options: dict[str, Any],
) -> float:
    compared: dict[int, tuple[float, float]] = {}

    def compare(frame: Frame) -> None:
        if frame.index or len(times) == 1:
            limit = totals.densities(path[frame.index])
            actual = np.column_stack([frame.fields[state] for state in fast.model.states])
            compared[frame.index] = np.abs(actual - limit).max(), np.abs(limit).max()

    tolerance = min(tolerance, _LOOSEST)
    while True:
        simulate(fast, times[-1], times, tolerance, on_frame=compare, keep_frames=False, **options)
        gap, size = np.max(list(compared.values()), axis=0)
        error = float(gap / (size or 1))
        if error >= _MARGIN * tolerance or tolerance <= _TIGHTEST:
            return error
        tolerance = max(error / _MARGIN / 3, _TIGHTEST)

"""A problem's states and outputs over time."""

import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from odes.assumptions import check_assumptions
from odes.display import html_table, spell_state
from odes.errors import ComputationError, InputError, ModelWarning
from odes.expressions import names_in
from odes.integration import accuracy
from odes.integration.march import March
from odes.problem import Problem
from odes.schedule import Stops, find_stops, output_times
from odes.timetable import Timetable, warn_of_short_data

if TYPE_CHECKING:
    import pandas
    import xarray


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`series` holds each state and output at each of the `times`."""

    problem: Problem
    times: np.ndarray
    series: Mapping[str, np.ndarray]
    solve_seconds: float

    @property
    def final(self) -> dict[str, float]:
        """The values at the last of the times."""
        return {name: float(values[-1]) for name, values in self.series.items()}

    def to_pandas(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(dict(self.series), index=pandas.Index(self.times, name="t"))

    def to_xarray(self) -> "xarray.Dataset":
        return self.to_pandas().to_xarray()

    def __repr__(self) -> str:
        final = spell_state(self.final, 6)
        return f"<Trajectory of {self.problem.model.name}; at t = {self.times[-1]:g}, {final}>"

    def _repr_html_(self) -> str:
        columns = ["", f"t = {self.times[0]:g}", f"t = {self.times[-1]:g}", "least", "greatest"]
        rows = [[name, v[0], v[-1], v.min(), v.max()] for name, v in self.series.items()]
        return html_table([f"{self.problem.model.name}, at {len(self.times)} times"], columns, rows)


def simulate(
    problem: Problem,
    end: float,
    outputs: int | ArrayLike = 201,
    tolerance: float = 1e-9,
) -> Trajectory:
    """Follow the problem from t = 0 to `end`.

    `outputs` is a count of evenly spaced times, or a list of times. `tolerance` limits the
    relative error at each of them, and a run that cannot meet it warns.
    """
    times = output_times(end, outputs)
    check_tolerance(tolerance)
    for name, table in problem.functions.items():
        if isinstance(table, Timetable) and table.linear:
            warn_of_short_data(f"parameters.{name}", table.times, end)
    import scipy.integrate  # noqa: F401  (loaded now, so as not to count as solving)

    began = time.perf_counter()
    march = _accurate_march(problem, times, end, tolerance)
    model = problem.model
    for name in np.array(model.states)[march.returned]:
        message = f"{name} fell below 1e-290 and came back. Its recovery may come too early."
        warnings.warn(message, ModelWarning, stacklevel=2)
    series = dict(zip(model.states, march.states.T, strict=True))
    values = problem.evaluate(model.output_expressions, times, series)
    for column, name in enumerate(model.outputs):
        series[name] = values[name]
        series[name][[*march.blended]] = [row[column] for row in march.blended.values()]
        if (undefined := times[~np.isfinite(series[name])]).size:
            message = f"model.outputs.{name} is not a finite number at t = {undefined[0]:g}."
            warnings.warn(message, ModelWarning, stacklevel=2)
    return Trajectory(problem, times, series, time.perf_counter() - began)


def check_tolerance(tolerance: float) -> None:
    if not 1e-13 <= tolerance < 1:
        raise InputError(f"time.tolerance: give at least 1e-13 and less than 1, not {tolerance}.")


def _accurate_march(problem: Problem, times: np.ndarray, end: float, tolerance: float) -> March:
    """The first of ever finer runs that is within the tolerance, or the finest with a warning."""
    stops = _checked_stops(problem, end)

    def march(step_tolerance: float) -> March:
        return March(problem, times, end, step_tolerance).run(stops)

    loose, tight = accuracy.first_tolerances(tolerance)
    fine = march(tight)
    try:
        coarse = march(loose)
    except ComputationError:  # Long steps can stray to where the equations are undefined.
        coarse, fine = fine, march(tight / 10)
    while True:
        ratio = coarse.tolerance / fine.tolerance
        error = accuracy.errors(coarse.states, fine.states, fine.least_sizes, ratio)
        excess = error.max() / accuracy.allowed_error(tolerance)
        if excess <= 1 or fine.returned.any():  # The latter has a warning of its own.
            return fine
        if fine.tolerance <= accuracy.FINEST:
            warnings.warn(accuracy.shortfall(times, error, tolerance), ModelWarning, stacklevel=3)
            return fine
        coarse, fine = fine, march(float(accuracy.next_tolerance(fine.tolerance, excess)))


def _checked_stops(problem: Problem, end: float) -> Stops:
    """The stops of a run, once the parameters that vary have been checked all along it."""
    used = names_in(*problem.rates)
    functions = [function for name, function in problem.functions.items() if name in used]
    stops = find_stops(problem.rates, 0.0, end, problem.constants, functions)
    if problem.formulas or problem.functions:
        times = stops.samples(0.0, end)
        values = problem.evaluate(
            {name: sp.Symbol(name) for name in problem.model.parameters}, times
        )
        for name, column in values.items():
            if (undefined := times[~np.isfinite(column)]).size:
                raise InputError(f"parameters.{name} is not finite at t = {undefined[0]:g}.")
        varying = [name for name, column in values.items() if np.ptp(column)]
        check_assumptions(problem.model, values, about=varying)
    return stops

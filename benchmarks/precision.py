"""Work against precision: what each solver takes to reach one measured error."""

import multiprocessing
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import solvers
from cases import CASES, Case

TARGET = 2e-4
_COMPILING = 150  # seconds that py-pde gets on top of the limit
SOLVERS: dict[str, Callable[..., solvers.Solver]] = {
    "Shoal": solvers.shoal,
    "Shoal, unverified": partial(solvers.shoal, verify=False),
    "SciPy BDF": solvers.scipy_bdf,
    "py-pde": solvers.py_pde,
    "FiPy": solvers.fipy_coupled,
}


@dataclass(frozen=True)
class Run:
    looseness: float
    error: float
    seconds: float
    overhead: float  # compiling, for the most part


@dataclass(frozen=True)
class Curve:
    runs: list[Run]
    limit: float

    def cost(self, extrapolate: bool = False) -> tuple[float, str]:
        """The seconds to reach the target: measured, or else marked as an estimate or a bound."""
        if reached := [run.seconds for run in self.runs if run.error <= TARGET]:
            return min(reached), ""
        if not extrapolate or len(self.runs) < 2 or self.runs[-1].error > 1:
            return max((run.seconds for run in self.runs), default=self.limit), ">"
        coarse, fine = self.runs[-2:]
        order = np.log(coarse.error / fine.error) / np.log(coarse.looseness / fine.looseness)
        return fine.seconds * (fine.error / TARGET) ** (1 / max(order, 1)), "~"


def measure(name: str) -> dict[str, Curve]:
    """Each solver runs in a process of its own, and is stopped at the case's limit."""
    case, curves = CASES[name], {}
    limit = case.limit
    context = multiprocessing.get_context("spawn")
    with context.Pool(1) as pool:
        exact = pool.apply(_reference, (case, case.side))
    for solver in ("Shoal", "Shoal, unverified", *case.peers):
        with context.Manager() as manager:
            runs = manager.list()
            process = context.Process(target=_record, args=(case, solver, exact, limit, runs))
            process.start()
            process.join(limit + _COMPILING * (solver == "py-pde"))
            process.kill()
            if process.exitcode:
                raise SystemExit(f"{solver} failed on {name}.")
            curves[solver] = Curve(list(runs), limit)
    return curves


def _reference(case: Case, side: int) -> np.ndarray:
    return solvers.shoal(case.problem(side), case.times)(1e-6)[0]


def _error(values: np.ndarray, exact: np.ndarray) -> float:
    """The largest, over states and output times, as a share of the state's largest value then."""
    shares = np.abs(values - exact).max(axis=1)[1:] / np.abs(exact).max(axis=1)[1:]
    return float(np.nan_to_num(shares, nan=np.inf, posinf=np.inf).max())


def _record(case: Case, name: str, exact: np.ndarray, limit: float, runs: list[Run]) -> None:
    warnings.simplefilter("ignore")
    if name == "FiPy":
        runs.extend(list(_fipy_runs(case)))
        return
    solve = SOLVERS[name](case.problem(case.side), case.times)
    for looseness in _ladder(case, name):
        began = time.perf_counter()
        values, seconds = solve(looseness)
        overhead = time.perf_counter() - began - seconds
        runs.append(run := Run(looseness, _error(values, exact), seconds, overhead))
        if run.error <= TARGET and seconds + overhead < limit / 10:
            repeats = [seconds, solve(looseness)[1], solve(looseness)[1]]
            runs[-1] = replace(run, seconds=statistics.median(repeats))
        if run.error <= TARGET and name != "Shoal":
            return


def _fipy_runs(case: Case) -> Iterator[Run]:
    """It would take hours, so a step is timed on the real mesh and its error on a coarse one."""
    each = SOLVERS["FiPy"](case.problem(case.side), case.times[:3])(case.times[1])[1] / 2
    coarse = SOLVERS["FiPy"](case.problem(case.side // 8), case.times)
    exact = _reference(case, case.side // 8)
    for steps in (160, 320):
        yield Run(case.end / steps, _error(coarse(case.end / steps)[0], exact), steps * each, 0.0)


def _ladder(case: Case, name: str) -> Iterator[float]:
    if name.startswith("Shoal"):
        yield from (2e-3, 1e-3, 5e-4, 1e-4)
    elif name == "SciPy BDF":
        # Its runs are long, so a coarse mesh finds the loosest tolerance that is likely to do.
        pilot, exact = (
            SOLVERS[name](case.problem(case.side // 8), case.times),
            _reference(case, case.side // 8),
        )
        rungs = 2e-4 / 2.0 ** np.arange(14)
        first = next(rung for rung in rungs if _error(pilot(rung)[0], exact) <= 0.5 * TARGET)
        yield from rungs[rungs <= first]
    else:
        yield from (1e-5, 1e-6, 1e-7)  # Stability limits its steps, so these cost much the same.


def draw(results: dict[str, dict[str, Curve]], path: Path) -> None:
    from matplotlib.figure import Figure

    rows = -(-len(results) // 4)
    figure = Figure(figsize=(12, 2.8 * rows + 0.6), layout="constrained")
    panels, lines = figure.subplots(rows, 4, squeeze=False).ravel(), {}
    for axes, (name, curves) in zip(panels, results.items(), strict=False):
        for solver, curve in curves.items():
            points = sorted((run.error, run.seconds) for run in curve.runs if run.error < 1e3)
            if points:
                colour = f"C{list(SOLVERS).index(solver)}"
                (lines[solver],) = axes.loglog(*np.transpose(points), "o-", color=colour)
        axes.axvline(TARGET, color="0.6", linestyle=":")
        axes.set(title=name, xlabel="error", ylabel="seconds")
        axes.minorticks_off()
    for axes in panels[len(results) :]:
        axes.remove()
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(path, dpi=100)

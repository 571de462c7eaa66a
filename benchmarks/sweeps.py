"""Sweeps beside their peers: python benchmarks/sweeps.py [ode] [spatial] [--whole]

ode: 2,500 points of toxic_reserve to t = 200, beside a solve_ivp loop. Each SciPy method gets the
loosest tolerances at which it is as accurate as the sweep. Its time is that of 25 points spread
over the grid, scaled up, unless --whole runs them all.

spatial: 40 points of the reserve benchmark on one core and on two. The command's time
includes starting Python and drawing the report; the sweep's includes starting the second process.
"""

import itertools
import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import odes
import shoal

END = 200
VARY = {"tau1": "0:2.5:50", "tau2": "0:2:50"}
CHECKED = slice(0, None, 102)


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - began


def toxic_reserve(values: dict[str, float]) -> Callable[[float, np.ndarray], list[float]]:
    """The equations as a SciPy user would write them for speed, in plain floats."""
    r1, r2, K, s1, s2, q1, q2, n1, n2, a, b, u, v, beta, d, w, l1, l2, m1, m2, t1, t2, c1, c2 = (
        values[name] for name in odes.models.toxic_reserve.parameters
    )

    def rates(_: float, state: np.ndarray) -> list[float]:
        x, y, z, e1, e2 = state.tolist()
        eaten = a * x * z / (b + x)
        return [
            r1 * x * (1 - x / K) - s1 * x + s2 * y - u * x * x - eaten - q1 * e1 * x - n1 * x * y,
            (r2 - s2) * y + s1 * x - v * y * y - n2 * x * y,
            beta * eaten - d * z - w * z - q2 * e2 * z,
            l1 * (q1 * x * (m1 - t1) - c1) * e1,
            l2 * (q2 * z * (m2 - t2) - c2) * e2,
        ]

    return rates


def loop(points: list[dict[str, float]], **options: Any) -> np.ndarray:
    runs = (solve_ivp(toxic_reserve(point), (0, END), [10.0] * 5, **options) for point in points)
    return np.array([run.y[:, -1] if run.success else np.full(5, np.nan) for run in runs])


def error(finals: np.ndarray, exact: np.ndarray) -> float:
    """The worst over the points, each relative to its largest state."""
    return (np.abs(finals - exact).max(axis=1) / np.abs(exact).max(axis=1)).max()


def ode(preset: str, whole: bool) -> None:
    scenario = shoal.Scenario({"model": "toxic_reserve", "preset": preset, "time": {"end": END}})
    _, first = timed(shoal.sweep, scenario, {"tau1": "0:1:24"})
    result, ours = timed(shoal.sweep, scenario, VARY)
    _, one_core = timed(shoal.sweep, scenario, VARY, workers=1)
    points = [scenario.ode_problem().constants | row["set"] for row in result.rows]
    finals = np.hstack([result.series[state] for state in scenario.model.states])
    exact = loop(points[CHECKED], method="DOP853", rtol=3e-14, atol=1e-140)
    target = error(finals[CHECKED], exact)
    print(f"\n{preset}: {ours:.2f} s on all cores, {one_core:.2f} s on one, error {target:.1e}")
    print(f"  compiling or loading, once: {first:.1f} s")
    for method in ("RK45", "DOP853", "LSODA"):
        # A fleet that all but vanishes and returns needs the tiny absolute tolerance.
        for rtol, atol in itertools.product(10.0 ** -np.arange(6, 14), (1e-14, 1e-140)):
            options = {"method": method, "rtol": rtol, "atol": atol}
            theirs, seconds = timed(loop, points[CHECKED], **options)
            if error(theirs, exact) <= target:
                break
        seconds = timed(loop, points, **options)[1] if whole else seconds * len(points) / len(exact)
        print(
            f"  {method:6} rtol {rtol:.0e}, atol {atol:.0e}, error {error(theirs, exact):.1e}: "
            f"{seconds:.0f} s, {seconds / ours:.0f} times as long "
            f"({seconds / one_core:.0f} on one core)"
        )


def spatial(cells: int) -> None:
    def run(points: int, workers: int) -> tuple[float, float]:
        """The seconds of the whole command, and of the sweep within it."""
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "shoal", "sweep", "reserve_benchmark", "--json"]
            command += ["--set", f"mesh.cells=[{cells},{cells}]", "--out", folder]
            command += ["--vary", f"E.default=2:16:{points}", "--workers", str(workers)]
            printed, seconds = timed(subprocess.check_output, command, stderr=subprocess.DEVNULL)
        return seconds, json.loads(printed)["seconds"]

    run(1, 1)  # fills the kernel cache
    print(f"\n40 points on {cells} x {cells} cells")
    for part, one, two in zip(("command", "sweep"), run(40, 1), run(40, 2), strict=True):
        print(f"  {part:7} {one:.1f} s on one core, {two:.1f} s on two: {one / two:.2f} times")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    chosen = {*sys.argv} & {"ode", "spatial"} or {"ode", "spatial"}
    if "ode" in chosen:
        for name in ("both_fleets", "prey_only"):
            ode(name, whole="--whole" in sys.argv)
    if "spatial" in chosen:
        spatial(cells=160)

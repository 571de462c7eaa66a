"""How the solver uses the machine: bandwidth, growth with size, choice of method, and start-up."""

import json
import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from typing import Any

import cases
import numpy as np

import spatial
from spatial.system import System


def row(*cells: object) -> str:
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    return f"| {' | '.join(texts)} |"


def heading(*titles: str) -> str:
    return f"{row(*titles)}\n{'|---' * len(titles)}|"


def bandwidth() -> Iterator[str]:
    """The bytes of every array that the fused kernel touches, counted once, over its time."""
    import numba

    from spatial.stepping.multigrid import Multigrid
    from spatial.stepping.threads import limited

    @numba.njit(parallel=True)
    def triad(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> None:
        for index in numba.prange(len(a)):
            a[index] = b[index] + 3.0 * c[index]

    system = System(cases.reserve(1000, 1.0))
    workspace, streams = Multigrid(system), np.ones((3, 20_000_000))
    y, base = workspace.pack(system.start()), workspace.pack(system.start())
    stencil = workspace.hierarchy.levels[0].stencil
    assert stencil is not None
    # Besides y, base and the result: volumes, row sums, and two parameters that vary.
    touched = sum(array.nbytes for array in stencil.arrays) + 3 * y.nbytes + 4 * 8 * len(y)
    yield heading("Threads", "Fused kernel, GB/s", "Triad, GB/s", "Share")
    for threads in (1, 2):
        with limited(threads):
            ours = touched / _median(lambda: workspace.residual(0.0, y, base, 0.01)) / 1e9
            best = streams.nbytes / _median(lambda: triad(*streams)) / 1e9
        yield row(threads, ours, best, f"{ours / best:.0%}")


def scaling() -> Iterator[str]:
    yield heading("Diffusion", "316², s", "1000², s", "Ratio", "Peak, GB", "Bytes a further cell")
    for diffusion in (0.05, 1, 1e3, 1e6):
        (small, low), (large, high) = (_apart(_run, side, diffusion) for side in (316, 1000))
        each = (high - low) / (1000**2 - 316**2)
        yield row(f"{diffusion:g}", small, large, large / small, high / 1e9, round(each))


def choice() -> Iterator[str]:
    """Factorising is stopped once it has taken twice as long as the automatic choice.

    It is not tried in three dimensions, where its first step alone takes minutes.
    """
    yield heading("Case", "Automatic choice", "Its seconds", "Forced `direct`")
    for name, case in cases.CASES.items():
        problem = case.problem(case.side)
        if problem.mesh.dimension == 3:
            continue
        spatial.simulate(problem, case.end / 100, 2)
        auto = spatial.simulate(problem, case.end, keep_frames=False)
        deadline = time.perf_counter() + 2 * auto.solve_seconds

        def watch(t: float, deadline: float = deadline) -> None:
            if time.perf_counter() > deadline:
                raise TimeoutError(t)

        try:
            forced = spatial.simulate(problem, case.end, method="direct", on_progress=watch)
            direct = f"{forced.solve_seconds:.2f} s"
        except TimeoutError as stop:
            direct = f"stopped at t = {stop.args[0]:.0e}"
        yield row(name, auto.statistics["method"], auto.solve_seconds, direct)


def startup() -> Iterator[str]:
    yield heading("Step", "Seconds")
    with tempfile.TemporaryDirectory() as folder:

        def timed(*arguments: str) -> tuple[float, str]:
            began, environment = (
                time.perf_counter(),
                os.environ | {"SHOAL_CACHE": f"{folder}/cache"},
            )
            done = subprocess.run(
                [sys.executable, *arguments],
                capture_output=True,
                text=True,
                check=True,
                cwd=folder,
                env=environment,
            )
            return time.perf_counter() - began, done.stdout

        yield row("`shoal --help`", timed("-m", "shoal", "--help")[0])
        yield row("Importing `spatial` and Numba", timed("-c", "import spatial, numba")[0])
        large = ["reserve_benchmark", "--set", "mesh.cells=[256,256]"]
        for label, scenario in (
            ("`shoal run salish_sea`", ["salish_sea"]),
            ("The reserve on 256²", large),
        ):
            for which in ("first", "second"):
                seconds, output = timed("-m", "shoal", "run", *scenario, "--json")
                data = json.loads(output)
                parts = data["statistics"]
                work = "compiling" if parts["compiled"] else "loading kernels"
                split = (
                    f"{work} {parts['compile_seconds']:.1f}, solving {data['solve_seconds']:.2f}"
                )
                yield row(f"{label}, {which} time", f"{seconds:.1f} ({split})")
        result = spatial.simulate(cases.reserve(256, 1.0), 5)
        yield row("Writing 21 frames of 256²", _median(lambda: result.write_vtk(folder), 3))


def _run(side: int, diffusion: float) -> tuple[float, float]:
    result = spatial.simulate(cases.reserve(side, diffusion), 5, keep_frames=False)
    return result.solve_seconds, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def _median(call: Callable[[], object], repeat: int = 15) -> float:
    return statistics.median(timeit.repeat(call, number=1, repeat=repeat))

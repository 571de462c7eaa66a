"""Steady states, found directly, and by running until it is reached.

The run is given the shortest of the ends tried that brings it within its own tolerance of the
steady state, which a user would not know. Usage: python benchmarks/steady.py [cells a side]
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import meshes
import odes
import spatial

TOLERANCE = 1e-4


def reserve(cells: int, diffusion: float) -> spatial.Problem:
    return spatial.Problem(
        odes.models.adult_juvenile,
        meshes.box([(0, 10), (0, 10)], cells),
        parameters={
            "E": {"default": 12, "reserve": 0},
            "b": "2.3 * (1 + 0.5*cos(pi*x/10)*cos(pi*y/5))",
        },
        initial={"u": "0.1 + 6*exp(-((x-7)^2 + (y-3)^2)/2)", "v": 0.2},
        diffusion=diffusion,
        regions={"reserve": "2.5 < x < 5 and 2.5 < y < 7.5"},
    )


def predators(cells: int) -> spatial.Problem:
    """A model with no guarantee of one stable state, so that its path must be followed."""
    sea = meshes.box([(0, 10), (0, 10)], cells)
    return spatial.Problem(odes.models.holling_ii, sea, {"r": "1 + 0.3*cos(x)*cos(y)"}, diffusion=1)


def timed(job: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the least CPU time of two tries."""
    seconds = []
    for _ in range(2):
        started = time.process_time()
        result = job()
        seconds.append(time.process_time() - started)
    return result, min(seconds)


def main(cells: int = 256) -> None:
    problems = {f"reserve, diffusion {d:g}": reserve(cells, d) for d in (0.05, 1, 1000)}
    print(f"{'':24}  steady   residual   run to t    run   ratio")
    for name, problem in (problems | {"holling_ii": predators(cells)}).items():
        state, direct = timed(partial(spatial.steady, problem))
        first = problem.model.states[0]
        goal = state.fields[first]
        frames = spatial.simulate(problem, 320, 10 * 2.0 ** np.arange(6), TOLERANCE).frames
        end = next(
            f.time for f in frames if abs(f.fields[first] - goal).max() < TOLERANCE * goal.max()
        )
        _, run = timed(partial(spatial.simulate, problem, end, 2, TOLERANCE))
        print(
            f"{name:24} {direct:7.2f}s {state.residual:10.0e} {end:10g} {run:5.2f}s "
            f"{run / direct:7.1f}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

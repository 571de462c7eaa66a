"""The problems. The solver was tuned on the reserve only."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import Delaunay

import meshes
import odes
import spatial


@dataclass(frozen=True)
class Case:
    problem: Callable[[int], spatial.Problem]  # of the cells or nodes along a side
    side: int
    end: float
    peers: tuple[str, ...] = ("SciPy BDF",)
    limit: float = 150  # seconds for one solver

    @property
    def times(self) -> np.ndarray:
        return np.linspace(0, self.end, 21)


def box(side: int, length: float = 10, dimension: int = 2) -> meshes.Mesh:
    return meshes.box([(0, length)] * dimension, [side] * dimension)


def triangles(side: int) -> meshes.Mesh:
    """Delaunay triangles on a lattice whose inner points are moved at random."""
    line = np.linspace(0, 10, side)
    points = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    inner = ((points > 0) & (points < 10)).all(axis=1)
    points[inner] += np.random.default_rng(0).uniform(-0.3, 0.3, (inner.sum(), 2)) * line[1]
    return meshes.from_cells(points, Delaunay(points).simplices)


def reserve(
    side: int, diffusion: float, habitat: Callable[[int], meshes.Mesh] = box
) -> spatial.Problem:
    return spatial.Problem(
        odes.models.adult_juvenile,
        habitat(side),
        {"E": {"default": 12, "reserve": 0}, "b": "2.3*(1 + 0.5*cos(pi*x/10)*cos(pi*y/5))"},
        {"u": "0.1 + 6*exp(-((x-7)^2 + (y-3)^2)/2)", "v": 0.2},
        diffusion,
        regions={"reserve": "2.5 < x < 5 and 2.5 < y < 7.5"},
    )


def turing(side: int) -> spatial.Problem:
    brusselator = odes.Model({"u": "2 - 4*u + u^2*v", "v": "3*u - u^2*v"})
    seed = "2 + 0.1*cos(0.8*x)*cos(0.5*y) + 0.1*cos(0.3*x + 0.9*y)"
    return spatial.Problem(brusselator, box(side, 40), {}, {"u": seed, "v": 1.5}, {"u": 1, "v": 10})


def stiff(side: int) -> spatial.Problem:
    """Fish that feed and hide by turns, ten thousand times as fast as they breed."""
    swap = "1e4*(hidden - feeding^2)"
    model = odes.Model(
        {"feeding": f"{swap} + feeding*(K - feeding)", "hidden": f"-{swap} - 0.1*hidden"}
    )
    start = {"feeding": "0.05 + exp(-((x-3)^2 + (y-6)^2))", "hidden": 0}
    return spatial.Problem(
        model, box(side), {"K": "1 + 0.5*sin(x)*cos(y)"}, start, {"feeding": 0.5, "hidden": 0.01}
    )


def five_states(side: int) -> spatial.Problem:
    sea = meshes.bathymetry("topobathy.npz", subdivide=max(side // 100, 1))
    movement = {"x": 60, "y": 20, "z": 150, "E1": 300, "E2": 300}
    capacity = {"K": "3 + 4*exp(-depth/150)"}
    return spatial.Problem(
        odes.models.toxic_reserve, sea, capacity, {}, movement, preset="both_fleets"
    )


def solid(side: int) -> spatial.Problem:
    start = {"u": "0.1 + 6*exp(-((x-7)^2 + (y-3)^2 + (z-5)^2)/4)", "v": 0.2}
    effort = {"E": "12*z/10 + 3*sin(x)^2"}
    return spatial.Problem(odes.models.adult_juvenile, box(side, dimension=3), effort, start, 1.0)


_ALL = ("SciPy BDF", "py-pde", "FiPy")
CASES = {
    "grid, D = 0.05": Case(partial(reserve, diffusion=0.05), 256, 5),
    "grid, D = 1": Case(partial(reserve, diffusion=1), 256, 5, _ALL),
    "grid, D = 1000": Case(partial(reserve, diffusion=1e3), 256, 5),
    "grid, D = 1e6": Case(partial(reserve, diffusion=1e6), 256, 5, ()),
    "triangles, D = 0.05": Case(partial(reserve, diffusion=0.05, habitat=triangles), 224, 5),
    "triangles, D = 1": Case(partial(reserve, diffusion=1, habitat=triangles), 224, 5),
    "triangles, D = 1000": Case(partial(reserve, diffusion=1e3, habitat=triangles), 224, 5),
    "triangles, D = 1e6": Case(partial(reserve, diffusion=1e6, habitat=triangles), 224, 5, ()),
    "Turing pattern": Case(turing, 160, 15, _ALL, 90),
    "stiff reaction": Case(stiff, 160, 5, _ALL, 90),
    "five states, Salish Sea": Case(five_states, 200, 5),
    "three dimensions": Case(solid, 40, 5, _ALL, 60),
}

import numpy as np
import pytest
from scipy.spatial import Delaunay

import meshes
import odes
import spatial


@pytest.fixture(scope="session")
def triangles():
    """Makes a square of triangles, with its sides named as a box's are."""

    def make(count, style="random", side=1.0):
        line = np.linspace(0, side, count + 1)
        points = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
        index = np.arange(len(points)).reshape(count + 1, count + 1)
        inner = index[1:-1, 1:-1].ravel()
        if style == "random":
            points[inner] += (
                np.random.default_rng(count).uniform(-0.3, 0.3, (len(inner), 2)) * line[1]
            )
            cells = Delaunay(points).simplices
        else:
            a, b, c, d = (
                part.ravel()
                for part in (index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1])
            )
            cells = np.r_[np.c_[a, b, c], np.c_[a, c, d]]
        if style == "lopsided":  # Obtuse, and with no symmetry to cancel a first-order error.
            points[index[1:-1:2, 1:-1:2].ravel()] += np.array([0.4, -0.25]) * line[1]
        sides = {"left": index[:, 0], "right": index[:, -1], "bottom": index[0], "top": index[-1]}
        boundaries = {name: np.c_[nodes[:-1], nodes[1:]] for name, nodes in sides.items()}
        return meshes.from_cells(points, cells, boundaries=boundaries)

    return make


@pytest.fixture(scope="session")
def reserve_benchmark():
    def make(mesh, diffusion):
        return spatial.Problem(
            odes.models.adult_juvenile,
            mesh,
            parameters={
                "E": {"default": 12, "reserve": 0},
                "b": "2.3*(1 + 0.5*cos(pi*x/10)*cos(pi*y/5))",
            },
            initial={"u": "0.1 + 6*exp(-((x-7)^2 + (y-3)^2)/2)", "v": 0.2},
            regions={"reserve": "2.5 < x < 5 and 2.5 < y < 7.5"},
            diffusion=diffusion,
        )

    return make

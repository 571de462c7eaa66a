"""The finite volumes against manufactured solutions and closed forms."""

import fipy
import numpy as np
import pytest
import sympy as sp

import meshes
import odes
import spatial

x, y, z, t = sp.symbols("x y z t")
FORCED = odes.Model({"n": "-k*n^2 + source"})
INERT = odes.Model({"n": "0"})
SIDES = {
    "left": (x, -1),
    "right": (x, 1),
    "bottom": (y, -1),
    "top": (y, 1),
    "front": (z, -1),
    "back": (z, 1),
}


def manufactured_error(mesh, kind, drift=False):
    """The L2 error of a run whose source and boundary data make a chosen function the solution."""
    axes = [x, y, z][: mesh.dimension]
    exact = (2 + sp.cos(2 * x + 0.3) * sp.prod(sp.cos(1.5 * a - 0.4) for a in axes[1:])) * (1 + t)
    diffusivity, k = 1 + x * axes[-1] + sp.sin(3 * x) / 2, 1 + x * sp.cos(t)
    velocity = [(2 + sp.sin(a + x)) * int(drift) for a in axes]
    flux = [w * exact - diffusivity * exact.diff(a) for a, w in zip(axes, velocity, strict=True)]
    source = exact.diff(t) + sum(f.diff(a) for f, a in zip(flux, axes, strict=True)) + k * exact**2
    boundary = {}
    for side, (axis, sign) in list(SIDES.items())[: 2 * mesh.dimension]:
        data = {
            "value": exact,
            "flux": -sign * flux[axes.index(axis)],
            "robin": -sign * exact.diff(axis) / exact,
        }
        boundary[side] = {"n": {kind: str(data[kind])}}
    problem = spatial.Problem(
        FORCED,
        mesh,
        {"k": str(k), "source": str(source)},
        {"n": str(exact)},
        str(diffusivity),
        {"n": [str(w) for w in velocity]},
        boundary=boundary,
    )
    final = spatial.simulate(problem, 0.3, 2, 1e-6, method="direct", verify=False).final["n"]
    wanted = sp.lambdify(axes, exact.subs(t, 0.3))(*mesh.centres.T)
    return np.sqrt(mesh.volumes @ (final - wanted) ** 2)


def assert_second_order(coarse, fine, limit):
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.2)
    assert fine < limit


@pytest.mark.parametrize(
    ("dimension", "cells", "kind", "drift", "limit"),
    [
        (1, 20, "value", False, 5e-4),
        (1, 20, "flux", False, 3e-4),
        (1, 20, "robin", False, 5e-4),
        (1, 20, "value", True, 5e-4),
        (1, 20, "robin", True, 2e-3),
        (2, 12, "value", False, 1e-3),
        (2, 12, "flux", True, 1e-3),
        (3, 5, "flux", False, 5e-3),
    ],
)
def test_grids_are_second_order(dimension, cells, kind, drift, limit):
    boxes = (meshes.box([(0, 1)] * dimension, [n] * dimension) for n in (cells, 2 * cells))
    assert_second_order(*(manufactured_error(box, kind, drift) for box in boxes), limit)


@pytest.mark.parametrize(
    ("style", "kind", "drift"),
    [
        ("random", "value", False),
        ("random", "flux", True),
        ("diagonal", "flux", False),
        ("diagonal", "robin", True),
        ("lopsided", "value", False),
        ("lopsided", "flux", False),
    ],
)
def test_triangles_are_second_order(triangles, style, kind, drift):
    errors = (manufactured_error(triangles(count, style), kind, drift) for count in (16, 32))
    assert_second_order(*errors, limit=2e-3)


def test_a_graded_periodic_fipy_mesh_is_second_order():
    errors = []
    for count in (32, 64):
        edges = np.linspace(0, 2 * np.pi, count + 1)
        mesh = meshes.from_fipy(fipy.PeriodicGrid1D(dx=np.diff(edges + 0.4 * np.sin(edges))))
        problem = spatial.Problem(INERT, mesh, initial={"n": "2 + sin(x)"}, diffusion=1)
        final = spatial.simulate(problem, 1, 2, 1e-7).final["n"]
        errors.append(np.abs(final - 2 - np.sin(mesh.centres[:, 0]) / np.e).max())
    assert_second_order(*errors, limit=1e-3)


@pytest.mark.parametrize(
    ("shape", "interface"), [("cells", 0.5), ("cut cell", 0.53), ("triangles", 0.5)]
)
def test_a_jump_in_diffusivity_gives_the_flux_of_resistances_in_series(triangles, shape, interface):
    mesh = triangles(10, "diagonal") if shape == "triangles" else meshes.box([(0, 1)], [10])
    problem = spatial.Problem(
        INERT,
        mesh,
        initial={"n": 0},
        diffusion={"n": {"default": 1000, "slow": 1}},
        regions={"slow": f"x < {interface}"},
        boundary={"left": {"n": {"value": 0}}, "right": {"n": {"value": 1}}},
    )
    final = spatial.simulate(problem, 5, 2, 1e-7).final["n"]
    flux, places = 1 / (interface + (1 - interface) / 1000), mesh.centres[:, 0]
    exact = np.minimum(flux * places, 1 - flux * (1 - places) / 1000)
    uncut = (np.abs(places - interface) > 0.04) | (shape == "triangles")
    assert final[uncut] == pytest.approx(exact[uncut], abs=1e-5)


@pytest.mark.parametrize("shape", ["grid", "triangles"])
def test_taxis_rests_on_the_boltzmann_distribution(triangles, shape):
    mesh = triangles(8) if shape == "triangles" else meshes.box([(0, 1)] * 2, [8, 8])
    problem = spatial.Problem(INERT, mesh, initial={"n": 1}, diffusion=0.5, taxis={"n": "4*x*y"})
    final = spatial.simulate(problem, 20, 2, 1e-7).final["n"]
    shape = np.exp(8 * mesh.centres.prod(axis=1))
    assert final == pytest.approx(shape / (mesh.volumes @ shape), rel=1e-5)


@pytest.mark.parametrize(
    ("diffusion", "u", "v"),
    [(0.05, 92.8452, 187.5135), (1, 93.8919, 216.5178), (1000, 38.1282, 108.5119)],
)
def test_the_reserve_benchmark(reserve_benchmark, diffusion, u, v):
    problem = reserve_benchmark(meshes.box([(0, 10)] * 2, [64, 64]), diffusion)
    result = spatial.simulate(problem, 5, tolerance=1e-6)
    assert result.statistics["method"] == "multigrid"
    assert [result.series["u"][-1], result.series["v"][-1]] == pytest.approx([u, v], rel=1e-5)

import fipy
import numpy as np
import pytest

import meshes
import odes
import spatial

LOGISTIC = odes.Model({"n": "r*n*(1 - n)"})


def stock(mesh, diffusion="0.2 + 0.1*x", **more):
    return spatial.Problem(
        LOGISTIC, mesh, {"r": "1 + sin(x)"}, {"n": "exp(-x^2)"}, diffusion, **more
    )


def gap(problem, end=0.5):
    ours, theirs = (
        spatial.simulate(problem, end, 2, 1e-5, engine=engine, verify=False)
        for engine in ("native", "fipy")
    )
    assert theirs.statistics["method"] == "fipy"
    return max(
        np.abs(ours.final[state] - theirs.final[state]).max() / ours.final[state].max()
        for state in problem.model.states
    )


@pytest.mark.parametrize("diffusion", [1, 1e6, {"u": {"default": 1, "reserve": 1e-3}}])
def test_the_engines_agree_on_a_reserve(diffusion):
    problem = spatial.Problem(
        odes.models.adult_juvenile,
        meshes.box([(0, 10), (0, 10)], 12),
        {"E": {"default": 12, "reserve": 0}},
        {"u": "0.1 + 6*exp(-((x-7)^2 + (y-3)^2)/2)", "v": 0.2},
        diffusion,
        regions={"reserve": "2.5 < x < 5 and 2.5 < y < 7.5"},
    )
    assert gap(problem) < 1e-5


def lake(crs=None):
    water = np.ones((5, 6), bool)
    water[:, 3] = water[2, 1] = False
    return meshes.raster(np.arange(6) / 50, np.arange(5) / 50, water, crs=crs)


@pytest.mark.parametrize(
    "build",
    [
        lambda: meshes.box([(-1, 2), (0, 1), (3, 4)], (6, 3, 2)),
        lambda: meshes.from_fipy(fipy.Grid2D(dx=0.1 * 1.3 ** np.arange(8), dy=[0.2, 0.5])),
        lambda: meshes.from_fipy(fipy.PeriodicGrid2DTopBottom(nx=6, ny=4, dx=0.4, dy=0.3)),
        lambda: meshes.from_fipy(fipy.CylindricalGrid1D(nr=10, dr=0.2, origin=(0.5,))),
        lake,
        lambda: lake("EPSG:4326"),
    ],
)
def test_the_engines_agree_on_every_kind_of_grid(build):
    mesh = build()
    velocity = {"n": ["0.5 - 0.2*x", "0.3", "-0.1"][: mesh.dimension]}
    boundary = {"all": {"n": {"flux": 0.05}}, "right": {"n": {"value": 0.3}}}
    assert gap(stock(mesh, "1 + 0.1*x", velocity=velocity, boundary=boundary)) < 1e-4


def test_the_engines_agree_on_fipys_own_triangles():
    mesh = meshes.from_fipy(fipy.Tri2D(nx=3, ny=2))
    assert (
        gap(stock(mesh, 1, velocity={"n": [1, 0.5]}, boundary={"top": {"n": {"value": 0}}})) < 1e-5
    )


@pytest.mark.parametrize(
    "more",
    [
        {"boundary": {"left": {"n": {"value": "1 + 0.1*t"}}, "right": {"n": {"robin": 2}}}},
        {"taxis": {"n": "cos(2*x)"}, "boundary": {"left": {"n": {"value": 0}}}},
        {"velocity": {"n": ["where(t > 0.2, 1, 0)"]}},
        {"velocity": {"n": [1]}, "diffusion": 0, "boundary": {"all": {"n": {"value": 0.5}}}},
        {"velocity": {"n": [-1]}, "boundary": {"all": {"n": {"robin": 0}}}},
    ],
)
def test_the_engines_agree_on_shores_and_drift(more):
    assert gap(stock(meshes.box([(0, 2)], 20), **more)) < 1e-5


@pytest.mark.parametrize("engine", ["native", "fipy"])
def test_slow_decay_is_not_frozen(engine):
    problem = spatial.Problem(
        odes.Model({"n": "-5e-4*n"}), meshes.box([(0, 3)], 9), {}, {"n": 1}, 1
    )
    result = spatial.simulate(problem, 1, 101, engine=engine)
    assert 3 - result.series["n"] == pytest.approx(-3 * np.expm1(-5e-4 * result.times), rel=1e-3)


def test_fipy_is_second_order_against_a_closed_form():
    errors = []
    for cells in (10, 20, 40):
        line, lethal = meshes.box([(0, np.pi)], cells), {"all": {"n": {"value": 0}}}
        problem = spatial.Problem(
            odes.Model({"n": "0"}), line, {}, {"n": "sin(x)"}, 1, boundary=lethal
        )
        final = spatial.simulate(problem, 1, 2, 1e-6, engine="fipy", verify=False).final["n"]
        errors.append(np.abs(final - np.sin(line.centres[:, 0]) / np.e).max())
    assert np.diff(np.log2(errors)) == pytest.approx(-2, abs=0.05)
    assert errors[-1] < 2e-4


def test_triangles_are_refused():
    triangle = meshes.from_cells(np.array([(0.0, 0), (1, 0), (0, 1)]), np.array([(0, 1, 2)]))
    with pytest.raises(odes.InputError, match="does not converge on general triangles"):
        spatial.simulate(stock(triangle), 1, engine="fipy")

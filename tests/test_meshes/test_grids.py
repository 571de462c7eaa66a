import tracemalloc

import fipy
import numpy as np
import pytest
from scipy.linalg import eigvalsh

import meshes


@pytest.mark.parametrize(
    ("counts", "peer"),
    [
        ((5,), fipy.Grid1D(nx=5, dx=0.5)),
        ((5, 3), fipy.Grid2D(nx=5, ny=3, dx=0.5, dy=2.0)),
        ((5, 3, 2), fipy.Grid3D(nx=5, ny=3, nz=2, dx=0.5, dy=2.0, dz=0.1)),
    ],
)
def test_a_box_is_fipys_grid(counts, peer, stiffness, leak):
    mesh = meshes.box([(0, n * h) for n, h in zip(counts, (0.5, 2, 0.1), strict=False)], counts)
    np.testing.assert_allclose(mesh.centres.T, peer.cellCenters.value)
    np.testing.assert_allclose(mesh.volumes, peer.cellVolumes)
    u = np.random.default_rng(0).random(mesh.size)
    laplacian = fipy.CellVariable(peer, value=u).faceGrad.divergence.value
    np.testing.assert_allclose(-stiffness(mesh) @ u / mesh.volumes, laplacian)
    assert leak(mesh) < 1e-12


def test_the_sides_of_a_box():
    shore = meshes.box([(1, 2), (3, 5), (6, 9)], (2, 3, 4)).shore
    expected = {"left": (0, 1, 6), "right": (0, 2, 6), "bottom": (1, 3, 3), "top": (1, 5, 3)}
    for name, (axis, at, area) in (expected | {"front": (2, 6, 2), "back": (2, 9, 2)}).items():
        assert (shore.points[shore.groups[name], axis] == at).all()
        assert shore.areas[shore.groups[name]].sum() == pytest.approx(area)
    assert shore.areas[shore.groups["all"]].sum() == pytest.approx(22)


def test_a_box_is_lean():
    tracemalloc.start()
    mesh = meshes.box([(0, 1), (0, 1)], 300)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * mesh.size


@pytest.mark.parametrize(
    ("bounds", "cells", "message"),
    [
        ([(1, 0)], 4, "lower first"),
        ([(0, np.inf)], 4, "finite"),
        ([(0, 1)] * 4, 4, "1, 2 or 3 pairs"),
        ([(0, 1), (0,)], 4, "pairs"),
        ([(0, 1)] * 2, [4], "needs 2 numbers"),
        ([(0, 1)], 0, "whole numbers"),
        ([(0, 1)], 2.5, "whole numbers"),
        ([(0, 1)] * 3, 10**7, "the limit is 20,000,000"),
        ([(1e16, 1e16 + 4)], 100, "precision"),
    ],
)
def test_bad_boxes_are_refused(bounds, cells, message):
    with pytest.raises(meshes.MeshError, match=message):
        meshes.box(bounds, cells)


GRADED = np.array([1.0, 2.0, 4.0, 3.0])


@pytest.mark.parametrize(
    "peer",
    [
        fipy.Grid1D(dx=GRADED),
        fipy.Grid2D(dx=GRADED, dy=GRADED[:3]) + np.array([[5.0], [-2.0]]),
        fipy.Grid3D(dx=GRADED, dy=GRADED[:2], dz=GRADED[1:]),
        fipy.PeriodicGrid1D(dx=GRADED),
        fipy.PeriodicGrid2DLeftRight(dx=GRADED, dy=GRADED[:3]),
        fipy.PeriodicGrid2D(dx=GRADED, dy=GRADED[:3]),
        fipy.PeriodicGrid3D(nx=3, ny=4, nz=3),
        fipy.Grid2D(nx=2, ny=2) + (fipy.Grid2D(nx=2, ny=1) + np.array([[2], [0]])),
        fipy.CylindricalGrid2D(nr=4, nz=3),
        fipy.Tri2D(nx=3, ny=2),
    ],
    ids=lambda peer: type(peer).__name__,
)
def test_a_fipy_mesh_has_fipys_operator(peer, stiffness):
    mesh = meshes.from_fipy(peer)
    variable = fipy.CellVariable(peer, value=np.random.default_rng(0).random(mesh.size))
    residual = fipy.DiffusionTerm().justResidualVector(variable)
    np.testing.assert_allclose(-stiffness(mesh) @ variable.value, residual, atol=1e-12)
    assert ((mesh.faces.fractions > 0) & (mesh.faces.fractions < 1)).all()
    np.testing.assert_allclose(mesh.interpolate(variable.value, mesh.centres), variable.value)


def test_a_refined_periodic_grid_has_the_modes_of_a_ring(stiffness):
    mesh, errors = meshes.refine(meshes.from_fipy(fipy.PeriodicGrid1D(dx=GRADED))), []
    for _ in range(3):
        mesh = meshes.refine(mesh)
        rates = eigvalsh(stiffness(mesh).toarray(), np.diag(mesh.volumes))
        errors.append(np.abs(rates[1:3] / (2 * np.pi / 10) ** 2 - 1).max())
    assert len(mesh.shore.owners) == 0
    assert errors[-1] < 2e-3
    assert np.log2(errors[-2] / errors[-1]) == pytest.approx(2, abs=0.1)


def test_unusable_fipy_meshes_are_refused():
    with pytest.raises(meshes.MeshError, match="not orthogonal.*36.9°"):
        meshes.from_fipy(fipy.Tri2D(nx=2, ny=2, dx=2.0))
    with pytest.raises(meshes.MeshError, match="Cartesian"):
        meshes.refine(meshes.from_fipy(fipy.CylindricalGrid1D(nr=4)))

import numpy as np
import pytest
import shapely
from hypothesis import example, given
from hypothesis import strategies as st

import meshes

GRID = meshes.box([(0, 1), (0, 1)], 16)


def shares(mesh, test):
    return meshes.shares(mesh, lambda points, _: test(*points.T))


def clipped(polygon):
    return (
        shapely.area(shapely.polygons(GRID.cells.points[GRID.cells.blocks["quad"]]) & polygon) * 256
    )


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("above", [np.greater, np.greater_equal])
def test_an_edge_on_faces_gives_exactly_zero_and_one(dimension, above):
    mesh = meshes.box([(0, 1)] * dimension, 10)
    found = shares(mesh, lambda *x: np.all([above(a, 0.3) & above(0.7, a) for a in x], axis=0))
    assert (found == (np.abs(mesh.centres - 0.5) < 0.2).all(axis=1)).all()


@given(st.integers(0, 10**6))
@example(353)  # clips only the corner of the habitat
def test_each_cell_of_a_polygon_matches_exact_clipping(seed):
    polygon = shapely.Polygon(np.random.default_rng(seed).uniform(-0.1, 1.1, (3, 2)))
    found = shares(GRID, lambda x, y: shapely.contains_xy(polygon, x, y))
    assert np.abs(found - clipped(polygon)).max() < 1e-4


@pytest.mark.parametrize("counts", [(50,), (64, 64), (400, 400), (8, 8, 8)])
def test_a_strip_far_thinner_than_a_cell(counts):
    mesh, width = meshes.box([(0, 1)] * len(counts), counts), 0.04 / counts[0]
    found = shares(mesh, lambda x, *_: np.abs(x - 0.41234) < width / 2)
    assert found @ mesh.volumes == pytest.approx(width, rel=1e-5)


def test_a_patch_within_one_cell():
    found = shares(GRID, lambda x, y: np.hypot(x - 0.515, y - 0.545) < 0.005)
    assert np.count_nonzero(found) == 1
    assert found.max() == pytest.approx(np.pi * 0.005**2 * 256, abs=1e-5)


def test_a_slanting_plane_in_a_solid():
    mesh = meshes.box([(0, 1)] * 3, 5)
    found = shares(mesh, lambda x, y, z: x / 0.9 + y / 0.7 + z / 0.83 < 1)
    assert found @ mesh.volumes == pytest.approx(0.9 * 0.7 * 0.83 / 6, rel=1e-7)


@pytest.mark.parametrize("kind", [1, 2], ids=["quadrilaterals", "triangles"])
def test_a_disc_among_nodes(kind, squares):
    built = squares(8, 0.25)
    mesh = meshes.from_cells(built[0], built[kind])
    found = shares(mesh, lambda x, y: np.hypot(x - 0.5, y - 0.5) < 0.3)
    assert found @ mesh.volumes == pytest.approx(np.pi * 0.09, rel=1e-5)


def test_the_area_follows_a_small_change_of_radius():
    areas = [shares(GRID, lambda x, y, r=r: np.hypot(x, y) < r).mean() for r in (0.5, 0.5001)]
    assert np.diff(areas)[0] / 1e-4 == pytest.approx(np.pi / 4, rel=1e-2)


def test_a_shape_is_clipped_exactly():
    ring = np.array([(0.1, 0.1), (0.9, 0.23), (0.52, 0.31), (0.4, 1.2)])
    speck = np.array([(0.8, 0.8), (0.801, 0.8), (0.8, 0.801)])
    exact = clipped(shapely.Polygon(ring) | shapely.Polygon(speck))
    np.testing.assert_allclose(meshes.Shape(([ring], [speck])).shares(GRID), exact, atol=1e-11)
    solid = meshes.box([(0, 1)] * 3, 2)
    column = meshes.Shape(([np.array([(0, 0), (0.7, 0), (0, 0.7)])],)).shares(solid)
    assert column.mean() == pytest.approx(0.245, rel=1e-4)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import cg
from scipy.spatial import ConvexHull, Delaunay

import meshes
from meshes.quality import quality


def cube():
    corners = np.array(np.meshgrid([0, 1], [0, 1], [0, 1])).reshape(3, -1).T
    points = np.r_[corners, [[0.45, 0.5, 0.55]]]
    facets = ConvexHull(corners).simplices
    floor = facets[(points[facets, 2] == 0).all(axis=1)]
    tetrahedra = np.c_[facets, np.full(12, 8)]
    return meshes.from_cells(points, tetrahedra, {"some": [0, 1]}, {"floor": floor})


@pytest.mark.parametrize("kind", ["diagonal", "skewed", "quads", "tetrahedra"])
def test_refining_converges_at_second_order(kind, squares, stiffness):
    points, quads, triangles = squares(4, 0 if kind == "diagonal" else 0.3)
    mesh = meshes.from_cells(points, quads if kind == "quads" else triangles)
    mesh = meshes.refine(cube() if kind == "tetrahedra" else mesh)
    errors = []
    for _ in range(3):
        mesh = meshes.refine(mesh)
        exact = np.cos(np.pi * mesh.centres).prod(axis=1)
        load = (20 + mesh.dimension * np.pi**2) * exact * mesh.volumes
        u = cg(stiffness(mesh) + sparse.diags_array(20 * mesh.volumes), load, rtol=1e-10)[0]
        errors.append(np.sqrt((u - exact) ** 2 @ mesh.volumes))
    spacing = 1 / 16 if kind == "tetrahedra" else 1 / 64
    assert errors[-1] < spacing**2
    assert np.log2(errors[-2] / errors[-1]) == pytest.approx(2, abs=0.2)


@given(seed=st.integers(0, 10**6), squash=st.floats(1, 30))
def test_repair_leaves_no_negative_weight_and_changes_nothing_else(seed, squash, leak):
    points = np.random.default_rng(seed).random((40, 2))
    triangles = Delaunay(points * [1, squash]).simplices
    west = points[triangles, 0].mean(axis=1) < 0.5
    areas = np.abs(np.linalg.det(np.diff(points[triangles], axis=1))) / 2
    hull = ConvexHull(points)
    mesh = meshes.from_cells(
        points, triangles, {"west": west}, {"gate": hull.simplices[:2]}, {"f": points @ [1, 2]}
    )
    assert mesh.faces.weights.min() >= 0
    assert leak(mesh) < 1e-7
    assert (mesh.centres[:40] == points).all()
    assert mesh.measure == pytest.approx(hull.volume)
    assert mesh.groups["west"] @ mesh.volumes == pytest.approx(areas[west].sum())
    gate = np.linalg.norm(np.diff(points[hull.simplices[:2]], axis=1), axis=2).sum()
    assert mesh.shore.areas[mesh.shore.groups["gate"]].sum() == pytest.approx(gate)
    np.testing.assert_allclose(mesh.fields["f"], mesh.centres @ [1, 2])
    jump = np.where(mesh.elements.groups["west"], 1000, 1)[:, None] * mesh.elements.weights
    assert np.bincount(mesh.elements.faces.ravel(), jump.ravel()).min() > -1e-4


def test_a_tagged_line_is_split_and_not_flipped():
    points, triangles = [(0, 0), (4, 0), (2, 1), (2, -1)], [(0, 1, 2), (0, 1, 3)]
    flipped = meshes.from_cells(points, triangles)
    assert flipped.size == 4 and [2, 3] in flipped.faces.pairs.tolist()
    assert "edges flipped: 1" in flipped.notes[0]
    kept = meshes.from_cells(points, triangles, boundaries={"net": [(0, 1)]})
    assert kept.centres[4:].tolist() == [[2, 0]]


def test_rectangles_are_the_five_point_scheme(squares):
    points, quads, _ = squares(4)
    mesh = meshes.from_cells(points, quads)
    assert list(mesh.cells.blocks) == ["quad"] and not mesh.notes
    on_side = ((points == 0) | (points == 1)).sum(axis=1)
    np.testing.assert_allclose(mesh.volumes, 0.5**on_side / 16)
    assert set(mesh.faces.weights.round(12)) == {0, 0.5, 1}


def test_a_dart_and_a_triangle_saved_as_quadrilaterals(leak):
    points = [(0, 0), (2, 1), (4, 0), (2, 3), (4, 3)]
    mesh = meshes.from_cells(points, [(0, 1, 2, 3), (2, 4, 3, 3)])
    assert mesh.measure == pytest.approx(7)
    assert leak(mesh) < 1e-12


def test_refined_tetrahedra_keep_their_groups_and_shape(leak):
    coarse = cube()
    fine = meshes.refine(meshes.refine(meshes.refine(coarse)))
    assert fine.groups["some"] @ fine.volumes == pytest.approx(
        coarse.groups["some"] @ coarse.volumes
    )
    assert fine.shore.areas[fine.shore.groups["floor"]].sum() == pytest.approx(1)
    assert leak(fine) < 1e-12
    assert quality(fine).min_angle > 0.6 * quality(coarse).min_angle
    assert "negative weight" in fine.notes[0]


def test_lines_and_a_branching_river():
    line = meshes.from_cells([(0, 0, 0), (3, 0, 0), (1, 0, 0)], [(0, 2), (2, 1)])
    assert line.dimension == 1 and line.volumes.tolist() == [0.5, 1, 1.5]
    assert line.shore.normals.ravel().tolist() == [-1, 1]
    river = meshes.refine(
        meshes.from_cells([(0, 0), (1, 0), (4, 4), (4, -4)], [(0, 1), (1, 2), (1, 3)])
    )
    assert river.measure == pytest.approx(11) and len(river.shore.owners) == 3
    assert meshes.shares(river, lambda p, _: p[:, 1] > 1) @ river.volumes == pytest.approx(3.75)


def test_surfaces_in_space(squares):
    points, _, triangles = squares(2)
    assert meshes.from_cells(np.c_[points, np.full(9, 7)], triangles).dimension == 2
    with pytest.warns(meshes.MeshWarning, match="from above"):
        bed = meshes.from_cells(np.c_[points, -points[:, 0]], triangles)
    assert bed.measure == pytest.approx(1) and bed.fields["elevation"].min() == -1


def test_fields_are_linear_between_nodes(squares):
    points, _, triangles = squares(8, 0.3)
    mesh = meshes.from_cells(points**3, triangles, fields={"depth": 100 * points[:, 0] ** 3})
    deep = meshes.shares(mesh, lambda p, owners: mesh.fields_at(p, owners)["depth"] > 37)
    assert deep @ mesh.volumes == pytest.approx(0.63)


def test_cells_that_touch_without_joining_are_warned_of():
    points = [(0, 0), (1, 0), (0, 1), (1, 0), (0, 1), (1, 1)]
    with pytest.warns(meshes.MeshWarning, match="without sharing nodes"):
        assert meshes.from_cells(points, [(0, 1, 2), (3, 4, 5)]).bodies.max() == 1


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([(0, 1, 2), (0, 1, 4)], r"degenerate: 1 .* \(1, 0\)"),
        ([(0, 1, 2), (0, 1, 1)], "degenerate"),
        ([(0, 1, 4)], "no area"),
        ([(0, 1, 2), (0, 1, 3)], "folded"),
        ([(0, 1, 2, 3)], "crosses itself"),
        ([(0, 1, 9)], "not among"),
        ([(0, 1, 5)], "not finite"),
        ([], "no cells"),
    ],
)
def test_unsound_cells_are_refused(cells, message):
    with pytest.raises(meshes.MeshError, match=message):
        meshes.from_cells([(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (np.nan, 0)], cells)

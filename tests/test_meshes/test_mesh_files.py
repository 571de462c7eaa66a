import meshio
import numpy as np
import pytest

import meshes

# Saved with Mesh.SaveAll: one surface and one curve are untagged. The other surface is in two
# groups, the node tags have gaps, and node 99 is unused.
MSH4 = """$MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
3
1 5 "côte sud"
2 1 "bank"
2 2 "park"
$EndPhysicalNames
$Entities
0 2 2 0
1 0 0 0 1 0 0 2 5 6 0
2 1 0 0 2 0 0 0 0
1 0 0 0 1 1 0 2 1 2 0
2 1 0 0 3 1 0 0 0
$EndEntities
$Nodes
2 7 10 99
1 1 1 2
10
20
0 0 0 0.0
1 0 0 1.0
2 1 0 5
30
40
50
60
99
3 0 0
3 1 0
1 1 0
0 1 0
8 8 0
$EndNodes
$Elements
4 5 1 5
1 1 1 1
1 10 20
1 2 1 1
2 20 30
2 1 2 2
3 10 20 50
4 10 60 50
2 2 3 1
5 20 30 40 50
$EndElements
"""
# The same mesh. Version 2 repeats a cell for each of its groups.
MSH2 = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 5 "côte sud"
2 1 "bank"
2 2 "park"
$EndPhysicalNames
$Nodes
6
10 0 0 0
20 1 0 0
30 3 0 0
40 3 1 0
50 1 1 0
60 0 1 0
$EndNodes
$Elements
7
1 1 2 5 1 10 20
2 1 2 6 1 10 20
3 2 2 1 1 10 20 50
4 2 2 2 1 10 20 50
5 2 2 1 1 10 60 50
6 2 2 2 1 10 60 50
7 3 0 20 30 40 50
$EndElements
"""


def measures(mesh):
    return {name: round(shares @ mesh.volumes, 9) for name, shares in mesh.groups.items()}


@pytest.mark.parametrize("text", [MSH2, MSH4], ids=["2.2", "4.1"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_gmsh_groups_may_overlap_or_be_absent(text, encoding, saved):
    mesh = meshes.read(saved("sea.msh", text.replace("\n", "\r\n").encode(encoding)), scale=2)
    assert (mesh.size, mesh.measure) == (6, pytest.approx(12))
    assert measures(mesh) == {"bank": 4, "1": 4, "park": 4, "2": 4}
    lengths = {name: mesh.shore.areas[at].sum() for name, at in mesh.shore.groups.items()}
    assert lengths == {"côte sud": 2, "5": 2, "6": 2, "all": 16}


@pytest.mark.parametrize("text", [MSH2, MSH4], ids=["2.2", "4.1"])
def test_a_file_that_is_cut_off_or_lacks_a_line_is_refused(text, saved):
    lines = text.splitlines(keepends=True)
    start = lines.index("$Nodes\n")
    cut = [text[:length] for length in range(0, len(text) - 1, 7)]
    for damaged in cut + ["".join(lines[:k] + lines[k + 1 :]) for k in range(start, len(lines))]:
        with pytest.raises(meshes.MeshError, match="sea.msh"):
            meshes.read(saved("sea.msh", damaged))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.msh", {"file_format": "gmsh22", "binary": False}),
        ("a.msh", {"file_format": "gmsh22", "binary": True}),
        ("a.vtu", {}),
        ("a.vtu", {"binary": False}),
        ("a.vtk", {}),
    ],
)
def test_tags_and_data_as_meshio_writes_them(name, options, squares, tmp_path):
    points, quads, triangles = squares(4)
    cells = [("line", [(0, 1), (1, 2)]), ("triangle", triangles[8:, ::-1]), ("quad", quads[:4])]
    tags = [np.full(2, 7), np.full(24, 1), np.full(4, 2)]
    data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    source = meshio.Mesh(np.c_[points, np.zeros(25)], cells, cell_data=data)
    if options.get("binary", True):
        source.point_data["depth"] = points @ [1.0, 2.0]
    meshio.write(tmp_path / name, source, **options)
    mesh = meshes.read(tmp_path / name)
    assert measures(mesh) == {"1": 0.75, "2": 0.25}
    assert mesh.shore.areas[mesh.shore.groups["7"]].sum() == 0.5
    assert {kind: len(rows) for kind, rows in mesh.cells.blocks.items()} == {
        "triangle": 24,
        "quad": 4,
    }
    if source.point_data:
        np.testing.assert_allclose(mesh.fields["depth"], mesh.centres @ [1, 2])


@pytest.mark.parametrize("name", ["a.msh", "a.vtu"])
def test_second_order_cells_are_read_by_their_corners(name, tmp_path):
    corners = np.r_[np.zeros((1, 3)), np.eye(3)]
    middles = corners[[(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)], :].mean(axis=1)
    source = meshio.Mesh(np.r_[corners, middles], [("tetra10", [np.arange(10)])])
    meshio.write(tmp_path / name, source, file_format="gmsh" if name == "a.msh" else None)
    mesh = meshes.read(tmp_path / name)
    assert (mesh.size, mesh.measure) == (4, pytest.approx(1 / 6))


def test_hexahedra_become_tetrahedra_that_fit_together(tmp_path, leak):
    cells = meshes.box([(0, 1), (0, 2), (0, 3)], 3).cells
    shuffle = np.random.default_rng(0).permutation(len(cells.points))
    blocks = [("hexahedron", np.argsort(shuffle)[cells.blocks["hexahedron"]])]
    density = {"density": [np.arange(27.0)]}
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(cells.points[shuffle], blocks, cell_data=density))
    mesh = meshes.read(tmp_path / "a.vtu")
    assert (mesh.measure, mesh.shore.areas.sum()) == pytest.approx((6, 22))
    assert mesh.fields["density"] @ mesh.volumes == pytest.approx(13 * 6)
    assert leak(mesh) < 1e-12


def test_a_mesh_in_degrees(squares, tmp_path, zone_area):
    points, _, triangles = squares(10)
    source = meshio.Mesh(np.c_[points + [179.5, 60], np.zeros(121)], [("triangle", triangles)])
    meshio.write(tmp_path / "a.vtu", source)
    mesh = meshes.read(tmp_path / "a.vtu", crs="EPSG:4326")
    assert mesh.measure == pytest.approx(zone_area(0, 1, 60, 61), rel=1e-5)
    assert np.ptp(mesh.fields["lon"]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("north_sea", 1.798056254e12),
        ("headland", 117488617),
        ("annulus", 0.7352671039),
        ("mixedtriquad", 0.3864440765),
        ("quadratic_tri", 0.7756657171),
        ("cylinder_stokes", 48.45047094),
        ("box", 1),
    ],
)
def test_other_peoples_meshes(name, measure, outside_data, leak):
    mesh = meshes.read(outside_data / f"{name}.msh")
    assert mesh.measure == pytest.approx(measure, rel=1e-9)
    assert mesh.dimension == 3 or mesh.faces.weights.min() >= 0
    assert leak(mesh) < 1e-9


@pytest.mark.parametrize("kind", ["raster", "file"])
def test_a_saved_habitat_loads_whole(kind, saved, tmp_path):
    mesh = (
        meshes.bathymetry("topobathy.npz")
        if kind == "raster"
        else meshes.read(saved("a.msh", MSH4))
    )
    meshes.save(mesh, tmp_path / "saved.npz")
    first, second = meshes.refine(mesh), meshes.refine(meshes.read(tmp_path / "saved.npz"))
    assert (first.projection, measures(first)) == (second.projection, measures(second))
    np.testing.assert_equal(vars(first.faces), vars(second.faces))
    np.testing.assert_equal(vars(first.shore), vars(second.shore))
    np.testing.assert_equal(first.fields, second.fields)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.vtu", "<VTKFile", "cannot be read as a mesh"),
        ("a.vtu", "", "empty"),
        ("a.geojson", "{}", "outline"),
        ("a.msh", MSH4.replace("4.1", "4.0"), "2.2 or 4.1"),
        ("a.msh", MSH2.replace("6\n10", "900000000\n10"), "limit"),
        ("a.msh", MSH2.replace("30 40 50", "30 40 51"), "node 51"),
        ("a.msh", MSH2.replace("60 0 1 0", "60 0.5 0.5 0"), "degenerate"),
    ],
)
def test_bad_files_are_refused(name, content, message, saved, capfd):
    with pytest.raises(meshes.MeshError, match=f"{name}: .*{message}"):
        meshes.read(saved(name, content))
    assert capfd.readouterr() == ("", "")


def test_a_misspelt_path_offers_the_nearest(saved):
    with pytest.raises(meshes.MeshError, match="no such file. Did you mean 'sea.msh'"):
        meshes.read(saved("sea.msh", MSH2).with_name("see.msh"))

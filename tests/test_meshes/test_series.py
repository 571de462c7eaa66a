import errno
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import meshes
from meshes.files import atomic_write

LINE = meshes.box([(0, 1)], 3)
AWKWARD = "<b>\"é\" & 'β'</b>"


def habitat(kind, squares):
    points, quads, triangles = squares(4)
    match kind:
        case "line" | "rectangle" | "cuboid":
            dimension = ["line", "rectangle", "cuboid"].index(kind) + 1
            return meshes.box([(0, 1), (0, 2), (1, 4)][:dimension], (4, 3, 2)[:dimension])
        case "raster":
            return meshes.bathymetry("topobathy.npz")
        case "triangles":
            return meshes.from_cells(squares(4, 0.3)[0], triangles)
        case "mixed":
            return meshes.from_cells(points, {"quad": quads[:4], "triangle": triangles[8:]})
    return meshes.refine(meshes.from_cells(np.r_[np.eye(3), [[0, 0, 0]]], [(0, 1, 2, 3)]))


@pytest.mark.parametrize(
    ("kind", "types"),
    [
        ("line", {3}),
        ("rectangle", {9}),
        ("cuboid", {12}),
        ("raster", {9}),
        ("triangles", {5}),
        ("mixed", {5, 9}),
        ("tetrahedra", {10}),
    ],
)
def test_vtk_reads_the_cells_times_values_and_totals(kind, types, squares, tmp_path):
    mesh = habitat(kind, squares)
    x = mesh.centres[:, 0]
    values = 2 + (x if kind == "mixed" else np.sin(7 * x))  # VTK integrates a quad by halves
    series = meshes.VtkSeries(tmp_path, mesh)
    for time in 0, 1 / 3:
        series.write(time, {AWKWARD: values + time, "constant": 4})
    entry = ElementTree.parse(tmp_path / "fields.pvd").findall("Collection/DataSet")[1]
    assert float(entry.get("timestep")) == 1 / 3

    reader = vtkXMLUnstructuredGridReader(file_name=str(tmp_path / entry.get("file")))
    integral = vtkIntegrateAttributes(input_connection=reader.output_port)
    integral.Update()
    grid = reader.GetOutput()
    assert {grid.GetCellType(k) for k in range(grid.GetNumberOfCells())} == types
    assert grid.GetFieldData().GetArray("TimeValue").GetValue(0) == 1 / 3
    data, totals = (
        each.GetCellData() if mesh.elements is None else each.GetPointData()
        for each in (grid, integral.GetOutput())
    )
    assert (vtk_to_numpy(data.GetArray(AWKWARD)) == values + 1 / 3).all()
    assert totals.GetArray(AWKWARD).GetValue(0) == pytest.approx((values + 1 / 3) @ mesh.volumes)
    assert (meshes.read_series(tmp_path)[1][AWKWARD] == values + 1 / 3).all()
    assert len(meshio.read(tmp_path / entry.get("file")).points) == grid.GetNumberOfPoints()


def test_resuming_keeps_the_first_frames_and_no_stale_ones(tmp_path):
    (tmp_path / "fields_mine.vtu").touch()
    series = meshes.VtkSeries(tmp_path, LINE)
    for time in range(4):
        series.write(time, {"u": time})
    meshes.VtkSeries(tmp_path, LINE, keep=2).write(7, {"u": 7})
    saved = meshes.read_series(tmp_path)
    assert saved.times.tolist() == [frame["u"][0] for frame in saved] == [0, 1, 7]
    assert len(list(tmp_path.glob("*.vtu"))) == 4
    with pytest.raises(meshes.MeshError, match="lacks"):
        meshes.VtkSeries(tmp_path, LINE, keep=4)


def test_a_full_disk_leaves_the_finished_frames(tmp_path, monkeypatch):
    series = meshes.VtkSeries(tmp_path, LINE)
    series.write(0, {"u": 1})
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def half(path, content):
        with path.open("wb") as file:
            file.write(content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(OSError, match="fields_0001.vtu"):
        series.write(1, {"u": 2})
    with pytest.raises(OSError, match="fields.pvd"):
        atomic_write(tmp_path / "fields.pvd", "new")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before

import io

import fipy
import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import meshes
from meshes.plot import view
from meshes.plot.borders import borders
from meshes.plot.painter import Painter


@pytest.fixture(params=["box", "solid", "triangles", "fipy", "raster", "projected"])
def mesh(request, squares):
    axis = np.arange(12)
    water = np.add.outer(axis, axis) > 2
    builders = {
        "box": lambda: meshes.box([(0, 2), (0, 1)], 12),
        "solid": lambda: meshes.box([(0, 1)] * 3, 12),
        "triangles": lambda: meshes.from_cells(*squares(12, 0.2)[::2]),
        "fipy": lambda: meshes.from_fipy(fipy.Tri2D(nx=6, ny=6)),
        "raster": lambda: meshes.raster(179 + axis / 5, 50 + axis / 9, water, crs=4326),
        "projected": lambda: meshes.raster(4e5 + 1e3 * axis, 6e6 + 1e3 * axis, water, crs=32633),
    }
    return builders[request.param]()


def north_east(mesh):
    return (mesh.centres[:, :2] > np.median(mesh.centres[:, :2], axis=0)).all(axis=1) * 1.0


def test_a_map_shows_each_value_where_it_is(mesh):
    figure = Figure(figsize=(3, 3), dpi=50)
    axes, canvas = figure.add_subplot(), FigureCanvasAgg(figure)
    regions = {"$\\bad{$": north_east(mesh)}
    update = meshes.plot.draw(axes, mesh, 0, "$\\bad{$", (0, 1), regions, colorbar=False)
    update(north_east(mesh))
    canvas.draw()
    picture = np.asarray(canvas.buffer_rgba())[::-1]
    for place, value in ((0.8, 0.8), 1.0), ((0.2, 0.8), 0.0), ((0.8, 0.2), 0.0):
        column, row = axes.transAxes.transform(place).astype(int)
        np.testing.assert_allclose(
            picture[row, column] / 255, colormaps["viridis"](value), atol=0.02
        )


def test_the_painter_agrees(mesh):
    painter = Painter(mesh, 50, {"region": north_east(mesh)})
    rows, columns = painter.shape
    values = painter.sample(north_east(mesh))[
        np.ix_([rows // 5, -rows // 5], [columns // 3, -columns // 5])
    ]
    np.testing.assert_allclose(values, [[0, 1], [0, 0]], atol=1e-12)
    png = Image.open(io.BytesIO(painter.png(mesh.volumes, 0, 1))).convert("RGBA")
    assert (np.asarray(png) == painter.image(mesh.volumes, 0, 1)).all()


def test_the_shore_and_a_border_have_their_true_length():
    mesh = meshes.raster(np.arange(4), np.arange(3), [[1, 1, 1, 1], [1, 0, 1, 1], [1, 1, 1, 1]])
    assert np.linalg.norm(np.diff(view.shoreline(mesh), axis=1), axis=2).sum() == 18
    box = meshes.box([(0, 1), (0, 2)], 4)
    line = borders(box, (box.centres[:, 0] < 0.5) * 1.0)[:-1]
    assert (line[:, 0] == 0.5).all() and np.ptp(line[:, 1]) == 2


def test_a_line_is_drawn_as_a_curve_with_its_regions_named():
    mesh = meshes.box([(0, 1)], 4)
    regions = {"_park": np.array([0, 1, 1, 0.0]), "everywhere": np.ones(4)}
    figure = meshes.plot.maps(mesh, {"u": [1, 2, 3, 4], "v": 0}, regions)
    assert figure.axes[0].lines[0].get_ydata().tolist() == [1, 2, 3, 4]
    assert [text.get_text() for text in figure.legends[0].texts] == ["_park"]


def test_a_border_that_the_edges_follow_is_drawn_along_them(squares):
    points, _, triangles = squares(4)
    mesh = meshes.from_cells(points, triangles, {"south": np.arange(16)})
    line = borders(mesh, mesh.groups["south"])
    assert (line[np.isfinite(line[:, 1]), 1] == 0.5).all()

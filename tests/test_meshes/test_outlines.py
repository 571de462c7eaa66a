import warnings

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely.geometry import shape

import meshes
from meshes.quality import islands, quality


def ring(west, east, south, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def feature(geometry, name):
    return {"type": "Feature", "properties": {"NAME": name}, "geometry": geometry}


def local(*rings):
    return meshes.Shape(([np.array(each, float) for each in rings],), "local")


LAKE = polygon(ring(10, 11, 60, 61), ring(10.4, 10.6, 60.4, 60.6))
POND = polygon(ring(12, 12.5, 60, 60.5))
BOTH = {"type": "FeatureCollection", "features": [feature(LAKE, "Léman"), feature(POND, "pond")]}


@pytest.mark.parametrize(
    ("document", "name"),
    [
        (LAKE, None),
        (polygon(*(each[::-1] for each in LAKE["coordinates"])), None),
        (polygon(*([[*point, 5] for point in each[:-1]] for each in LAKE["coordinates"])), None),
        (feature({"type": "GeometryCollection", "geometries": [LAKE]}, "a"), None),
        (BOTH, "léman"),
    ],
)
def test_a_lake_with_an_island(document, name, saved, zone_area):
    mesh = meshes.outline(saved("lake.geojson", document), size=5, feature=name)
    area = zone_area(10, 11, 60, 61) - zone_area(10.4, 10.6, 60.4, 60.6)
    assert mesh.measure == pytest.approx(area, rel=1e-4)
    figures = quality(mesh)
    assert islands(mesh) == 1 and figures.min_angle > 27 and figures.negative_weights == 0
    assert figures.median_spacing == pytest.approx(5, rel=0.1) and figures.max_spacing < 10


def test_lake_victoria(outside_data):
    mesh = meshes.outline(outside_data / "lake_victoria.geojson", size=5)
    assert mesh.measure == pytest.approx(67370.9, rel=1e-4)
    assert islands(mesh) == 4 and quality(mesh).min_angle > 27


@pytest.mark.parametrize(
    "parts",
    [
        [[ring(179.5, -179.5, -17, -16)]],
        [[ring(179.5, 180.5, -17, -16)]],
        [[ring(179.5, 180, -17, -16)], [ring(-180, -179.5, -17, -16)]],
    ],
)
def test_across_the_date_line_and_back(parts, saved, zone_area):
    mesh = meshes.outline(saved("a.json", {"type": "MultiPolygon", "coordinates": parts}), 10)
    assert mesh.measure == pytest.approx(zone_area(0, 1, -17, -16), rel=1e-4)
    assert mesh.bodies.max() == 0 and np.ptp(mesh.fields["lon"]) == pytest.approx(1, abs=1e-3)
    (patch,) = meshes.to_geojson(mesh, np.ones(mesh.size))["features"]
    drawn = shape(patch["geometry"])
    assert drawn.bounds[::2] == (-180, 180) and drawn.area == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson"])
def test_a_files_own_coordinate_system(name, tmp_path):
    squares = [shapely.box(495e3, 665e4, 505e3, 666e4), shapely.box(6e5, 665e4, 7e5, 666e4)]
    columns = [np.array(["bay", "sound"], object)], ["name"]
    options = {"geometry_type": "Polygon", "crs": "EPSG:32633"}
    pyogrio.raw.write(tmp_path / name, shapely.to_wkb(squares), *columns, **options)
    mesh = meshes.outline(tmp_path / name, 2, feature="bay")
    assert mesh.measure == pytest.approx(100 / 0.9996**2, rel=1e-5)
    assert mesh.projection.lon == pytest.approx(15)


def test_a_ring_that_crosses_itself_keeps_both_lobes():
    with pytest.warns(meshes.MeshWarning, match="repaired"):
        mesh = meshes.outline(local([(0, 0), (2, 2), (2, 0), (0, 2)]), 0.3)
    assert mesh.measure == pytest.approx(2) and "repaired" in mesh.notes[0]


def test_finer_near_the_shore():
    mesh = meshes.outline(local(ring(0, 60, 0, 60)), size=4, shore_size=0.5)
    lengths = np.linalg.norm(mesh.faces.offsets, axis=1)
    central = (np.abs(mesh.centres[mesh.faces.pairs[:, 0]] - 30) < 8).all(axis=1)
    assert 2 * mesh.shore.areas.max() < 0.56 and quality(mesh).min_angle > 27
    assert np.median(lengths[central]) == pytest.approx(4)


def test_needless_detail_is_smoothed():
    turn = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    shore = (10 + 0.01 * np.sin(1000 * turn))[:, None] * np.c_[np.cos(turn), np.sin(turn)]
    mesh = meshes.outline(local(shore), 1)
    assert mesh.size < 1000 and mesh.measure == pytest.approx(100 * np.pi, rel=5e-4)
    assert "smoothed" in mesh.notes[0]


def test_edges_follow_regions_that_cross_the_shore_and_each_other():
    regions = {"a": local(ring(-1, 4.3, 2.2, 6.1)), "b": local(ring(3.1, 10, 0, 4.4))}
    mesh = meshes.outline(local(ring(0, 10, 0, 10)), 1, regions=regions)
    for name, area in ("a", 4.3 * 3.9), ("b", 6.9 * 4.4):
        assert mesh.groups[name] @ mesh.volumes == pytest.approx(area)
        np.testing.assert_allclose(regions[name].shares(mesh), mesh.groups[name], atol=1e-9)
    assert quality(mesh).min_angle > 27


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)), min_size=6, max_size=12))
def test_any_scribble_is_meshed_or_refused(corners):
    water, region = local(corners), local(np.array(corners[:4]) + 0.01)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", meshes.MeshWarning)
        try:
            area = water.in_plane(None)[0].area
            region.in_plane(None)
        except meshes.MeshError:
            return
        mesh = meshes.outline(water, 1.5, regions={"a": region})
    assert mesh.measure == pytest.approx(area, rel=1e-3) and mesh.faces.weights.min() >= 0


@pytest.mark.parametrize("kind", ["raster", "outline"])
def test_exported_cells_read_back_as_the_same_region(kind, saved):
    mesh = (
        meshes.bathymetry("topobathy.npz")
        if kind == "raster"
        else meshes.outline(saved("a.json", BOTH), 5)
    )
    chosen = np.sin(mesh.centres / 15).prod(axis=1) > 0.2
    document = meshes.to_geojson(mesh, chosen, {"name": "reserve"})
    patches = [shape(each["geometry"]) for each in document["features"]]
    area = sum(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(each)[0] for each in patches)
    assert all(shapely.is_valid(patches))
    assert area / 1e6 == pytest.approx(mesh.volumes[chosen].sum(), rel=1e-3)
    shares = meshes.read_shape(saved("b.json", document), "reserve").shares(mesh)
    np.testing.assert_allclose(shares, chosen, atol=2e-3)
    assert meshes.to_geojson(mesh, np.zeros(mesh.size))["features"] == []


@pytest.mark.parametrize(
    ("document", "options", "message"),
    [
        (polygon(ring(48, 49, -124, -123)), {}, "swapped"),
        (polygon(ring(5e5, 6e5, 6e6, 7e6)), {}, "not degrees. Give its `crs`"),
        (LAKE, {"crs": "EPSG:0"}, "not a known coordinate system"),
        (BOTH, {"feature": "pnd"}, "Did you mean 'pond'"),
        ({"type": "Point", "coordinates": [1, 2]}, {}, "no polygon"),
        (polygon([[0, 0], [1, 1], [0, 0]]), {}, "fewer than three"),
        ('{"type": "Polygon", "coordinates": [[[0,', {}, "line 1"),
        (LAKE, {"size": 1e-3}, "the limit is"),
        (LAKE, {"size": 0}, "positive"),
        (LAKE, {"shore_size": 6}, "at most"),
    ],
)
def test_bad_outlines_are_refused(document, options, message, saved):
    with pytest.raises(meshes.MeshError, match=message):
        meshes.outline(saved("a.geojson", document), **{"size": 5, **options})


def test_a_region_with_swapped_coordinates_is_refused(saved):
    mesh = meshes.outline(saved("a.json", LAKE), 20)
    with pytest.raises(meshes.MeshError, match="covers none.*swapped"):
        meshes.read_shape(saved("b.json", polygon(ring(60.1, 60.3, 10.1, 10.3)))).shares(mesh)


@pytest.mark.parametrize(
    "corners",
    [
        [(-1, -0.1), (21, 0.1), (21, 5), (-1, 5)],
        [(2, -0.1), (18, 0.5), (18, 5), (2, 5)],
        [(5, 0.021), (9, 5), (1, 5)],
        ring(3, 15, 0.01, 5),
        ring(3, 15, 0.03, 5),
    ],
)
def test_a_region_that_grazes_the_shore_makes_no_tiny_triangles(corners):
    region = local(corners)
    mesh = meshes.outline(local(ring(0, 20, 0, 10)), 1, regions={"a": region})
    inside = shapely.Polygon(corners) & shapely.box(0, 0, 20, 10)
    assert mesh.measure == pytest.approx(200) and mesh.volumes.min() > 0.05**2
    assert region.shares(mesh) @ mesh.volumes == pytest.approx(inside.area)

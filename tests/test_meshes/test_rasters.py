import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio

import meshes
from meshes.quality import islands

LON, LAT = 10.05 + 0.1 * np.arange(6), 60.025 + 0.05 * np.arange(4)
DEPTH = 10 + np.arange(24.0).reshape(4, 6)
DEPTH[1, 1] = DEPTH[:, 5] = -3  # an island and a coast


def netcdf(
    path, name, values, lon=LON, lat=LAT, order=("lat", "lon"), kind="NETCDF4", **attributes
):
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for key, axis in ("lon", lon), ("lat", lat):
            file.createDimension(key, len(axis))
            file.createVariable(key, "f8", key)[:] = axis
        variable = file.createVariable(name, "i2", order, fill_value=-32000)
        variable.setncatts({"scale_factor": 0.5, **attributes})
        variable[:] = values
    return path


def geotiff(path, values, frame, crs):
    rows, columns = values.shape
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, crs, frame, "float32", -1e4) as file:
        file.write(values[::-1], 1)
    return path


def numpy_file(path, **arrays):
    np.savez(path, **arrays)
    return path


NORTH_UP = rasterio.Affine(0.1, 0, 10, 0, -0.05, 60.2)
FORMS = {
    "elevation": lambda p: netcdf(p / "a.nc", "elevation", -DEPTH),
    "stated": lambda p: netcdf(p / "a.nc", "h", DEPTH, positive="down"),
    "masked": lambda p: netcdf(p / "a.nc", "depth", np.ma.masked_less(DEPTH, 0)),
    "negative depth": lambda p: netcdf(p / "a.nc", "depth", -DEPTH.clip(0)),
    "reversed": lambda p: netcdf(p / "a.nc", "z", -DEPTH[::-1, ::-1], LON[::-1], LAT[::-1]),
    "transposed": lambda p: netcdf(p / "a.nc", "z", -DEPTH.T, order=("lon", "lat")),
    "classic": lambda p: netcdf(p / "a.nc", "z", -DEPTH, kind="NETCDF3_CLASSIC"),
    "geotiff": lambda p: geotiff(
        p / "a.tif", np.where(DEPTH > 0, DEPTH, -1e4), NORTH_UP, "EPSG:4326"
    ),
    "meshgrid": lambda p: numpy_file(
        p / "a.npz", lon=LON[:, None].repeat(4, 1), lat=np.tile(LAT, (6, 1)), z=-DEPTH.T
    ),
    "numpy": lambda p: numpy_file(p / "a.npz", Longitude=LON, LAT=LAT, topo=-DEPTH),
}


@pytest.mark.filterwarnings("error::meshes.MeshWarning")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_water(form, tmp_path, zone_area):
    mesh = meshes.bathymetry(FORMS[form](tmp_path))
    assert mesh.fields["depth"].tolist() == DEPTH[DEPTH > 0].tolist()
    np.testing.assert_allclose(mesh.fields["lon"], np.tile(LON, (4, 1))[DEPTH > 0])
    area = zone_area(10, 10.5, 60, 60.2) - zone_area(0, 0.1, 60.05, 60.1)
    assert mesh.measure == pytest.approx(area, rel=1e-6)
    assert islands(mesh) == 1


def test_distances_are_true_far_from_the_centre(zone_area):
    lon, lat = np.arange(160.5, 200), 30 + 30 * np.linspace(0, 1, 40) ** 1.3
    mesh = meshes.raster((lon + 180) % 360 - 180, lat, np.ones((40, 40)), crs="EPSG:4326")
    (lon, lat), (i, j) = (mesh.fields["lon"], mesh.fields["lat"]), mesh.faces.pairs.T
    true = pyproj.Geod(ellps="WGS84").inv(lon[i], lat[i], lon[j], lat[j])[2] / 1000
    np.testing.assert_allclose(np.linalg.norm(mesh.faces.offsets, axis=1), true, rtol=1e-4)
    assert mesh.measure == pytest.approx(
        zone_area(160, 200, *mesh.grid.edges[1][[0, -1]]), rel=1e-4
    )
    np.testing.assert_allclose(mesh.locate(mesh.centres)["lon"], lon)
    assert (mesh.grid.find(mesh.centres) == np.arange(mesh.size)).all()


def test_the_whole_globe_has_the_slowest_mode_of_a_sphere(stiffness):
    mesh = meshes.raster(
        np.arange(2.5, 360, 5), np.arange(-87.5, 90, 5), np.ones((36, 72)), crs=4326
    )
    assert mesh.measure == pytest.approx(510_065_622, rel=1e-7)
    u = np.cos(np.radians(mesh.fields["lat"])) * np.sin(np.radians(mesh.fields["lon"]))
    assert u @ stiffness(mesh) @ u / (u**2 @ mesh.volumes) == pytest.approx(2 / 6371**2, rel=1e-2)


def test_a_window_across_the_files_seam(tmp_path, zone_area):
    lon = np.arange(0.5, 360)
    path = netcdf(tmp_path / "a.nc", "depth", np.tile(lon + 0.5, (4, 1)), lon)
    mesh = meshes.bathymetry(path, window=[[-2, 3], [60, 60.1]], subdivide=2)
    assert mesh.fields["depth"][:10:2].tolist() == [359, 360, 1, 2, 3]
    assert mesh.measure == pytest.approx(zone_area(-2, 3, 60, 60.1), rel=1e-4)


def test_a_projected_geotiff(tmp_path):
    frame = rasterio.Affine(1000, 0, 497_000, 0, -1000, 6_650_000)
    mesh = meshes.bathymetry(geotiff(tmp_path / "a.tif", DEPTH.clip(0), frame, "EPSG:32633"))
    assert mesh.measure == pytest.approx(19 / 0.9996**2, rel=1e-6)
    assert mesh.fields["lon"].mean() == pytest.approx(15, abs=0.01)
    np.testing.assert_allclose(mesh.faces.weights, 1, rtol=1e-5)


def test_the_salish_sea():
    mesh = meshes.bathymetry("topobathy.npz")
    assert np.bincount(mesh.bodies).tolist() == [4825, 16]
    assert -126 < mesh.fields["lon"].min() < mesh.fields["lon"].max() < -122
    finer = meshes.refine(mesh)
    assert finer.fields["depth"] @ finer.volumes == pytest.approx(
        mesh.fields["depth"] @ mesh.volumes
    )
    for name in "coast", "open", "west":
        lengths = [each.shore.areas[each.shore.groups[name]].sum() for each in (mesh, finer)]
        assert lengths[0] == pytest.approx(lengths[1])


def test_an_unclear_sign_is_warned_of(tmp_path):
    path = netcdf(tmp_path / "a.nc", "band", DEPTH)
    with pytest.warns(meshes.MeshWarning, match="both signs"):
        assert meshes.bathymetry(path).size == 5
    assert meshes.bathymetry(path, positive="down").size == 19


def test_bad_rasters_are_refused(tmp_path):
    path = netcdf(tmp_path / "a.nc", "z", -DEPTH, kind="NETCDF3_CLASSIC")
    for options, message in [
        ({"variable": "depth"}, "no variable 'depth'"),
        ({"min_depth": 100}, "no pixel"),
        ({"window": [[60, 61], [10, 11]]}, "misses the data"),
        ({"subdivide": 10**5}, "limit"),
    ]:
        with pytest.raises(meshes.MeshError, match=message):
            meshes.bathymetry(path, **options)
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(meshes.MeshError, match="cut off"):
        meshes.bathymetry(path)
    with pytest.raises(meshes.MeshError, match="swapped"):
        meshes.bathymetry(netcdf(tmp_path / "b.nc", "z", -DEPTH, lat=LAT + 60))

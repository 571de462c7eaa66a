import meshio
import netCDF4
import numpy as np
import pytest
import rasterio

import meshes

pytestmark = pytest.mark.filterwarnings("error::meshes.MeshWarning")

BOX = meshes.box([(0, 1), (0, 1)], 10)
X, Y = BOX.centres.T
SEA = meshes.raster(np.arange(-124, -123, 0.1), np.arange(48, 49, 0.1), np.ones((10, 10)), crs=4326)
LON, LAT = SEA.fields["lon"], SEA.fields["lat"]
CLEAN = "x,y,sst\n-0.5,-0.5,-0.5\n1.5,-0.5,1.5\n-0.5,1.5,3.5\n1.5,1.5,5.5\n0.25,0.5,2.25\n"


def sample(path, mesh=BOX, **options):
    return meshes.read_field(path, **options).sample(mesh)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("x,y,sst", "X (km), Y (km), SST (°C)").encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "   "),
        "".join('"' + row.replace(",", '","').replace(".", ",") + '"\n' for row in CLEAN.split()),
        "Survey of x, y and sst, 2024\n\n" + CLEAN.replace("\n", "\n,,\n") + "Source: a buoy\n",
        "sep=;\n" + CLEAN.replace(",", ";").replace("\n", ";;\r"),
        CLEAN.replace("sst\n", "sst\nkm,km,degC\n").replace("-", "−"),
        "# " + CLEAN + "0.7,0.7,NA\n0.8,0.8,\n",
    ],
)
def test_tables_as_people_save_them(content, saved):
    times, values = sample(saved("a.csv", content), column="sst")
    assert times is None
    np.testing.assert_allclose(values, 1 + X + 2 * Y)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x;v\n0,5;1.234,5\n", 1234.5),
        ("x;v\n0,5;1,234\n", 1.234),
        ("x;v\n0,5;1.234\n", 1234),
        ('x,v\n0.5,"1,234"\n', 1234),
        ("x;v\n0,5;1 234,5\n", 1234.5),
        ("x,v\n0.5,1.234\n", 1.234),
    ],
)
def test_thousands_and_decimals(text, value, saved):
    assert sample(saved("a.csv", text), meshes.box([(0, 1)], 1))[1] == [value]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\tv\n1\t1,234\n", "line 2: '1,234' under 'v' could be 1234 or 1.234"),
        ("x,y,v\n0,5,1,5,2\n", "line 2 has 5 values"),
        ("x,y,v\n0,0,1\n1,1,<5\n", "line 3: '<5'"),
        ("x,y,v\n0,0,1\n,1,2\n", "line 3 has a value but lacks"),
        ("x,y,a,b\n0,0,1,2\n", "a, b. Choose one with `column`"),
        ("x,y,v,v\n0,0,1,2\n", "two columns"),
        ("0,0,1\n1,1,2\n", "no header"),
        ("x,y,v\n", "no numbers"),
        ("y,v\n1,2\n", "needs x and y"),
        ("x,y,z,v\n0,0,0,1\n", "3 coordinates"),
        ("date,v\n01/02/2024,1\n01/03/2024,2\n", "day first or month first"),
        ("lon,lat,v\n48,-123,1\n", "swapped"),
        ("x,y,v\n500,500,1\n", "covers none"),
        (b"\x00\x01\x02\x00\xff\x81" * 9, "not text"),
    ],
)
def test_bad_tables_are_refused(text, message, saved):
    with pytest.raises(meshes.MeshError, match=f"a.csv: .*{message}"):
        sample(saved("a.csv", text))


@pytest.mark.parametrize("more", ["", "0.2,0.5,3\n"], ids=["lattice", "scattered"])
def test_cells_beyond_the_data_are_counted_and_take_the_nearest_value(more, saved):
    path = saved("a.csv", "x,y,v\n0,0,1\n0.3,0,4\n0,1,1\n0.3,1,4\n" + more)
    with pytest.warns(meshes.MeshWarning, match="70 of 100 cells"):
        np.testing.assert_allclose(sample(path)[1], np.minimum(1 + 10 * X, 4))
    with pytest.warns(meshes.MeshWarning, match="100 of 100 cells"):
        assert (sample(saved("b.csv", "x,y,v\n0.5,0.5,7\n"))[1].round(12) == 7).all()


def test_fill_values_and_repeats_are_warned_of(saved):
    with pytest.warns(meshes.MeshWarning, match="-9999 are taken as missing"):
        np.testing.assert_allclose(
            sample(saved("a.csv", CLEAN + "0.6,0.6,-9999\n"))[1], 1 + X + 2 * Y
        )
    with pytest.warns(meshes.MeshWarning, match="second value"):
        values = sample(saved("a.csv", CLEAN + "0.6,0.6,1.8\n0.6,0.6,3.8\n"))[1]
    np.testing.assert_allclose(values, 1 + X + 2 * Y)


def test_stations_in_time_on_the_globe(saved):
    places = [(235.5, 47.5), (237.5, 47.5), (235.5, 49.5), (237.5, 49.5), (236.5, 48.5)]
    rows = [f"{lat},{lon},{t},{lat + t}" for t in (5, 0) for lon, lat in places[: 4 + t]]
    times, values = sample(
        saved("a.csv", "\n".join(["Latitude,LON,Time,T", *rows])), SEA, column="T"
    )
    assert times.tolist() == [0, 5]
    np.testing.assert_allclose(values, LAT + times[:, None], atol=0.01)


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-03-15", "2024-02-15"),
        ("2024-03-15T02:00+02:00", "2024-02-15 00:00"),
        ("2024-03", "2024-02"),
        ("20240301", "20240201"),
        ("15/03/2024", "15/02/2024"),
        ("3/15/2024 6:30", "2/15/2024 6:30"),
        ("01.03.2024", "01.02.2024"),
        ("1 Mar 2024", "1 Feb 2024"),
        ("45352", "45323"),
    ],
)
def test_dates_count_from_the_first(dates, saved):
    path = saved("a.csv", f"date,level\n{dates[0]},2\n{dates[1]},1\n")
    with pytest.warns(meshes.MeshWarning, match="in days from the first"):
        times, values = sample(path)
    assert times.tolist() == [0, 29] and (values == [[1], [2]]).all()
    assert sample(path, time_unit="years")[0][1] == pytest.approx(29 / 365.25)


def ocean(path, land=False, curved=False):
    lon, lat, hours = np.arange(235.0, 238, 0.25), np.arange(50, 47, -0.25), np.array([96, 144])
    lon, lat = np.meshgrid(lon, lat)
    lon = lon + curved * 0.2 * (lat - 48.5)
    with netCDF4.Dataset(path, "w") as file:
        for name, length in ("time", 2), ("depth", 1), ("j", 12), ("i", 12):
            file.createDimension(name, length)
        file.createVariable("longitude", "f8", ("j", "i") if curved else "i")[:] = (
            lon if curved else lon[0]
        )
        file.createVariable("latitude", "f8", ("j", "i") if curved else "j")[:] = (
            lat if curved else lat[:, 0]
        )
        file.createVariable("time", "i4", "time")[:] = hours
        file["time"].units = "hours since 1950-01-01"
        values = lon - 360 + 2 * lat + hours[:, None, None]
        sst = file.createVariable("sst", "f8", ("time", "depth", "j", "i"), fill_value=-1)
        sst[:] = np.where(land & (lon > 236.6), -1, values)[:, None]
    return path


@pytest.mark.parametrize(("curved", "tolerance"), [(False, 1e-7), (True, 1e-3)])
def test_netcdf_with_time_and_a_reversed_axis(curved, tolerance, tmp_path):
    times, values = sample(ocean(tmp_path / "a.nc", curved=curved), SEA, time_unit="days")
    assert times.tolist() == [0, 2]
    np.testing.assert_allclose(values, LON + 2 * LAT + [[96], [144]], atol=tolerance, rtol=0)


def test_a_land_mask_never_leaks_into_the_water(tmp_path):
    with pytest.warns(meshes.MeshWarning, match="20 of 100 cells"):
        values = sample(ocean(tmp_path / "a.nc", land=True), SEA, time_unit="days")[1][0]
    np.testing.assert_allclose(values, np.minimum(LON, -123.5) + 2 * LAT + 96, atol=0.25, rtol=0)


def test_a_projected_geotiff(tmp_path):
    frame = rasterio.Affine(1e4, 0, 4e5, 0, -1e4, 5.5e6)
    x, y = np.meshgrid(4.05e5 + 1e4 * np.arange(20), 5.495e6 - 1e4 * np.arange(30))
    latitudes = meshes.projection.convert(np.dstack([x, y]), "EPSG:32610", "EPSG:4326")[..., 1]
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 20, 30, 1, "EPSG:32610", frame, "float64"
    ) as file:
        file.write(latitudes, 1)
    np.testing.assert_allclose(sample(tmp_path / "a.tif", SEA)[1], LAT, atol=1e-4, rtol=0)


def test_data_in_a_mesh_file(squares, tmp_path):
    points, _, triangles = squares(5, 0.2)
    data = {"depth": points @ [1, 2], "flow": points}
    path = tmp_path / "a.vtu"
    meshio.write(path, meshio.Mesh(np.c_[points, np.zeros(36)], [("triangle", triangles)], data))
    np.testing.assert_allclose(sample(path, column="flow_y")[1], Y)
    scaled = meshes.read(path, scale=0.001)
    for mesh in scaled, meshes.refine(scaled):
        values = sample(path, mesh, column="depth")[1]
        np.testing.assert_allclose(values, mesh.centres @ [1000, 2000], atol=1e-9)
    with pytest.warns(meshes.MeshWarning, match="8 of 16 cells"):
        sample(path, meshes.box([(0, 2), (0, 1)], 4), column="depth")


@pytest.mark.parametrize("remark", ["T", "time"])
def test_a_remark_on_each_station_does_not_split_the_map(remark, saved):
    header, *rows = CLEAN.split()
    text = f"{header},{remark}\n" + "".join(f"{row},{12 + k}\n" for k, row in enumerate(rows))
    with pytest.warns(meshes.MeshWarning, match="one map"):
        times, values = sample(saved("a.csv", text), column="sst")
    assert times is None
    np.testing.assert_allclose(values, sample(saved("b.csv", CLEAN))[1])


def corner_table(xs, ys):
    """A field that rises from 0 to 1 along x."""
    return "x,y,v\n" + "".join(f"{x},{y},{v}\n" for v, x in enumerate(xs) for y in ys)


def test_x_and_y_in_degrees_are_not_taken_for_km(saved):
    sea = meshes.raster(np.arange(32, 35, 0.5), np.arange(-3, 0, 0.5), np.ones((6, 6)), crs=4326)
    path = saved("a.csv", corner_table((30, 40), (-5, 5)))
    with pytest.warns(meshes.MeshWarning, match="longitude and latitude"):
        np.testing.assert_allclose(sample(path, sea)[1], (sea.fields["lon"] - 30) / 10, atol=1e-6)
    with pytest.warns(meshes.MeshWarning, match="outside the cover"):
        values = sample(path, sea, crs="local")[1]
    np.testing.assert_allclose(values, np.interp(sea.centres[:, 0], (30, 40), (0, 1)))


def test_files_in_metres_are_scaled_with_their_mesh(saved, tmp_path):
    points = [(0, 0), (4000, 0), (4000, 2000), (0, 2000)]
    meshes.save(meshes.from_cells(points, [(0, 1, 2), (0, 2, 3)]), tmp_path / "a.vtu")
    mesh = meshes.read(tmp_path / "a.vtu", scale=0.001)
    expected = mesh.centres[:, 0] / 4
    in_km = saved("km.csv", corner_table((0, 4), (0, 2)))
    np.testing.assert_allclose(sample(in_km, mesh)[1], expected)
    with pytest.warns(meshes.MeshWarning, match="multiplied by 0.001"):
        values = sample(saved("m.csv", corner_table((0, 4000), (0, 2000))), mesh)[1]
    np.testing.assert_allclose(values, expected)
    park = meshes.Shape(([np.array(points) / 2],))
    with pytest.warns(meshes.MeshWarning, match="multiplied by 0.001"):
        assert park.shares(mesh) @ mesh.volumes == pytest.approx(2)


def test_a_raster_in_metres_is_a_field_on_its_own_water(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
        for name in "yx":
            file.createDimension(name, 3)
            axis = file.createVariable(name, float, name)
            axis[:], axis.units = [0, 1000, 2000], "m"
        file.createVariable("depth", float, ("y", "x"))[:] = np.arange(1, 10).reshape(3, 3)
    sea = meshes.bathymetry(path)
    with pytest.warns(meshes.MeshWarning, match="multiplied by 0.001"):
        np.testing.assert_allclose(sample(path, sea)[1], sea.fields["depth"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_ascii_grid_with_a_byte_order_mark(encoding, saved):
    text = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 0.5\n3 4\n1 2\n"
    sea = meshes.bathymetry(saved("a.asc", text.encode(encoding)))
    assert sea.fields["depth"].tolist() == [1, 2, 3, 4] and "degrees" in sea.notes[0]

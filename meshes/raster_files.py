"""NetCDF, GeoTIFF and NumPy files, all as named variables along named dimensions."""

import shutil
import tempfile
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from meshes.errors import MeshError, require
from meshes.names import role
from meshes.text import read_text

NETCDF = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf", ".grd")
IMAGES = (".tif", ".tiff", ".asc")
SUFFIXES = (*NETCDF, *IMAGES, ".npz")


@dataclass(frozen=True, eq=False)
class Variable:
    """An array in a file, not yet read."""

    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    read: Callable[[Any], np.ndarray]  # takes an index
    attributes: Mapping[str, Any] = field(default_factory=dict)


@contextmanager
def open_variables(path: Path) -> Iterator[dict[str, Variable]]:
    suffix = path.suffix.lower()
    if suffix == ".npz":
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            yield _numpy_variables(dict(arrays))
    elif suffix in NETCDF:
        with require("netCDF4", "NetCDF").Dataset(path) as dataset:
            _check_whole(path, dataset)
            yield {
                name: Variable(each.dimensions, each.shape, each.__getitem__, each.__dict__)
                for name, each in dataset.variables.items()
            }
    elif suffix in IMAGES:
        with _plain_text(path) as plain, require("rasterio", "GeoTIFF").open(plain) as image:
            yield _image_variables(image)
    else:
        raise MeshError(f"a raster's name must end in one of {', '.join(SUFFIXES)}.")


@contextmanager
def _plain_text(path: Path) -> Iterator[Path]:
    """The file itself, or a copy of an ASCII grid without the byte-order mark that GDAL refuses."""
    with path.open("rb") as stream:
        marked = stream.read(3).startswith((BOM_UTF8, BOM_UTF16_LE, BOM_UTF16_BE))
    if not marked:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        copy.write_bytes(read_text(path).encode())
        if (system := path.with_suffix(".prj")).is_file():
            shutil.copy(system, folder)
        yield copy


def _check_whole(path: Path, dataset: Any) -> None:
    """The library reads the missing end of a classic NetCDF file as zeros, without a word."""
    if dataset.data_model in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"):
        from scipy.io import netcdf_file

        with path.open("rb") as stream:
            netcdf_file(stream, mmap=True).close()  # which does notice


def _numpy_variables(arrays: Mapping[str, np.ndarray]) -> dict[str, Variable]:
    """The arrays carry no dimensions, so match their shapes to the axes, rows being y."""
    rank = {"t": 0, "z": 1, "lat": 2, "y": 2, "lon": 3, "x": 3}
    axes = [name for name, array in arrays.items() if array.ndim == 1 and role(name)]
    axes.sort(key=lambda name: rank[role(name) or ""])
    if not axes:
        maps = {name: array for name, array in arrays.items() if array.ndim == 2}
        return {
            name: Variable(("row", "column"), a.shape, a.__getitem__) for name, a in maps.items()
        }
    variables: dict[str, Variable] = {}
    for name, array in arrays.items():
        last = [name] if name in axes else axes[len(axes) - array.ndim :]
        for order in last, last[::-1]:
            if tuple(len(arrays[axis]) for axis in order) == array.shape:
                variables.setdefault(name, Variable(tuple(order), array.shape, array.__getitem__))
    return variables


def _image_variables(image: Any) -> dict[str, Variable]:
    frame = image.transform
    if frame.b or frame.d or (frame.is_identity and not image.crs):
        raise MeshError("the image is rotated or has no place on the map. Warp it to north-up.")
    variables = {}
    for name, start, step, count in (
        ("x", frame.c, frame.a, image.width),
        ("y", frame.f, frame.e, image.height),
    ):
        centres = start + step * (np.arange(count) + 0.5)
        variables[name] = Variable((name,), (count,), centres.__getitem__)
    if image.crs:
        variables["crs"] = Variable((), (), np.asarray, {"crs_wkt": image.crs.to_wkt()})
    for band in range(image.count):

        def read(index: Any, band: int = band) -> np.ndarray:
            window = tuple((int(part.start), int(part.stop)) for part in index)
            values = image.read(band + 1, window=window, masked=True).astype(float)
            return values * image.scales[band] + image.offsets[band]

        attributes = {"grid_mapping": "crs", "units": image.units[band] or ""}
        name = image.descriptions[band] or str(band + 1)
        variables[name] = Variable(("y", "x"), image.shape, read, attributes)
    return variables

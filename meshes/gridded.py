"""Values on a lattice, from NetCDF, GeoTIFF and NumPy files."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from meshes.errors import MeshError, MeshWarning, check_size, require
from meshes.names import choose, role
from meshes.projection import LONLAT, check_degrees, coordinate_system

NETCDF = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf", ".grd")
IMAGES = (".tif", ".tiff", ".asc")
SUFFIXES = (*NETCDF, *IMAGES, ".npz")
_MAX_VALUES = 200_000_000
_METRES = ("m", "metre", "metres", "meter", "meters")


@dataclass(frozen=True, eq=False)
class Variable:
    """An array in a file, not yet read."""

    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    read: Callable[[Any], np.ndarray]  # takes an index
    attributes: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Gridded:
    name: str
    axes: tuple[np.ndarray, ...]  # x, y, z as far as it has them, increasing
    values: np.ndarray  # [time, z, y, x], with NaN where there is none
    times: np.ndarray | None
    crs: str | None
    attributes: Mapping[str, Any]
    in_metres: bool  # whether the axes say that they are
    time_units: str


def read_gridded(
    path: Path,
    pick: Callable[[list[str]], str],
    crs: str | None = None,
    window: Sequence[Sequence[float]] | None = None,
) -> Gridded:
    """The variable that `pick` names among those on the lattice, within a window of its axes."""
    with _open(path) as variables:
        roles = _roles(variables)
        along = {key: variables[name].dimensions[0] for key, name in roles.items()}
        names: list[str] = [key for key in ("lon", "lat", "x", "y", "z") if key in roles]
        names = [key for key in names if key not in "xy" or "lon" not in roles]
        if not names or names[0] not in ("lon", "x") or ("lon" in names) != ("lat" in names):
            raise MeshError(
                "it has no one-dimensional lon and lat, or x and y, among "
                f"{', '.join(list(variables)[:30])}. Put the data on such axes."
            )
        plane = {along[key] for key in names[:2]}
        name = pick(
            [
                key
                for key, each in variables.items()
                if plane <= set(each.dimensions) and key not in roles.values()
            ]
        )
        variable = variables[name]
        names = [key for key in names if along[key] in variable.dimensions]
        if len({along[key] for key in names}) < len(names):
            raise MeshError("it holds scattered points, not a lattice. Save them as a CSV table.")
        crs = coordinate_system(crs) if crs else _stated_crs(variable, variables, names)
        axes = [variables[roles[key]].read(...) for key in names]
        if crs == LONLAT:
            check_degrees(axes[0], axes[1], "Give the file's coordinate system as `crs`.")
        spans = [*(window or []), None, None, None]
        picks = [
            _order(key, axis, span, wraps=crs == LONLAT and key == names[0])
            for key, axis, span in zip(names, axes, spans, strict=False)
        ]
        wanted = {along[key]: index for key, (index, _) in zip(names, picks, strict=True)}
        times, time_units = None, ""
        if along.get("t") in variable.dimensions:
            clock = variables[roles["t"]]
            wanted[along["t"]], times = _order("time", clock.read(...), None, wraps=False)
            time_units = str(clock.attributes.get("units", ""))
        values = _extract(variable, dict(reversed(wanted.items())), variables)
        units = str(variables[roles[names[0]]].attributes.get("units", "")).lower()
    return Gridded(
        name,
        tuple(axis for _, axis in picks),
        values if times is not None else values[None],
        times,
        crs,
        variable.attributes,
        units in _METRES,
        time_units,
    )


def _roles(variables: Mapping[str, Variable]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for name, variable in variables.items():
        units = str(variable.attributes.get("units", "")).lower().replace("degrees", "degree")
        found = (
            {"degree_east": "lon", "degree_north": "lat"}.get(units)
            or role(name)
            or role(str(variable.attributes.get("standard_name", "")))
            or ("t" if " since " in units or variable.attributes.get("axis") == "T" else None)
        )
        if found and len(variable.shape) == 1:
            roles.setdefault(found, name)
    return roles


def _stated_crs(variable: Variable, others: Mapping[str, Variable], axes: list[str]) -> str | None:
    if "lon" in axes:
        return LONLAT
    if (mapping := others.get(variable.attributes.get("grid_mapping", ""))) is None:
        return None
    import pyproj

    return coordinate_system(pyproj.CRS.from_cf(dict(mapping.attributes)))


def _order(
    name: str, stored: np.ndarray, span: Sequence[float] | None, wraps: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The indices that make an axis increase and keep it within a span, and its values there."""
    axis = np.ma.filled(stored.astype(float), np.nan)
    if not len(axis) or not np.isfinite(axis).all() or len(np.unique(axis)) < len(axis):
        raise MeshError(f"its {name} axis is empty or has missing or repeated values.")
    # Single precision makes an even axis ragged in the fifth digit.
    even = np.linspace(axis[0], axis[-1], len(axis))
    if stored.dtype == np.float32 and np.abs(axis - even).max() < 3e-7 * np.abs(axis).max():
        axis = even
    if wraps:
        around = np.unique(axis % 360)
        gaps = np.diff(around, prepend=around[-1] - 360)
        west = around[gaps.argmax()] if gaps.max() > 1.5 * np.median(gaps) else axis.min()
        west = (west + 180) % 360 - 180 if span is None else span[0]
        axis = axis - 360 * np.floor((axis - west + 1e-9) / 360)
        span = span and (span[0], span[1] + 360 * (span[1] < span[0]))
    index = np.unique(axis.round(10) if wraps else axis, return_index=True)[1]
    if span is not None:
        index = index[(span[0] <= axis[index]) & (axis[index] <= span[1])]
        if not len(index):
            raise MeshError(
                f"`window` misses the data, whose {name} runs from {stored.min():g} to "
                f"{stored.max():g}. Give it as [[west, east], [south, north]]."
            )
    return index, axis[index]


def _extract(
    variable: Variable, wanted: Mapping[str, np.ndarray], others: Mapping[str, Variable]
) -> np.ndarray:
    """Read the wanted indices, with the dimensions in the wanted order."""
    index: list[slice | int] = []
    for name, length in zip(variable.dimensions, variable.shape, strict=True):
        if name in wanted:
            index.append(slice(wanted[name].min(), wanted[name].max() + 1))
        elif length == 1:
            index.append(0)
        elif name.lower().startswith(("depth", "lev")) and name in others:
            levels = others[name].read(...)
            index.append(int(np.abs(levels).argmin()))
            message = f"Of {length} levels, the one at {name} = {levels[index[-1]]:g} is used."
            warnings.warn(message, MeshWarning, stacklevel=2)
        else:
            raise MeshError(
                f"its dimension '{name}' is neither a place nor a time with values. Rename it to "
                "'time' and give it values, or save one layer."
            )
    count = prod(part.stop - part.start for part in index if isinstance(part, slice))
    check_size(count, "Crop the file, or give a `window`.", _MAX_VALUES)
    kept = [name for name in variable.dimensions if name in wanted]
    values = np.ma.filled(variable.read(tuple(index)).astype(float), np.nan)
    values = values.transpose([kept.index(name) for name in wanted])
    values = values[np.ix_(*(each - each.min() for each in wanted.values()))]
    values[~(np.abs(values) < 1e30)] = np.nan  # fill values that the file does not declare
    return values


@contextmanager
def _open(path: Path) -> Iterator[dict[str, Variable]]:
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
        with require("rasterio", "GeoTIFF").open(path) as image:
            yield _image_variables(image)
    else:
        raise MeshError(f"a raster's name must end in one of {', '.join(SUFFIXES)}.")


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


def pick_by_name(wanted: str | None, key: str) -> Callable[[list[str]], str]:
    """Takes the variable asked for. A lone band has no name that could be wrong."""
    return lambda names: "1" if names == ["1"] else choose(wanted, names, key)

"""Values on a lattice, from NetCDF, GeoTIFF and NumPy files."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from meshes.errors import MAX_VALUES, MeshError, MeshWarning, check_size
from meshes.names import choose, role
from meshes.projection import LONLAT, check_degrees, coordinate_system
from meshes.raster_files import Variable, open_variables

_METRES = ("m", "metre", "metres", "meter", "meters")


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
    scattered: bool  # if so, values are [time, point] and the axes give each point's place


def read_gridded(
    path: Path,
    pick: Callable[[list[str]], str],
    crs: str | None = None,
    window: Sequence[Sequence[float]] | None = None,
) -> Gridded:
    """The variable that `pick` names among those with a place, within a window of its axes."""
    with open_variables(path) as variables:
        coordinates, clock, taken = _coordinates(variables)
        plane = {each for axis in list(coordinates.values())[:2] for each in axis.dimensions}
        placed = [key for key, each in variables.items() if plane <= set(each.dimensions)]
        variable = variables[name := pick([key for key in placed if key not in taken])]
        spanned = set(variable.dimensions)
        coordinates = {key: c for key, c in coordinates.items() if set(c.dimensions) <= spanned}
        crs = coordinate_system(crs) if crs else _stated_crs(variable, variables, list(coordinates))
        axes = [each.read(...) for each in coordinates.values()]
        if crs == LONLAT:
            check_degrees(axes[0], axes[1], "Give the file's coordinate system as `crs`.")

        first, *others = coordinates.values()
        if scattered := len(plane) == 1 < len(coordinates) or max(map(np.ndim, axes)) > 1:
            first, axes = _paired(first, others[0])
            wanted = dict(
                zip(first.dimensions[::-1], map(np.arange, first.shape[::-1]), strict=True)
            )
        else:
            wanted, spans = {}, [*(window or []), None, None, None]
            for k, (key, each) in enumerate(coordinates.items()):
                wraps = crs == LONLAT and k == 0
                wanted[each.dimensions[0]], axes[k] = _order(key, axes[k], spans[k], wraps)
        times, time_units = None, ""
        if clock is not None and clock.dimensions[0] in spanned - set(wanted):
            wanted[clock.dimensions[0]], times = _order("time", clock.read(...), None, wraps=False)
            time_units = str(clock.attributes.get("units", ""))
        values = _extract(variable, dict(reversed(wanted.items())), variables)
    values = values[None] if times is None else values
    return Gridded(
        name,
        tuple(axes),
        values.reshape(len(values), -1) if scattered else values,
        times,
        crs,
        variable.attributes,
        str(first.attributes.get("units", "")).lower() in _METRES,
        time_units,
        scattered,
    )


def _coordinates(
    variables: Mapping[str, Variable],
) -> tuple[dict[str, Variable], Variable | None, set[str]]:
    """Those of space by their role, east first; the time; and the names of all that are either."""
    found: dict[str, Variable] = {}
    taken = set()
    for name, variable in sorted(variables.items(), key=lambda entry: len(entry[1].shape)):
        key = _role(name, variable)
        if key and 1 <= len(variable.shape) <= (1 if key in "zt" else 2):
            found.setdefault(key, _straightened(variable))
            taken.add(name)
    mapped = any("grid_mapping" in each.attributes for each in variables.values())
    on_globe = {"lon", "lat"} <= set(found) and not (mapped and {"x", "y"} <= set(found))
    keys = [key for key in (("lon", "lat", "z") if on_globe else "xyz") if key in found]
    if not on_globe and "x" not in keys:
        raise MeshError(
            f"it has no lon and lat, or x and y, among {', '.join(list(variables)[:30])}. "
            "Rename its coordinates."
        )
    return {key: found[key] for key in keys}, found.get("t"), taken


def _paired(east: Variable, north: Variable) -> tuple[Variable, list[np.ndarray]]:
    """The fuller of two coordinates, and both of them at each of its points."""
    full, axes = max(east, north, key=lambda each: len(each.shape)), []
    for each in east, north:
        values = np.ma.filled(each.read(...).astype(float), np.nan)
        values = values if each.dimensions[-1] == full.dimensions[-1] else np.atleast_2d(values).T
        axes.append(np.broadcast_to(values, full.shape).ravel())
    return full, axes


def _role(name: str, variable: Variable) -> str | None:
    units = str(variable.attributes.get("units", "")).lower().replace("degrees", "degree")
    return (
        {"degree_east": "lon", "degree_north": "lat"}.get(units)
        or role(name)
        or role(str(variable.attributes.get("standard_name", "")))
        or ("t" if " since " in units or variable.attributes.get("axis") == "T" else None)
    )


def _straightened(coordinate: Variable) -> Variable:
    """A map of coordinates as a single axis, if all its rows or all its columns are the same."""
    if len(coordinate.shape) == 2:
        values = coordinate.read(...)
        for dimension, lines in zip(coordinate.dimensions, (values.T, values), strict=True):
            if (lines == lines[0]).all():
                axis = lines[0]
                return Variable((dimension,), axis.shape, axis.__getitem__, coordinate.attributes)
    return coordinate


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
    check_size(count, "Crop the file, or give a `window`.", MAX_VALUES)
    kept = [name for name in variable.dimensions if name in wanted]
    values = np.ma.filled(variable.read(tuple(index)).astype(float), np.nan)
    values = values.transpose([kept.index(name) for name in wanted])
    values = values[np.ix_(*(each - each.min() for each in wanted.values()))]
    values[~(np.abs(values) < 1e30)] = np.nan  # fill values that the file does not declare
    return values


def pick_by_name(wanted: str | None, key: str) -> Callable[[list[str]], str]:
    """Takes the variable asked for. A lone band has no name that could be wrong."""
    return lambda names: "1" if names == ["1"] else choose(wanted, names, key)

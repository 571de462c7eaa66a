"""The rows of a table as data in space and time."""

import warnings

import numpy as np

from meshes.errors import MeshError, MeshWarning
from meshes.names import choose, role
from meshes.sampling import Lattice, Stations, without_fills
from meshes.tables import Table

_AXES = ("", "x", "xy", "xyz")


def columns(table: Table, column: str | None) -> tuple[str, dict[str, str]]:
    """The column of values, and the columns of coordinates and time by their role."""
    names = [name for name in table.names if name]
    if column is None:
        names = [name for name in names if not role(name) and table.holds_numbers(name)]
        names = names or [name for name in table.names if role(name) == "z"]
    value = choose(column, dict.fromkeys(names), "column")
    roles: dict[str, str] = {}
    # In a sheet with both, a bare T is the temperature.
    for name in sorted(table.names, key=lambda name: name == "T"):
        if name == value or not (key := role(name)) or (name == "T" and key in roles):
            continue
        if key in roles:
            raise MeshError(f"both '{roles[key]}' and '{name}' could be {key}. Rename one.")
        roles[key] = name
    if "lon" in roles and "lat" in roles:
        return value, {key: roles[key] for key in ("lon", "lat", "t") if key in roles}
    if "lon" in roles or "lat" in roles or "".join(sorted(set(roles) - {"t"})) not in _AXES:
        raise MeshError(
            f"its columns are {', '.join(table.names)}. It needs x and y, or lon and lat."
        )
    return value, {key: roles[key] for key in "xyzt" if key in roles}


def is_series(table: Table, when: str, coordinates: list[str]) -> bool:
    """Whether a column sorts the rows into maps, rather than being a remark on each station."""
    places = list(zip(*map(table.column, coordinates), strict=True))
    if not coordinates or len(set(places)) < len(places):
        return True
    stations = np.unique(table.column(when), return_counts=True)[1]
    # A bare T is as often the temperature; and a map takes more stations than it has axes.
    if len(stations) == 1 or (when != "T" and np.median(stations) > len(coordinates)):
        return True
    warnings.warn(
        f"No place has two values, so the rows are read as one map, and '{when}' is ignored. For "
        "a map that changes, give several stations at each time, in a column called `time`.",
        MeshWarning,
        stacklevel=4,
    )
    return False


def arrange(
    table: Table, value: str, coordinates: list[str], clock: np.ndarray | None
) -> tuple[Lattice | Stations, np.ndarray | None]:
    """The table's values, and their times if it has any."""
    values = without_fills(table.numbers(value), value)
    known = np.isfinite(values)
    if not known.any():
        raise MeshError(f"the column '{value}' holds no numbers.")
    keys = np.stack(
        [np.zeros(len(values)) if clock is None else clock, *map(table.numbers, coordinates)], 1
    )
    if (lost := known & ~np.isfinite(keys).all(axis=1)).any():
        line = table.lines[lost.argmax()]
        raise MeshError(
            f"line {line} has a value but lacks its place or time. Complete or remove it."
        )
    keys, first, row = np.unique(keys[known], axis=0, return_index=True, return_inverse=True)
    values = values[known]
    if differing := np.count_nonzero(values != values[first][row]):
        warnings.warn(
            f"{differing:,} rows give '{value}' a second value at the same place and time, and "
            "their mean is used. If they are a series, call its column `time`.",
            MeshWarning,
            stacklevel=4,
        )
    values = np.bincount(row, values) / np.bincount(row)
    times, *axes = map(np.unique, keys.T)
    shape = [len(axis) for axis in (times, *axes)]
    source: Lattice | Stations
    if axes and min(shape[1:]) > 1 and np.prod(shape, dtype=float) == len(values):
        cube = values.reshape(shape).transpose(0, *range(len(axes), 0, -1))
        source = Lattice(tuple(axes), cube, pixels=False)
    else:
        cuts = np.searchsorted(keys[:, 0], times[1:])
        source = Stations(tuple(np.split(keys[:, 1:], cuts)), tuple(np.split(values, cuts)))
    return source, None if clock is None else times

"""What people call their columns and axes."""

import re
import unicodedata
from collections.abc import Iterable

from meshes.errors import MeshError, suggest

_ROLES = {
    "lon": ("lon", "long", "lng", "lons", "longitude", "decimallongitude", "navlon", "lonrho"),
    "lat": ("lat", "lats", "latitude", "decimallatitude", "navlat", "latrho"),
    "x": ("x", "easting", "projectionxcoordinate"),
    "y": ("y", "northing", "projectionycoordinate"),
    "z": ("z",),
    "t": ("t", "time", "times", "date", "datetime", "timestamp", "validtime"),
}
_UNIT = r"\(.*\)|\[.*\]|[_ ](dd|deg|degrees|km|m|days?|years?|utc)$|°.*"


def plain(name: str) -> str:
    """A name without its case, unit, spaces and punctuation: 'Latitude (°N)' is 'latitude'."""
    folded = unicodedata.normalize("NFKC", name).casefold().strip()
    return re.sub(r"[\W_]", "", re.sub(_UNIT, "", folded))


def role(name: str) -> str | None:
    """Which of lon, lat, x, y, z and t a column or an axis is, if any."""
    key = plain(name)
    return next((role for role, spellings in _ROLES.items() if key in spellings), None)


def choose(wanted: str | None, names: Iterable[str], key: str) -> str:
    """The name that was asked for with `key`, or else the only one."""
    names = list(names)
    if wanted is None:
        if len(names) == 1:
            return names[0]
        if not names:
            raise MeshError("it holds no values besides coordinates.")
        raise MeshError(f"it holds {', '.join(names[:30])}. Choose one with `{key}`.")
    for spelling in str, str.casefold, plain:
        found = [name for name in names if spelling(name) == spelling(wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            raise MeshError(f"'{wanted}' could be {' or '.join(found)}. Give them distinct names.")
    raise MeshError(f"it has no {key} '{wanted}'. {suggest(wanted, names)}")

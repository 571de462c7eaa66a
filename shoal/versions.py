"""Which releases produced a result."""

import platform
from importlib import metadata

LIBRARIES = ("shoal", "numpy", "scipy", "sympy", "numba", "fipy", "meshio", "casadi", "matplotlib")


def version_of(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version_of(name) for name in LIBRARIES}}

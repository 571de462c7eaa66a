"""Generated source as a module on disk, which is what lets Numba cache its machine code."""

import atexit
import getpass
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType

# What the source from `expressions.assignments` calls, for scalars under Numba.
SCALAR_LIBRARY = """
from numba import njit
from numpy import absolute, cos, exp, log, maximum, minimum, power, sin, sqrt, tan, tanh

scalar = njit(error_model="numpy", forceinline=True)

@scalar
def where(share, a, b):
    share = abs(share)
    return a if share >= 1.0 else b if share == 0.0 else share * a + (1.0 - share) * b

@scalar
def mod(a, b):
    return a % b

@scalar
def less(a, b):
    return 1.0 if a < b else 0.0

@scalar
def at_most(a, b):
    return 1.0 if a <= b else 0.0

@scalar
def equal(a, b):
    return 1.0 if a == b else 0.0
"""

# Numba drops its cache when the source's date changes, as it would if two processes both wrote it.
_DATE = 1_600_000_000


def load(source: str) -> ModuleType:
    """The module with this source, in which `njit(cache=True)` functions compile once for good."""
    name = f"shoal_kernel_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    if name in sys.modules:
        return sys.modules[name]
    path = cache_folder() / f"{name}.py"
    if not path.is_file() or path.read_bytes() != source.encode():
        handle, draft = tempfile.mkstemp(dir=path.parent)
        with os.fdopen(handle, "wb") as file:
            file.write(source.encode())
        os.utime(draft, (_DATE, _DATE))
        Path(draft).replace(path)
    specification = importlib.util.spec_from_file_location(name, path)
    assert specification is not None
    module = importlib.util.module_from_spec(specification)
    exec(compile(source, path, "exec"), module.__dict__)
    return sys.modules.setdefault(name, module)


def cache_folder() -> Path:
    """SHOAL_CACHE, else the user's cache folder, else a private one among the temporary files."""
    home = os.environ.get("XDG_CACHE_HOME") or Path(os.path.expanduser("~/.cache"))  # noqa: PTH111
    preferred = Path(os.environ.get("SHOAL_CACHE") or Path(home) / "shoal").absolute()
    return preferred if _writable(preferred) else _private_folder()


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _private_folder() -> Path:
    """Cached code is run, so a folder that someone else could write to will not do."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir()) / f"shoal-{getpass.getuser() if user is None else user}"
    if _writable(folder):
        status = folder.lstat()
        if user is None or (status.st_uid == user and not status.st_mode & 0o022):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="shoal-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder

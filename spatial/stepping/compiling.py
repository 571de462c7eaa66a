"""The time that goes to compiling and loading kernels, which is no part of solving."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event


class _Timer(event.TimingListener):
    @property
    def seconds(self) -> float:
        return self.duration if self.done else 0.0


# Numba holds its lock both to compile and to read its cache.
_LOCKED, _COMPILING = _Timer(), _Timer()
event.register("numba:compiler_lock", _LOCKED)
event.register("numba:compile", _COMPILING)


class Compilation:
    """Counts from when it is made."""

    def __init__(self) -> None:
        self._locked, self._compiling = _LOCKED.seconds, _COMPILING.seconds

    @property
    def happened(self) -> bool:
        return _COMPILING.seconds > self._compiling

    @property
    def seconds(self) -> float:
        return _LOCKED.seconds - self._locked

    @contextmanager
    def generating(self) -> Iterator[None]:
        """Writing a kernel's source counts too."""
        began, before = time.perf_counter(), self.seconds
        yield
        self._locked = _LOCKED.seconds - before - (time.perf_counter() - began)

"""Which workspace serves a system."""

from odes.errors import InputError, suggest
from spatial.stepping.workspace import Workspace
from spatial.system import System

ENGINES = ("native", "fipy")
METHODS = ("auto", "direct", "multigrid")
# The most unknowns, by dimension, that factorising solves in less time than compiling takes.
_SMALL = {1: 12_000, 2: 5_000, 3: 1_500}


def workspace_type(system: System, engine: str = "native", method: str = "auto") -> type[Workspace]:
    if engine not in ENGINES:
        raise InputError(f"engine: there is no engine '{engine}'. {suggest(engine, ENGINES)}")
    if method not in METHODS:
        raise InputError(f"time.method: there is no method '{method}'. {suggest(method, METHODS)}")
    if engine == "fipy":
        from spatial.fipy_engine import FipyWorkspace

        return FipyWorkspace
    small = system.free.size <= _SMALL[system.mesh.dimension]
    if method == "direct" or (method == "auto" and small):
        return Workspace
    from spatial.stepping.multigrid import Multigrid

    return Multigrid


def steps_worth_compiling(system: System) -> float:
    """After so many steps, factorising has cost a small problem a few seconds."""
    return 400 * _SMALL[system.mesh.dimension] / system.free.size


def choose(system: System, method: str = "auto") -> Workspace:
    """A native workspace that keeps no accounts."""
    return workspace_type(system, method=method)(system)

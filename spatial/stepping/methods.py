"""Which workspace serves a system."""

from odes.errors import InputError, suggest
from spatial.accounts import Ledger
from spatial.stepping.workspace import Workspace
from spatial.system import System

METHODS = ("auto", "direct", "multigrid")
# The most unknowns, by dimension, that factorising solves in less time than compiling takes.
_SMALL = {1: 12_000, 2: 5_000, 3: 1_500}


def choose(system: System, method: str = "auto", ledger: Ledger | None = None) -> Workspace:
    if method not in METHODS:
        raise InputError(f"time.method: there is no method '{method}'. {suggest(method, METHODS)}")
    small = system.free.size <= _SMALL[system.mesh.dimension]
    if method == "direct" or (method == "auto" and small):
        return Workspace(system, ledger)
    from spatial.stepping.multigrid import Multigrid

    return Multigrid(system, ledger)

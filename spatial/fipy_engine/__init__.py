"""The same problem through FiPy's mesh, terms and solvers: a second opinion on ours."""

from spatial.fipy_engine.workspace import FipyWorkspace

__all__ = ["FipyWorkspace"]

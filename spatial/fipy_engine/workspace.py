"""A time step's equation, with FiPy's fluxes and solver. Only the choice of steps is ours."""

import warnings
from typing import Any

import numpy as np
from fipy.solvers.scipy import LinearGMRESSolver
from fipy.solvers.scipy.preconditioners.scipyPreconditioner import ScipyPreconditioner
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from spatial.accounts import Ledger
from spatial.field import Values
from spatial.fipy_engine.habitat import Habitat
from spatial.fipy_engine.terms import Movement, assemble
from spatial.linear.linearisation import factorise
from spatial.stepping.workspace import Workspace
from spatial.system import System, block_diagonal


class FipyWorkspace(Workspace):
    name = "fipy"

    def __init__(self, system: System, ledger: Ledger | None = None) -> None:
        super().__init__(system, ledger)
        self._habitat = Habitat.of(system.mesh)
        self._assembled: dict[int, tuple[list[Values], Movement]] = {}

    def linearise(self, t: float, y: np.ndarray) -> None:
        movements, units = self._movements(t), np.eye(y.shape[1])
        self.slopes = self.system.source_jacobian(t, y)
        self.losses = np.column_stack([movement.loss for movement in movements])
        pairs = zip(movements, units, strict=True)
        self._moving = sum(sparse.kron(each.matrix, np.diag(unit), "csr") for each, unit in pairs)

    def factor(self, reach: float) -> None:
        local = self.volumes[:, :, None] * (np.eye(self.slopes.shape[1]) - reach * self.slopes)
        self._solver = _Solver(block_diagonal(local) - reach * self._moving)

    def residual(self, t: float, y: np.ndarray, base: np.ndarray, reach: float) -> np.ndarray:
        moved = [each.gains(column) for each, column in zip(self._movements(t), y.T, strict=True)]
        reacted = self.system.evaluate(self.system.reactions, t, y)
        return self.volumes * (base - y + reach * reacted) + reach * np.column_stack(moved)

    def correction(self, residual: np.ndarray) -> np.ndarray:
        return self._solver.solution(residual.ravel()).reshape(residual.shape)

    def _movements(self, t: float) -> list[Movement]:
        for index, transport in enumerate(self.system.transports):
            values = [field.at(t) for field in transport.fields]
            seen = self._assembled.get(index)
            if seen is None or any(a is not b for a, b in zip(values, seen[0], strict=True)):
                self._assembled[index] = values, assemble(self._habitat, transport, t)
        return [movement for _, movement in self._assembled.values()]


class _Factors(ScipyPreconditioner):
    """FiPy's own preconditioners factorise again for each solve."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.inverse = LinearOperator(matrix.shape, factorise(-matrix, 0.0), dtype=float)

    def _applyToMatrix(self, matrix: Any) -> tuple[LinearOperator, Any]:
        return self.inverse, matrix


class _Solver(LinearGMRESSolver):
    """It solves for a correction from zero, to a tolerance relative to the residual.

    FiPy's default compares the residual with the whole state, and so freezes slow change.
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        super().__init__(tolerance=1e-5, criterion="RHS", iterations=2, precon=_Factors(matrix))
        self.equations = sparse.csr_matrix(matrix)

    def solution(self, residual: np.ndarray) -> np.ndarray:
        size = np.abs(residual).max()
        if not 0 < size < np.inf:
            return residual.copy()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Newton's method judges the result for itself.
            return size * self._solve_(self.equations, np.zeros_like(residual), residual / size)

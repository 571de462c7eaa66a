"""The problem after discretising space: y' = rates(t, y)."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
import sympy as sp
from scipy import sparse

from odes.expressions import evaluator, functions, names_in
from spatial.field import Field, Values
from spatial.problem import Problem
from spatial.transport import Operator, Transport

# A formula that is undefined at or just below zero, as x/(x + y) and sqrt(x) are, is tried again
# with such states lifted to LIFT. A result under TRACE is then an artefact of the lift, so zero.
LIFT, TRACE = 1e-140, 1e-30


class System:
    """The unknowns y have shape (control volumes, states); flattened, the states interleave.

    y' = operator(t) y / volumes + sources(t, y). The sources are formulas in the states, `t` and
    the `coefficients`: the reaction, and what the shore supplies. The unknown of a node that a
    boundary value holds stays zero, and `densities` puts the value in its place.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.mesh, self.states = problem, problem.mesh, problem.model.states
        self.transports = [Transport(problem, state) for state in self.states]
        self.free = ~np.column_stack([transport.held for transport in self.transports])
        self.coefficients: dict[str, Callable[[float], Values]] = {
            name: field.at for name, field in problem.sampled.items()
        }
        held = {
            sp.Symbol(state): sp.Symbol(state) + self._add(f"held {state}", each, each.held_values)
            for state, each in zip(self.states, self.transports, strict=True)
            if each.held.any()
        }
        model = problem.model
        self.reactions = [rate.xreplace(held) for rate in model.rates]
        self.outputs = {
            name: value.xreplace(held) for name, value in model.output_expressions.items()
        }
        self.sources, self.shore_gains = [], []
        for state, each, reaction in zip(self.states, self.transports, self.reactions, strict=True):
            source, gain = self._with_shore(state, each, reaction)
            self.sources.append(source)
            self.shore_gains.append(gain)
        self.operators(0.0)

    @property
    def fields(self) -> list[Field]:
        """Every field that drives the system, the start aside."""
        moving = [field for transport in self.transports for field in transport.fields]
        return [*self.problem.sampled.values(), *moving]

    @property
    def autonomous(self) -> bool:
        in_equations = names_in(*self.sources)
        idle = [field for name, field in self.problem.sampled.items() if name not in in_equations]
        driven = any(field.varies_in_time and field not in idle for field in self.fields)
        return not driven and "t" not in in_equations

    @cached_property
    def slopes(self) -> list[sp.Expr]:
        """The sources' Jacobian, row by row."""
        return [source.diff(sp.Symbol(state)) for source in self.sources for state in self.states]

    def start(self) -> np.ndarray:
        scope, initial = self.problem.scope, self.problem.initial
        values = [scope.field(initial[state], f"initial.{state}").at(0.0) for state in self.states]
        return self._columns(values, self.mesh.size) * self.free

    def with_values(self, values: Mapping[str, Values]) -> "System":
        """A quick copy with some parameters set anew. Fields that use them do not follow."""
        changed = copy.copy(self)
        changed.coefficients = self.coefficients | {
            name: _constant(value) for name, value in values.items()
        }
        return changed

    def operators(self, t: float) -> list[Operator]:
        return [transport.operator(t) for transport in self.transports]

    def evaluate(
        self,
        formulas: Sequence[sp.Expr],
        t: float,
        y: np.ndarray,
        at: slice | np.ndarray = slice(None),
        instead: Mapping[str, Values] | None = None,
    ) -> np.ndarray:
        """Formulas in the states, `t` and the coefficients: a column each, a row for each of y.

        y holds the control volumes `at`, where some coefficients may take other values `instead`.
        """
        function = evaluator(formulas, [*self.states, "t", *self.coefficients])
        chosen = {name: _pick(rule(t), at) for name, rule in self.coefficients.items()}
        given = [*(chosen | dict(instead or {})).values()]
        with np.errstate(all="ignore"):
            values = self._columns(function(*y.T, np.float64(t), *given), len(y))
            if (undefined := np.isnan(values)).any():
                lifted = np.where(self.signed, y, np.maximum(y, LIFT))
                retried = self._columns(function(*lifted.T, np.float64(t), *given), len(y))
                values[undefined] = np.where(np.abs(retried) < TRACE, 0.0, retried)[undefined]
        return values

    @cached_property
    def signed(self) -> np.ndarray:
        """Which states may be negative: those that start so, and any that a run finds to be."""
        return self.start().min(axis=0) < 0

    def rates(self, t: float, y: np.ndarray) -> np.ndarray:
        moved = [
            operator.apply(column) for operator, column in zip(self.operators(t), y.T, strict=True)
        ]
        return np.column_stack(moved) / self.mesh.volumes[:, None] + self.evaluate(
            self.sources, t, y
        )

    def source_jacobian(self, t: float, y: np.ndarray) -> np.ndarray:
        """Shape (control volumes, states, states). An endless slope, as of sqrt at 0, is 0."""
        slopes = self.evaluate(self.slopes, t, y)
        return np.where(np.abs(slopes) < 1 / TRACE, slopes, 0.0).reshape(len(y), *[y.shape[1]] * 2)

    def transport_matrix(self, t: float) -> sparse.csr_array:
        """The linear part of `rates`, on the flattened unknowns."""
        count, per_volume = len(self.states), sparse.diags_array(1 / self.mesh.volumes)
        parts = [
            sparse.kron(per_volume @ operator.matrix(), np.diag(np.eye(count)[index]), "csr")
            for index, operator in enumerate(self.operators(t))
        ]
        matrix = sum(parts[1:], parts[0])
        matrix.eliminate_zeros()
        return sparse.csr_array(matrix)

    def jacobian(self, t: float, y: np.ndarray) -> sparse.csr_array:
        """Of `rates`, on the flattened unknowns. The rows of held nodes are zero."""
        return self.transport_matrix(t) + block_diagonal(self.source_jacobian(t, y))

    def densities(self, t: float, y: np.ndarray) -> np.ndarray:
        if self.free.all():
            return y
        return y + np.column_stack([transport.held_values(t) for transport in self.transports])

    def named(self, t: float, y: np.ndarray) -> dict[str, np.ndarray]:
        """Each state's and each output's values."""
        values = [*self.densities(t, y).T, *self.evaluate(list(self.outputs.values()), t, y).T]
        return dict(zip([*self.states, *self.outputs], map(np.array, values), strict=True))

    def _with_shore(
        self, state: str, transport: Transport, reaction: sp.Expr
    ) -> tuple[sp.Expr, sp.Expr]:
        """A state's source, and the density that it gains from the shore in unit time."""
        if not transport.conditions:
            return reaction, sp.S.Zero
        volumes = self.mesh.volumes
        supply = self._add(f"supply {state}", transport, lambda t: transport.supply(t) / volumes)
        loss = self._add(f"loss {state}", transport, lambda t: transport.operator(t).loss / volumes)
        gain = supply - loss * sp.Symbol(state)
        if not transport.held.any():
            return reaction + supply, gain
        free = sp.Symbol(f"free {state}")
        self.coefficients[free.name] = _constant(1.0 * ~transport.held)
        return functions.where(free, reaction + supply, 0), functions.where(free, gain, -reaction)

    def _add(self, name: str, transport: Transport, rule: Callable[[float], Values]) -> sp.Symbol:
        varies = any(field.varies_in_time for field in transport.fields)
        self.coefficients[name] = rule if varies else _constant(rule(0.0))
        return sp.Symbol(name)

    @staticmethod
    def _columns(values: Sequence[Values], rows: int) -> np.ndarray:
        table = np.empty((rows, len(values)))
        for index, value in enumerate(values):
            table[:, index] = value
        return table


def block_diagonal(blocks: np.ndarray) -> sparse.csr_array:
    each = np.arange(len(blocks) + 1, dtype=np.int32)
    return sparse.bsr_array((blocks, each[:-1], each)).tocsr()


def _constant(value: Values) -> Callable[[float], Values]:
    return lambda t: value


def _pick(value: Values, at: slice | np.ndarray) -> Values:
    return value[at] if isinstance(value, np.ndarray) else np.float64(value)

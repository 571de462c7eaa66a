"""The kernels for one system, and the coefficients in the form that they read."""

import numpy as np
import sympy as sp

from odes import jit
from odes.expressions import names_in
from spatial.accounts import Ledger
from spatial.stepping.hierarchy import Hierarchy
from spatial.stepping.kernels import local_function, specialise
from spatial.system import LIFT, TRACE, System

_THREADED_SIZE = 20_000


class Kernels:
    """Coefficients are arguments, so only a change in which of them vary in space compiles anew."""

    def __init__(self, system: System, ledger: Ledger, hierarchy: Hierarchy) -> None:
        self.system, self._order = system, hierarchy.order
        formulas = {"sources": system.sources, "slopes": system.slopes, "tallies": ledger.formulas}
        used = names_in(*system.sources, *ledger.formulas)
        names = [name for name in system.coefficients if name in used]
        self._varying = [name for name in names if np.ndim(system.coefficients[name](0.0))]
        self._uniform = [name for name in names if name not in self._varying]
        self._fields = np.empty((len(self._varying), system.mesh.size))
        self._copied: list[object] = [None] * len(self._varying)
        self._time: float | None = None

        variables = {
            "t": "t",
            **{name: f"state[{k}]" for k, name in enumerate(system.states)},
            **{name: f"constants[{k}]" for k, name in enumerate(self._uniform)},
            **{name: f"fields[{k}, i]" for k, name in enumerate(self._varying)},
        }
        count = len(system.states)
        self.threaded = hierarchy.levels[0].layout.is_shared and system.mesh.size > _THREADED_SIZE
        sizes = {
            "THREADED": self.threaded,
            "STATES": count,
            "WIDTH": hierarchy.width,
        }
        self.vectors = specialise("vectors", **sizes)
        self.smoothing = specialise("smoothing", **sizes)
        self.reaction = specialise(
            "reaction",
            jit.SCALAR_LIBRARY,
            *(local_function(*item, variables) for item in formulas.items()),
            **sizes,
            TALLIES=len(ledger.formulas),
            GUARDED=any(
                formula.has(sp.log) or _has_root_or_ratio(formula) for formula in ledger.formulas
            ),
            LIFT=LIFT,
            TRACE=TRACE,
        )

    def inputs(self, t: float, y: np.ndarray) -> tuple[float | np.ndarray, ...]:
        """The arguments that every reaction kernel starts with."""
        coefficients = self.system.coefficients
        if t != self._time:
            self._constants = np.array([coefficients[name](t) for name in self._uniform], float)
            for index, name in enumerate(self._varying):
                if (values := coefficients[name](t)) is not self._copied[index]:
                    self._fields[index], self._copied[index] = np.take(values, self._order), values
            self._time = t
        return float(t), y.ravel(), self._constants, self._fields, self.system.signed


def _has_root_or_ratio(formula: sp.Expr) -> bool:
    return any(not (power.exp.is_Integer and power.exp > 0) for power in formula.atoms(sp.Pow))

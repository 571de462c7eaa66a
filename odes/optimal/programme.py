"""A nonlinear programme in blocks of unknowns and constraints, for IPOPT to solve in silence."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from odes.errors import ComputationError


class Infeasible(ComputationError):
    """Nothing meets the constraints."""


class Unbounded(ComputationError):
    """The objective has no best value."""


@dataclass(frozen=True)
class Answer:
    """An array for each block, in the order in which they were added."""

    values: list[np.ndarray]
    bound_multipliers: list[np.ndarray]
    multipliers: list[np.ndarray]


class Programme:
    """An array's rows are its symbol's columns, so that both lie alike in memory."""

    def __init__(self) -> None:
        self._unknowns: list[ca.MX] = []
        self._constraints: list[ca.MX] = []
        self._numbers: dict[str, list[np.ndarray]] = {}

    def unknown(
        self, guess: np.ndarray, low: ArrayLike = -np.inf, high: ArrayLike = np.inf
    ) -> ca.MX:
        self._unknowns.append(ca.MX.sym("unknown", *guess.T.shape))
        self._keep(self._unknowns[-1], x0=guess, lbx=low, ubx=high)
        return self._unknowns[-1]

    def require(self, block: ca.MX, low: ArrayLike, high: ArrayLike = np.inf) -> None:
        self._constraints.append(block)
        self._keep(block, lbg=low, ubg=high)

    def solve(self, cost: ca.MX, warm: bool, iterations: int) -> Answer:
        """A local minimum of the cost. `warm` says that the guess is close to one."""
        ipopt = {
            "print_level": 0,
            "sb": "yes",
            "option_file_name": "",
            "tol": 1e-9,
            "acceptable_tol": 1e-6,
            "acceptable_constr_viol_tol": 1e-8,
            "max_iter": iterations,
            "bound_relax_factor": 0.0,  # A state must not stray to where its square root fails.
            "diverging_iterates_tol": 1e12,
            "mu_init": 1e-4 if warm else 1e-1,
            "bound_push": 1e-4 if warm else 1e-2,
            "bound_frac": 1e-4 if warm else 1e-2,
        }
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        options: Any = {"ipopt": ipopt, **quiet}
        unknowns, constraints = ca.veccat(*self._unknowns), ca.veccat(*self._constraints)
        whole: Any = {"x": unknowns, "f": cost, "g": constraints}
        solver = ca.nlpsol("path", "ipopt", whole, options)
        found = solver(**{key: np.concatenate(parts) for key, parts in self._numbers.items()})
        _check(solver.stats()["return_status"])
        return Answer(
            _split(found["x"], self._unknowns),
            _split(found["lam_x"], self._unknowns),
            _split(found["lam_g"], self._constraints),
        )

    def _keep(self, block: ca.MX, **numbers: ArrayLike) -> None:
        for key, values in numbers.items():
            self._numbers.setdefault(key, []).append(
                np.broadcast_to(values, block.shape[::-1]).ravel()
            )


def _split(vector: ca.DM, blocks: list[ca.MX]) -> list[np.ndarray]:
    parts = np.split(vector.full().ravel(), np.cumsum([block.numel() for block in blocks])[:-1])
    return [part.reshape(block.shape[::-1]) for part, block in zip(parts, blocks, strict=True)]


def _check(status: str) -> None:
    if status == "Infeasible_Problem_Detected":
        raise Infeasible(status)
    if status == "Diverging_Iterates":
        raise Unbounded(status)
    if status == "NonIpopt_Exception_Thrown":  # CasADi's account of Ctrl-C.
        raise KeyboardInterrupt
    if status not in ("Solve_Succeeded", "Solved_To_Acceptable_Level"):
        raise ComputationError(f"IPOPT stopped with '{status.replace('_', ' ').lower()}'")

"""Keeping states non-negative without inventing mass.

A high-order step can undershoot zero within its tolerance, and a rough solve can leak as much. Both
are mended by scaling each state within each body of water, which leaves empty water empty.
"""

import numpy as np

from spatial.stepping.workspace import Workspace
from spatial.system import System


def restore_balance(
    workspace: Workspace,
    t: float,
    y: np.ndarray,
    change: np.ndarray,
    residual: np.ndarray,
    reach: float,
) -> np.ndarray | None:
    """Raise undershoots to zero in place. Returns the growth, by body and state, that balances the
    step; or None if a state proves to be truly negative, and the step must be taken again.
    """
    system = workspace.system
    lower = np.where(system.signed, -np.inf, 0.0)
    budget = workspace.bound(y, change, residual, reach, lower)
    for state in np.flatnonzero(budget.lowest < lower):
        cell = int(budget.lowest_at[state])
        there = np.maximum(budget.around_lowest[state], lower)[None]
        if system.evaluate(system.sources, t, there, slice(cell, cell + 1))[0, state] < 0:
            system.signed[state] = True
            return None

    # A state that is absent from a body cannot be scaled, so its equation drops out.
    own = np.einsum("bss->bs", budget.response)
    present = np.abs(own) > 1e-290
    response = budget.response * present[:, :, None] / np.where(present, own, 1)[:, :, None]
    np.einsum("bss->bs", response)[:] = 1
    try:
        growth = np.linalg.solve(response, np.where(present, budget.defect / own, 0)[:, :, None])
    except np.linalg.LinAlgError:
        return np.zeros_like(own)
    return np.clip(growth[:, :, 0], -1, 1)


def lift_undershoots(y: np.ndarray, system: System) -> np.ndarray:
    """Mend interpolated values in place, keeping each body's total."""
    if y.min() >= 0:
        return y
    volumes, bodies = system.mesh.volumes, system.mesh.bodies
    for column, signed in zip(y.T, system.signed, strict=True):
        if not signed and column.min() < 0:
            wanted = np.maximum(np.bincount(bodies, volumes * column), 0)
            np.maximum(column, 0, out=column)
            held = np.bincount(bodies, volumes * column)
            column *= np.divide(wanted, held, out=np.ones_like(held), where=held > 0)[bodies]
    return y

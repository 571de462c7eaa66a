"""A change of units, from place to place, that takes the current out of a linear system.

A current makes the modes nearly parallel, and their rates hopelessly sensitive to the slightest
error. Measuring density against exp(height), where the height rises downstream by half the Péclet
number, leaves every rate as it is and makes the movement nearly symmetric.
"""

import copy
from itertools import compress

import numpy as np
from scipy import sparse

from spatial.linear.linearisation import factorise
from spatial.system import System
from spatial.transport import Operator, Transport


def balanced(system: System, states: np.ndarray, times: np.ndarray) -> tuple[System, np.ndarray]:
    """The system in units that suit those states at those times, and the heights."""
    mesh = system.mesh
    forward, backward = np.zeros((2, len(mesh.faces.pairs)))
    for transport in compress(system.transports, states):
        for operator in map(transport.operator, times):
            forward += np.abs(operator.forward)
            backward += np.abs(operator.backward)
    if np.allclose(forward, backward, rtol=1e-9, atol=0):
        return system, np.zeros(mesh.size)

    # An eddy has no such height, so it is fitted by least squares.
    floor = 1e-6 * (forward + backward) + 1e-300
    rises = np.log((forward + floor) / (backward + floor)) / 2
    units = sparse.eye_array(mesh.size, format="csr")
    slope = units[mesh.faces.pairs[:, 1]] - units[mesh.faces.pairs[:, 0]]
    heights = factorise(-(slope.T @ slope), 1e-10)(slope.T @ rises)
    changed = copy.copy(system)
    changed.transports = [_rescaled(each, np.exp(slope @ heights)) for each in system.transports]
    return changed, heights


def _rescaled(transport: Transport, gains: np.ndarray) -> Transport:
    last: dict[Operator, Operator] = {}

    def operator(t: float) -> Operator:
        if (old := transport.operator(t)) not in last:
            forward, backward = old.forward / gains, old.backward * gains
            # What leaves each control volume must stay the same.
            spare = np.column_stack([old.forward - forward, old.backward - backward]).ravel()
            loss = old.loss + np.bincount(old.mesh.faces.pairs.ravel(), spare, old.mesh.size)
            last.clear()
            last[old] = Operator(old.mesh, forward, backward, loss)
        return last[old]

    changed = copy.copy(transport)
    changed.operator = operator  # type: ignore[method-assign]
    return changed

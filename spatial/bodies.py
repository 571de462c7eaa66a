"""Sums over each separate body of water, largest first."""

import numpy as np

from meshes import Mesh


def body_measures(mesh: Mesh) -> np.ndarray:
    return np.bincount(mesh.bodies, mesh.volumes)


def body_totals(mesh: Mesh, densities: np.ndarray) -> np.ndarray:
    """The integral of each column, as (bodies, columns). There may be no columns."""
    totals = np.empty((mesh.bodies.max() + 1, densities.shape[1]))
    for index, column in enumerate(densities.T):
        totals[:, index] = np.bincount(mesh.bodies, mesh.volumes * column)
    return totals


def body_means(mesh: Mesh, densities: np.ndarray) -> np.ndarray:
    return body_totals(mesh, densities) / body_measures(mesh)[:, None]

"""Two-point fluxes: the flow from i to j is forward * u[i] - backward * u[j]."""

import numpy as np
from scipy.special import exprel

from meshes import Mesh
from spatial.field import Values


def conductances(mesh: Mesh, diffusivity: Values) -> np.ndarray:
    """Each face's conductance, from the diffusivity by cell on a grid, or else by element."""
    faces = mesh.faces
    if not isinstance(diffusivity, np.ndarray):
        return diffusivity * faces.weights
    if mesh.elements is None:
        first, second = diffusivity[faces.pairs.T]
        with np.errstate(divide="ignore"):
            return faces.weights / (faces.fractions / first + (1 - faces.fractions) / second)
    parts = mesh.elements.weights * diffusivity[:, None]
    total = np.bincount(mesh.elements.faces.ravel(), parts.ravel(), len(faces.weights))
    # An obtuse element may outweigh a slower neighbour, and undo what the mesh's repair gained.
    return np.where(faces.weights >= 0, np.maximum(total, 0), total)


def discharges(mesh: Mesh, velocity: list[Values], potential: Values) -> np.ndarray:
    """The volume of water through each face in unit time, at velocity + grad(potential)."""
    faces = mesh.faces
    i, j = faces.pairs.T
    drop = potential[j] - potential[i] if isinstance(potential, np.ndarray) else np.zeros(len(i))
    for axis, part in enumerate(velocity):
        if isinstance(part, np.ndarray):
            part = part[i] + faces.fractions * (part[j] - part[i])
        drop = drop + part * faces.offsets[:, axis]
    return faces.weights * drop


def exponential_fit(
    conductance: np.ndarray, discharge: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The forward and backward coefficients of Scharfetter and Gummel (1969).

    They are central at a small Péclet number and upwind at a large one, and never negative unless
    the conductance is.
    """
    size = np.abs(conductance)
    with np.errstate(all="ignore"):
        peclet = np.abs(discharge) / size
        against = np.where(peclet < 700, size / exprel(peclet), 0.0) + (conductance - size)
    return against + np.maximum(discharge, 0), against + np.maximum(-discharge, 0)

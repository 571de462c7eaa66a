"""One state's movement, assembled by FiPy's terms from the problem's fields."""

from dataclasses import dataclass
from typing import Any

import fipy
import numpy as np
from fipy.solvers.scipy import LinearLUSolver
from scipy import sparse

from spatial.field import Values
from spatial.fipy_engine.habitat import Habitat
from spatial.transport import Transport


@dataclass(frozen=True, eq=False)
class Movement:
    """Each cell gains matrix @ density + supply in unit time; of that, loss * density leaves."""

    matrix: sparse.csr_array
    supply: np.ndarray
    loss: np.ndarray
    row_sums: np.ndarray

    def gains(self, density: np.ndarray) -> np.ndarray:
        """Taken about the mean, or fast diffusion would drown the reaction in round-off."""
        level = density.mean()
        return self.matrix @ (density - level) + level * self.row_sums + self.supply


def assemble(habitat: Habitat, transport: Transport, t: float) -> Movement:
    mesh, shore = habitat.mesh, transport.mesh.shore

    def by_cell(values: Values) -> Any:
        return fipy.CellVariable(mesh, value=values * np.ones(mesh.numberOfCells))

    def outflow(by_face: np.ndarray) -> np.ndarray:
        flux = fipy.FaceVariable(mesh, value=by_face * normals, rank=1)
        return np.asarray(flux.divergence * mesh.cellVolumes)

    transport.diffusivity.require(transport.diffusivity.at(t) >= 0, t, "is negative")
    density, normals = by_cell(0.0), np.asarray(mesh.faceNormals)
    diffusivity = np.array(by_cell(transport.diffusivity.at(t)).harmonicFaceValue)
    potential = by_cell(transport.potential.at(t))
    drift = np.array(potential.faceGrad) * np.asarray(mesh.interiorFaces)
    for axis, part in enumerate(transport.velocity):
        drift[axis] += np.asarray(by_cell(part.at(t)).arithmeticFaceValue)

    inflow, leak, held = np.zeros((3, mesh.numberOfFaces))
    fixed, opened = np.zeros(mesh.numberOfFaces, bool), np.zeros(mesh.numberOfCells, bool)
    for condition in transport.conditions:
        faces, owners = habitat.faces[condition.pieces], shore.owners[condition.pieces]
        datum, distances = condition.datum.at(t), shore.distances[condition.pieces]
        if condition.kind == "flux":
            inflow[faces] = datum
            continue
        opened[owners] = True
        for axis, part in enumerate(condition.velocity):
            drift[axis, faces] = part.at(t)
        if condition.kind == "value":
            rise = condition.potential.at(t) - np.asarray(potential)[owners]
            drift[:, faces] += normals[:, faces] * rise / distances
            fixed[faces], held[faces] = True, datum
        else:
            transfer, inside = condition.diffusivity.at(t) * datum, diffusivity[faces]
            total = inside + transfer * distances
            condition.datum.require(
                (transfer == 0) | (total > 0), t, "is too negative for the mesh"
            )
            at_shore = np.divide(inside, total, out=np.ones(len(faces)), where=total != 0)
            leaving = (drift * normals).sum(axis=0)[faces]
            leak[faces] = (transfer + leaving) * at_shore
    if fixed.any():
        density.constrain(fipy.FaceVariable(mesh, value=held), fipy.FaceVariable(mesh, value=fixed))

    # The endless step drops the transient term, which is there to tell FiPy which way is upwind.
    change = fipy.TransientTerm()
    if drift.any():
        change += fipy.ExponentialConvectionTerm(fipy.FaceVariable(mesh, value=drift, rank=1))
    equation = change == fipy.DiffusionTerm(fipy.FaceVariable(mesh, value=diffusivity))
    equation.cacheMatrix()
    equation.cacheRHSvector()
    with np.errstate(all="ignore"):
        equation.justResidualVector(var=density, solver=LinearLUSolver(), dt=1e200)

    # An ImplicitSourceTerm would lag a leak of the wrong sign, as an inflowing current makes.
    matrix = -sparse.csr_array(equation.matrix.matrix) - sparse.diags_array(outflow(leak))
    loss = -matrix.sum(axis=0) * opened
    row_sums = matrix.sum(axis=1) if drift.any() else -loss
    return Movement(matrix, np.asarray(equation.RHSvector) + outflow(inflow), loss, row_sums)

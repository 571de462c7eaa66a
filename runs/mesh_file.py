"""A bay from a Gmsh file: fish breed in its seagrass, and adults are lost through its mouth."""

from pathlib import Path

import meshes
import odes
import spatial

bay = meshes.refine(meshes.read(Path(__file__).parent / "data" / "bay.msh"))
problem = spatial.Problem(
    odes.models.adult_juvenile,
    bay,
    parameters={"b": {"default": 0.2, "seagrass": 4}, "E": 3},  # the file's groups are regions
    diffusion={"u": 2.0, "v": 0.3},
    boundary={"mouth": {"u": {"robin": 1.0}}},
)
result = spatial.simulate(problem, end=10)
print(f"adults lost to the sea: {-result.accounts['habitat'].shore['u'][-1]:.1f}")

out = Path("out/mesh_file")
result.write_vtk(out)
result.plot_maps().savefig(out / "maps.png")

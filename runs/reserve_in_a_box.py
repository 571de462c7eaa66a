"""A reserve along one side of a fished box: what it holds, and what is caught beside it."""

from pathlib import Path

import meshes
import odes
import spatial

sea = meshes.box([(0, 10), (0, 10)], cells=(64, 64))
problem = spatial.Problem(
    odes.models.adult_juvenile,
    sea,
    regions={"reserve": "x < 3"},
    parameters={"E": {"default": 12, "reserve": 0}},
    initial={"u": 6, "v": 2},
    diffusion=1.0,
)
result = spatial.simulate(problem, end=10)
print(f"adults {result.series['u'][-1]:.1f}, catch {result.series['catch'][-1]:.1f} a year")

out = Path("out/reserve_in_a_box")
result.write_vtk(out)
result.plot_maps().savefig(out / "maps.png")

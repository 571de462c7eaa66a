"""The fast-diffusion study: as fish move faster, the totals follow an ODE, to first order."""

from pathlib import Path

import meshes
import odes
import spatial

problem = spatial.Problem(
    odes.models.adult_juvenile,
    meshes.box([(0, 4), (0, 2)], cells=(24, 12)),
    parameters={"E": "where(x < 1, 0, 8)", "b": "2.3 * (1 + 0.5*cos(pi*y/2))"},
    initial={"u": "1 + x", "v": 2},
    diffusion=1.0,
)
study = spatial.aggregate(problem, end=3, outputs=7, diffusion=[10, 100, 1000])
print("for the totals:", *(f"{name} = {value:.4g};" for name, value in study.parameters.items()))
for diffusion, error in zip(study.diffusion, study.error, strict=True):
    print(f"diffusion {diffusion:5g}: error {error:.2e}")
print(f"order {study.order:.2f}")

out = Path("out/fast_diffusion")
out.mkdir(parents=True, exist_ok=True)
study.plot().savefig(out / "error.png")

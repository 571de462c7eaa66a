"""Louartassi, El Alami and Elalami (2017): culling birds raises both stocks of fish."""

from pathlib import Path

import odes

out = Path("out/paper_bird_predator")
out.mkdir(parents=True, exist_ok=True)
problem = odes.Problem(odes.models.bird_predator)

run = odes.simulate(problem, end=50)
odes.plot.time_series(run, ["x", "y", "z"]).savefig(out / "figure_1.png")

culls = [problem.with_parameters(alpha2=effort) for effort in (20, 40, 60)]
runs = [odes.simulate(cull, end=50) for cull in culls]
odes.plot.time_series(runs, ["x", "y", "z"]).savefig(out / "figures_2_to_4.png")

for case in (problem, *culls):
    print(case.parameters["alpha2"], odes.analysis.equilibria(case).stable[0].state)

"""Zambelongo, Kere and Sawadogo (2024): open too much of the stock, and the predators starve."""

from pathlib import Path

import odes

out = Path("out/paper_dynamic_effort")
out.mkdir(parents=True, exist_ok=True)
problem = odes.Problem(odes.models.dynamic_effort)

coexistence = odes.simulate(problem, end=100, outputs=4001)
odes.plot.time_series(coexistence, ["x", "y", "E"]).savefig(out / "figure_1.png")
odes.plot.phase_portrait(coexistence).savefig(out / "figure_2.png")

overfished = odes.simulate(problem.with_parameters(m=0.88), end=300, outputs=6001)
odes.plot.time_series(overfished, ["x", "y", "E"]).savefig(out / "figure_3.png")

print(*odes.analysis.equilibria(problem).summary(), sep="\n")

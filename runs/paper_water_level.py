"""Benzerdjeb and Bouguima (2015): pike persist only if the water is low enough to reach roach."""

from pathlib import Path

import odes

out = Path("out/paper_water_level")
out.mkdir(parents=True, exist_ok=True)
problem = odes.Problem(odes.models.water_level)

figures = {
    "1_poor_conversion": {"tau_B": 0.002},  # any value below m_B/gamma_B; the paper gives none
    "2_high_water": {"r": 0.0006},
    "3_coexistence": {"r": 0.2},
}
for name, changes in figures.items():
    case = problem.with_parameters(**changes)
    run = odes.simulate(case, end=800, outputs=1601)
    odes.plot.time_series(run, ["G", "B"]).savefig(out / f"figure_{name}.png")
    print(name, odes.analysis.equilibria(case).stable[0].state)
odes.plot.phase_portrait(run).savefig(out / "nullclines.png")

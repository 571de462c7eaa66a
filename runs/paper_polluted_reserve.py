"""Umar and Musa: a tax and faster migration from the reserves both rebuild the fished stocks."""

from pathlib import Path

import odes

out = Path("out/paper_polluted_reserve")
out.mkdir(parents=True, exist_ok=True)
model = odes.models.polluted_reserve

figures = {  # each run's tax, for a rate of migration
    "1_and_3": (0.5, [0, 250]),
    "2_and_4_to_7": (0.7, [0, 250, 300, 500, 650]),
}
for name, (phi, taxes) in figures.items():
    problems = [odes.Problem(model, {"tau": tau, "phi1": phi, "phi2": phi}) for tau in taxes]
    runs = [odes.simulate(problem, end=40, outputs=1601) for problem in problems]
    odes.plot.time_series(runs, model.states).savefig(out / f"figures_{name}.png")

# Read literally, with its efforts held fixed, the paper's model settles elsewhere.
for reading in (model, odes.models.polluted_reserve_fixed_effort):
    print(reading.name, *odes.analysis.equilibria(odes.Problem(reading)).summary(), sep="\n  ")

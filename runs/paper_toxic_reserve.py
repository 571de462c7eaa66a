"""The toxic reserve's paper: five equilibria, and the effect of competition between the zones."""

from pathlib import Path

import odes

out = Path("out/paper_toxic_reserve")
out.mkdir(parents=True, exist_ok=True)
model = odes.models.toxic_reserve

for number, preset in enumerate(["prey_only", "predator", "prey_fleet", "predator_fleet"], 1):
    run = odes.simulate(odes.Problem(model, preset=preset), 60, 1201, tolerance=1e-6)
    odes.plot.time_series(run, model.states).savefig(out / f"figure_{number}.png")

# The starts and the values of n1 and n2 cannot be read in the paper, so these are illustrative.
figures = {
    5: {f"start {s}": ({}, dict.fromkeys(model.states, s)) for s in (2, 5, 10)},
    6: {f"n1 = {n}": ({"n1": n}, {}) for n in (0.3, 0.5, 0.7)},
    7: {f"n2 = {n}": ({"n2": n}, {}) for n in (0.1, 0.3, 0.9)},
}
for number, cases in figures.items():
    problems = {label: odes.Problem(model, *case, "both_fleets") for label, case in cases.items()}
    runs = {label: odes.simulate(p, 60, 601, 1e-6) for label, p in problems.items()}
    odes.plot.time_series(runs, model.states).savefig(out / f"figure_{number}.png")

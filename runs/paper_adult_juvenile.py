"""Benzerdjeb (2015), chapter 3: adults and juveniles coexist, until effort passes 17.94."""

from pathlib import Path

import odes

out = Path("out/paper_adult_juvenile")
out.mkdir(parents=True, exist_ok=True)
problem = odes.Problem(odes.models.adult_juvenile)

for name, effort in {"coexistence": 1, "extinction": 20}.items():
    run = odes.simulate(problem.with_parameters(E=effort), end=40, outputs=2001)
    odes.plot.phase_portrait(run).savefig(out / f"{name}.png")
odes.plot.time_series(odes.simulate(problem, end=6), ["u", "v"]).savefig(out / "series.png")

diagram = odes.continuation.branch(problem, "E", 0, 25)
diagram.plot().savefig(out / "effort.png")
print(*diagram.summary(), sep="\n")

"""The Salish Sea effort map, timed in steady solves of the same scenario.

Run it with `python benchmarks/effort_map.py`. Times are CPU seconds, after a warm-up.
"""

import statistics
import time
from collections.abc import Callable
from typing import TypeVar

from shoal.scenario import Scenario
from spatial.effort import optimal_effort
from spatial.stationary import steady

T = TypeVar("T")
CASES = {
    "rent": ("rent", {}),
    "yield": ("catch", {}),
    "rent, effort capped at 30,000": ("rent", {"effort_cap": 30_000.0}),
    "rent, 30% closed": ("rent", {"closed_share": 0.3}),
}


def timed(job: Callable[..., T], *arguments: object, **options: object) -> tuple[T, float]:
    began = time.process_time()
    return job(*arguments, **options), time.process_time() - began


def main() -> None:
    problem = Scenario.load("salish_sea").spatial_problem()
    steady(problem)
    one = statistics.median(timed(steady, problem)[1] for _ in range(5))
    print(f"{problem.mesh.size:,} control volumes; one steady solve takes {one:.3f} s\n")
    print("| Objective | Best map | Best uniform | Closed | Gradients | Steady solves |")
    print("|---|---|---|---|---|---|")
    for name, (objective, limits) in CASES.items():
        best, seconds = timed(optimal_effort, problem, objective, {"E": (0, 15)}, **limits)
        print(
            f"| {name} | {best.objective:,.0f} | {best.uniform_objective:,.0f} "
            f"| {best.closed_share:.1%} | {best.evaluations} | {seconds / one:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()

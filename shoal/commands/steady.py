"""`shoal steady`: where the stock settles."""

import meshes
import spatial
from shoal.outcome import Maps, Outcome, Table
from shoal.progress import progress
from shoal.scenario import Scenario


def execute(scenario: Scenario) -> Outcome:
    """Find the stable steady state that the scenario's start leads to, without running to it."""
    problem = on_habitat(scenario)
    with progress("Finding the steady state"):
        state = spatial.steady(problem, scenario.settings.time.method or "auto")
    regions, rate = state.regions, state.eigenvalue.real
    verdicts = {
        "stable": f"disturbances fade at the rate {-rate:.3g} or faster",
        "unstable": f"a disturbance grows at the rate {rate:.3g}",
        "marginal": "some disturbance neither fades nor grows, as when a total is conserved",
    }
    summary = [f"The steady state is {state.stability}: {verdicts[state.stability]}."]
    if gone := [name for name in problem.model.states if not state.fields[name].any()]:
        summary.append(f"Nothing is left of {', '.join(gone)}.")
    places = [("habitat", state.totals), *regions.items()]
    rows = [(place, *totals.values()) for place, totals in places]
    return Outcome(
        {
            "totals": state.totals,
            "residual": state.residual,
            "stability": state.stability,
            "eigenvalue": state.eigenvalue,
            "regions": regions,
            "solve_seconds": state.solve_seconds,
        },
        summary,
        [Table("Totals", ["region", *state.totals], rows, file="totals.csv")],
        maps=Maps(problem.mesh, state.fields, problem.shares) if scenario.spatial else None,
    )


def on_habitat(scenario: Scenario) -> spatial.Problem:
    """Without a mesh, the habitat is one cell of unit size, whose totals are its values."""
    return scenario.spatial_problem(None if scenario.spatial else meshes.box([(0, 1)], 1))

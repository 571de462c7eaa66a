"""`shoal aggregate`: the ODE for the totals, against ever faster movement."""

from dataclasses import asdict
from typing import Annotated

import numpy as np
import typer

import odes
import spatial
from odes.expressions import parse
from shoal.outcome import Outcome, Table
from shoal.progress import progress
from shoal.scenario import Scenario


def execute(
    scenario: Scenario,
    diffusion: Annotated[
        str, typer.Option(help="The slowest state's mean diffusivity in each run.")
    ] = "10,100,1000",
) -> Outcome:
    """Derive the ODE that the totals follow when fish move fast, and measure its error.

    Each run speeds up diffusion, currents and taxis alike.
    """
    speeds = [float(parse(text, [], "--diffusion")) for text in diffusion.split(",")]
    problem, schedule = scenario.spatial_problem(), scenario.schedule()
    with progress("Running with faster movement", len(speeds)) as show:
        found = spatial.aggregate(problem, **schedule, diffusion=speeds, on_progress=show)
    data = {
        "diffusion": found.diffusion,
        "error": found.error,
        "order": found.order,
        "parameters": found.parameters,
        "times": found.times,
        "series": found.series,
        "bodies": [asdict(body) for body in found.bodies],
    }
    figures = {"error": found.plot(), "series": odes.plot.curves(found.times, found.series)}
    return Outcome(data, _sentences(found), _tables(found), figures)


def _sentences(found: spatial.Aggregation) -> list[str]:
    kept = all(body.parameters is not None for body in found.bodies)
    lines = [
        "The totals obey the model's own equations, with new parameters."
        if kept
        else "The totals obey the integral of the reaction, which is not of the model's form."
    ]
    if len(found.bodies) > 1:
        lines.append(f"Each of the {len(found.bodies)} bodies of water has its own ODE.")
    if any(np.ptp(profile) > 1e-9 for profile in found.profiles.values()):
        lines.append("Drift was sped up with diffusion, so the fish rest unevenly.")
    if found.order is not None:
        lines.append(f"The error falls with order {found.order:.2f} in 1 / diffusion.")
    return lines


def _tables(found: spatial.Aggregation) -> list[Table]:
    errors = [(d, 1 / d, error) for d, error in zip(found.diffusion, found.error, strict=True)]
    series = list(zip(found.times, *found.series.values(), strict=True))
    tables = [
        Table(
            "Error of the aggregated ODE", ["diffusion", "epsilon", "error"], errors, "error.csv"
        ),
        Table("Aggregated totals", ["t", *found.series], series, "series.csv", printed=False),
    ]
    parameters = [
        (number, name, "changes in time" if np.ndim(value) else value)
        for number, body in enumerate(found.bodies, 1)
        for name, value in (body.parameters or {}).items()
    ]
    if parameters:
        columns = ["body", "parameter", "value"]
        tables.insert(0, Table("Parameters for the totals", columns, parameters, "parameters.csv"))
    return tables

"""`shoal converge`: how far the scenario's totals can be trusted."""

import warnings
from dataclasses import asdict
from typing import Annotated

import typer

import odes
import spatial
from shoal.outcome import Outcome, Table
from shoal.progress import progress
from shoal.scenario import Scenario


def execute(
    scenario: Scenario,
    levels: Annotated[int, typer.Option(help="How many meshes, each twice as fine.")] = 3,
) -> Outcome:
    """Rerun on finer meshes with a tighter tolerance, and estimate the error of the totals."""
    problem, schedule = scenario.problem(), scenario.schedule()
    with progress("Refining", 1) as show:
        found = spatial.converge(problem, **schedule, levels=levels, on_progress=show)
    totals = found.totals
    if erratic := [name for name, estimate in totals.items() if not estimate.settling]:
        warnings.warn(
            f"The totals of {', '.join(erratic)} do not yet settle on finer meshes, so their "
            "errors may be larger than shown. Raise --levels, or start from a finer mesh.",
            odes.ModelWarning,
            stacklevel=2,
        )
    name, worst = max(totals.items(), key=lambda item: item[1].error)
    cause = "the mesh" if worst.mesh_error > worst.time_error else "the time steps"
    summary = [f"The largest relative error is {worst.error:.1e}, in {name}, mostly from {cause}."]
    tables = [Table("Errors of the totals", *found.table(), file="errors.csv")]
    if found.cells:
        rows = list(zip(found.cells, *(each.by_mesh for each in totals.values()), strict=True))
        tables.append(Table("Final totals by mesh", ["cells", *totals], rows, file="meshes.csv"))
    data = {
        "order": {name: estimate.order for name, estimate in totals.items()},
        "error": {name: estimate.error for name, estimate in totals.items()},
    }
    figures = {"convergence": found.plot()} if found.cells else {}
    return Outcome(data | asdict(found), summary, tables, figures)

"""`shoal branch`: the bifurcation diagram in one parameter."""

from dataclasses import asdict
from typing import Annotated

import typer

import odes
from odes.continuation import Diagram, branch
from odes.continuation.branching import check_range
from odes.expressions import parse, plain_name
from shoal.outcome import Outcome, Table
from shoal.progress import progress
from shoal.scenario import Scenario


def execute(
    scenario: Scenario,
    vary: Annotated[str, typer.Option(help="The parameter and its range, as NAME=LOW:HIGH.")],
    cycles: Annotated[bool, typer.Option(help="Seek stable cycles too (no mesh).")] = True,
) -> Outcome:
    """Follow every equilibrium as a parameter changes, and find the tipping points."""
    name, low, high = _read_range(vary)
    if name in scenario.model.parameters and scenario.value(name) is None:
        scenario = scenario.with_changes({name: (low + high) / 2})
    with progress("Following branches", total=None):
        if scenario.spatial:
            from spatial.continuation import branch as branch_on_mesh

            diagram = branch_on_mesh(scenario.spatial_problem(), name, low, high)
        else:
            diagram = branch(scenario.ode_problem(), name, low, high, cycles)
    data = asdict(diagram) | {"summary": diagram.summary()}
    figures = {"branches": diagram.plot()} if diagram.branches else {}
    return Outcome(data, diagram.summary(), _tables(diagram), figures)


def _read_range(text: str) -> tuple[str, float, float]:
    name, _, span = text.partition("=")
    ends = span.split(":")
    if len(ends) != 2:
        raise odes.InputError(f"--vary {text}: write NAME=LOW:HIGH, such as E=0:20.")
    name = plain_name(name.strip().removeprefix("parameters."))
    low, high = (float(parse(end, [], "--vary")) for end in ends)
    check_range(name, low, high)
    return name, low, high


def _tables(diagram: Diagram) -> list[Table]:
    states = diagram.states
    rows = [
        (number, *row)
        for number, curve in enumerate(diagram.branches, 1)
        for row in zip(curve.values, *curve.states.values(), curve.stability, strict=True)
    ]
    columns = ["branch", diagram.parameter, *states, "stability"]
    tables = [Table("Branches", columns, rows, file="branches.csv", printed=False)]
    if diagram.points or diagram.switches:
        tables.insert(0, Table("Special points", *diagram.table(), file="points.csv"))
    if diagram.cycles:
        extremes = [f"{side} {name}" for side in ("least", "greatest") for name in states]
        rows = [
            (c.value, c.period, *c.minimum.values(), *c.maximum.values()) for c in diagram.cycles
        ]
        columns = [diagram.parameter, "period", *extremes]
        tables.append(Table("Stable cycles", columns, rows, file="cycles.csv", printed=False))
    return tables

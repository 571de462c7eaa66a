"""`shoal persistence`: whether a rare stock recovers, and what it takes."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

import odes
import spatial
from odes.expressions import parse
from shoal.commands.steady import on_habitat
from shoal.outcome import Maps, Outcome, Table
from shoal.progress import progress
from shoal.scenario import Scenario
from spatial.family import warn_if_flattened


def execute(
    scenario: Scenario,
    threshold: Annotated[
        str | None,
        typer.Option(help="Find where the answer changes: KEY or KEY=LOW:HIGH, as for --set."),
    ] = None,
    species: Annotated[
        str | None, typer.Option(help="Only these states are rare, and invade the rest: a,b.")
    ] = None,
    period: Annotated[
        float | None, typer.Option(help="Of the seasons, if the formulas do not show it.")
    ] = None,
) -> Outcome:
    """Find the growth rate of a rare stock, and map where its recovery starts."""
    problem = on_habitat(scenario)
    rare = [name.strip() for name in species.split(",")] if species else None
    with progress("Finding the growth rate"):
        found = spatial.persistence(problem, rare, period)
        edge = _threshold(scenario, threshold, rare, period) if threshold else None
    data: dict[str, Any] = {
        "growth_rate": found.growth_rate,
        "persists": found.persists,
        "period": found.period,
        "bodies": found.bodies,
        "sufficient_condition": found.condition and asdict(found.condition),
    }
    summary, tables, figures = _sentences(found), [], {}
    if len(found.bodies) > 1:
        rows = list(enumerate(found.bodies, 1))
        tables.append(Table("Bodies of water, largest first", ["body", "growth rate"], rows))
    if edge:
        data["threshold"] = {
            "key": edge.key,
            "value": edge.value,
            "persists_above": edge.persists_above,
            "crossings": edge.crossings,
        }
        summary.append(str(edge))
        columns, tried = [edge.key, "growth rate"], list(edge.growth_rates.items())
        tables.append(Table("Values tried", columns, tried, "threshold.csv", printed=False))
        figures["threshold"] = edge.plot()
    maps = Maps(problem.mesh, found.fields, problem.shares) if scenario.spatial else None
    return Outcome(data, summary, tables, figures, maps)


def _threshold(
    scenario: Scenario, text: str, species: list[str] | None, period: float | None
) -> spatial.Threshold:
    key, ranged, span = (part.strip() for part in text.partition("="))
    present, low, high = scenario.value(key), None, None
    warn_if_flattened(key, present)
    if ranged:
        if span.count(":") != 1:
            raise odes.InputError(f"--threshold {text}: write KEY or KEY=LOW:HIGH, as in E=0:30.")
        low, high = (float(parse(end, [], "--threshold")) for end in span.split(":"))
    return spatial.threshold(
        lambda value: on_habitat(scenario.with_changes({key: value})),
        key,
        low,
        high,
        start=present if isinstance(present, int | float) else None,
        species=species,
        period=period,
    )


def _sentences(found: spatial.Persistence) -> list[str]:
    verdict = "The stock persists" if found.persists else "The stock does not recover from rarity"
    over = f", over seasons of period {found.period:g}" if found.period else ""
    lines = [f"{verdict}: its growth rate when rare is {found.growth_rate:.6g}{over}."]
    if condition := found.condition:
        result = "holds" if condition.holds else "fails, which decides nothing"
        lines.append(f"The sufficient condition {result}: {condition.statement}.")
    else:
        lines.append(
            "The sufficient condition needs closed shores and states that help each other."
        )
    return lines

"""`shoal run`: a scenario through time."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

import meshes
import odes
from meshes.quality import describe_measure
from shoal import accounts, terminal
from shoal.folder import RunFolder
from shoal.formats import brief
from shoal.outcome import Outcome, Table
from shoal.progress import progress
from shoal.recorder import Recorder
from shoal.report import animation
from shoal.report.film import Film, film
from shoal.scenario import Scenario

if TYPE_CHECKING:
    import spatial

MAX_MAPS = 9
MAX_MEANING = 18


def execute(
    scenario: Scenario,
    folder: RunFolder,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from where the run in the folder stopped.")
    ] = False,
    gif: Annotated[bool, typer.Option("--gif", help="Also animate the maps, as maps.gif.")] = False,
) -> Outcome:
    """Simulate a scenario through time.

    Writes series.csv, run.json, figures and report.html; with a mesh also fields.pvd, which
    ParaView can open while the run goes on.
    """
    if gif and not scenario.spatial:
        raise odes.InputError("--gif: only a scenario with a [mesh] has maps to animate.")
    problem, schedule = scenario.problem(), scenario.schedule()
    times = odes.schedule.output_times(schedule["end"], schedule["outputs"])
    if resume and not folder.open(resume=True):
        terminal.tell(f"There is no run to resume in {folder.path}, so this one starts at t = 0.")
        resume = False
    if isinstance(problem, odes.Problem):
        return _without_space(problem, schedule)
    recorder = Recorder(folder, problem.mesh, problem.shares, len(times))
    return _on_habitat(problem, schedule, recorder, resume, gif)


def _without_space(problem: odes.Problem, schedule: Mapping[str, Any]) -> Outcome:
    with progress("Simulating"):
        result = odes.simulate(problem, **schedule)
    return Outcome(
        {"times": result.times, "series": result.series, "solve_seconds": result.solve_seconds},
        [_reached(result.times, result.solve_seconds)],
        _series_tables(result.times, result.series, "Values"),
        {"series": odes.plot.time_series(result)},
    )


def _on_habitat(
    problem: "spatial.Problem",
    schedule: Mapping[str, Any],
    recorder: Recorder,
    resume: bool,
    gif: bool,
) -> Outcome:
    import spatial

    mesh, folder = problem.mesh, recorder.folder
    checkpoint = recorder.recover() if resume else None
    try:
        with progress("Simulating", schedule["end"]) as show:
            result = spatial.simulate(
                problem,
                **schedule,
                on_frame=recorder,
                on_progress=show,
                keep_frames=False,
                resume=checkpoint,
            )
    except odes.ComputationError as error:
        if not recorder.totals:
            raise
        return _cut_short(problem.model, recorder, str(error))
    if gif:
        frames = meshes.read_series(folder.path)
        folder.write(
            "maps.gif",
            animation.gif(
                mesh, frames.times.tolist(), frames, problem.model.states, recorder.regions
            ),
        )
    final = result.final | result.frames[-1].parameters
    labels = _labels(problem.model, final)
    return Outcome(
        {
            "times": result.times,
            "series": result.series,
            "solve_seconds": result.solve_seconds,
            "measure": mesh.measure,
            "cells": mesh.size,
            "minimum": result.minimum,
            "statistics": result.statistics,
            "imbalance": result.imbalance,
            "accounts": accounts.as_data(result),
        },
        [
            f"Habitat: {describe_measure(mesh)}, in {mesh.size:,} control volumes.",
            *mesh.notes,
            f"{_reached(result.times, result.solve_seconds)} {_accuracy(result)}",
        ],
        [
            *_series_tables(result.times, result.series, "Totals"),
            *accounts.as_tables(result),
        ],
        {
            "maps": meshes.plot.maps(
                mesh,
                {labels[name]: final[name] for name in list(final)[:MAX_MAPS]},
                recorder.regions,
                title=f"t = {brief(result.times[-1])}",
            ),
            "series": odes.plot.curves(
                result.times, {labels[name]: totals for name, totals in result.series.items()}
            ),
        },
        film=partial(_film, recorder, labels),
    )


def _cut_short(model: odes.Model, recorder: Recorder, reason: str) -> Outcome:
    """What led up to a failure is the best clue to its cause, so it gets a report too."""
    times = [time for time, _ in recorder.totals]
    series = {name: [row[name] for _, row in recorder.totals] for name in recorder.totals[0][1]}
    _, totals = _series_tables(times, series, "Totals")
    return Outcome(
        {"frames": recorder.written},
        [f"The run stopped after {recorder.written} of its {recorder.count} frames."],
        [totals],
        film=partial(_film, recorder, _labels(model, series)),
        failure=reason,
    )


def _film(recorder: Recorder, labels: Mapping[str, str]) -> Film:
    frames = meshes.read_series(recorder.folder.path)
    return film(recorder.mesh, frames.times.tolist(), frames, labels, recorder.regions)


def _labels(model: odes.Model, names: Iterable[str]) -> dict[str, str]:
    """Each symbol with its meaning, where that fits above a panel. Outputs are words already."""
    short = {
        name: text
        for name, text in model.meanings.items()
        if len(text) <= MAX_MEANING and name not in model.outputs
    }
    return {name: f"{short[name]}, {name}" if name in short else name for name in names}


def _accuracy(result: "spatial.Result") -> str:
    budget = f"The budget closes to {result.imbalance:.0e}"
    error = result.statistics.get("time_error")
    return f"{budget}." if error is None else f"{budget}; the error in time is about {error:.0e}."


def _reached(times: np.ndarray, seconds: float) -> str:
    return f"Solved to t = {brief(times[-1])} in {seconds:.2g} s."


def _series_tables(times: Any, series: Mapping[str, Any], noun: str) -> list[Table]:
    """Each quantity's course in brief, and then in full."""
    ends = [f"t = {brief(times[0])}", f"t = {brief(times[-1])}"]
    courses = [[name, v[0], v[-1], np.min(v), np.max(v)] for name, v in series.items()]
    rows = np.column_stack([times, *series.values()]).tolist()
    return [
        Table(noun, ["", *ends, "least", "greatest"], courses),
        Table(f"{noun} through time", ["t", *series], rows, file="series.csv", printed=False),
    ]

"""A sweep from start to end."""

import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from odes import InputError, ModelWarning
from shoal.scenario import Scenario
from shoal.sweeps.cluster import run_on_cluster
from shoal.sweeps.design import Design
from shoal.sweeps.job import Answers, Job
from shoal.sweeps.local import Record, run_locally
from shoal.sweeps.plan import plan
from shoal.sweeps.result import Sweep


def sweep(
    scenario: Scenario | str | Path,
    vary: Mapping[str, str | Iterable[Any]],
    *,
    samples: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Run the scenario at every combination of the values in `vary`.

    A key is as for --set. Its values are a list, or text as for --vary: "0:20:21" or
    "0.01:100:5:log". A range with no count, "1:3", is drawn from `samples` times by Latin
    hypercube. The work goes to `workers` local cores, by default all, or to a Dask `scheduler`.
    """
    scenario = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
    design = Design.of(vary, samples, seed)
    return complete(plan(scenario, design), design, Answers(), lambda _: None, workers, scheduler)


def complete(
    job: Job,
    design: Design,
    done: Answers,
    on_answers: Record,
    workers: int | None,
    scheduler: str | None,
) -> Sweep:
    """Run the points that are not `done`, adding to that as their answers come."""
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("--workers: give 1 or more local cores, or --scheduler, but not both.")
    cautions: dict[str, str] = {}

    def note(messages: Iterable[str]) -> None:
        # Warnings that differ only in their numbers are one warning.
        for message in messages:
            cautions.setdefault(re.sub(r"(?<!\w)[-+]?\d[\d.,]*(e[-+]?\d+)?", "", message), message)

    def record(answers: Answers) -> None:
        done.by_point.update(answers.by_point)
        note(answers.warnings)
        on_answers(answers)

    note([*job.warnings, *done.warnings])
    points = {i: design.point(i) for i in range(len(design)) if i not in done.by_point}
    # Points that share a mesh go together, so that it is built once.
    meshing = [key for key in design.axes if job.scenario.resolve(key)[0] == "mesh"]
    points = dict(sorted(points.items(), key=lambda item: [repr(item[1][key]) for key in meshing]))
    if scheduler is None:
        run_locally(job, points, record, workers)
    else:
        run_on_cluster(job, design, points, record, scheduler)
    for message in cautions.values():
        warnings.warn(message, ModelWarning, stacklevel=3)
    return Sweep.of(design, job.times, [done.by_point[index] for index in range(len(design))])

"""`shoal sweep`: a scenario over ranges of its keys."""

import time
from typing import Annotated, Any

import typer

from odes import InputError
from shoal import terminal
from shoal.folder import RunFolder, read_record
from shoal.outcome import Outcome, Table
from shoal.progress import progress
from shoal.scenario import Scenario
from shoal.sweeps import journal
from shoal.sweeps.axes import FORMS
from shoal.sweeps.design import Design
from shoal.sweeps.job import Answers
from shoal.sweeps.plan import file_variants, plan
from shoal.sweeps.result import PERCENTILES, Sweep
from shoal.sweeps.run import complete


def execute(
    scenario: Scenario,
    folder: RunFolder,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=VALUES", help=f"VALUES is {FORMS}. Several make a grid."),
    ],
    samples: Annotated[
        int | None, typer.Option(help="Draw this many Latin-hypercube samples of each LOW:HIGH.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of the samples.")] = 0,
    workers: Annotated[int | None, typer.Option(help="Local cores to use; by default all.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    resume: Annotated[
        bool,
        typer.Option("--resume", help="Keep the folder's points, or refuse if they are stale."),
    ] = False,
) -> Outcome:
    """Run a scenario over ranges of any of its keys.

    Writes sweep.csv, with the totals at the end for each point, and a picture. A point that fails
    is a row with its reason. After an interruption, the same command goes on where it stopped.
    """
    ranges = _read_ranges(vary)
    design = Design.of(ranges, samples, seed)
    job = plan(scenario, design)
    files = {name: variant.hashes() for _, name, variant in file_variants(scenario, design)}
    identity = {"vary": list(ranges.items()), "samples": samples, "seed": seed, "files": files}
    done = _earlier(folder, identity, resume)
    resumed = len(done.by_point)
    if resumed:
        terminal.tell(f"Resuming: {resumed:,} of {len(design):,} points are done.")
    began = time.perf_counter()
    with progress("Sweeping", len(design)) as show:

        def record(answers: Answers) -> None:
            if not folder.opened:
                folder.open(identity=identity)
            journal.append(folder.file(journal.NAME), answers)
            folder.kept = f"{len(done.by_point):,} points are kept; the same command goes on."
            show(len(done.by_point))

        result = complete(job, design, done, record, workers, scheduler)
    return _outcome(result, resumed, time.perf_counter() - began)


def _read_ranges(options: list[str]) -> dict[str, str]:
    ranges = {}
    for option in options:
        key, _, values = (part.strip() for part in option.partition("="))
        if not key or not values:
            raise InputError(f"--vary {option}: expected KEY=VALUES, such as E=0:20:21.")
        if key in ranges:
            raise InputError(f"--vary {key}: this key is varied twice. Keep one.")
        ranges[key] = values
    return ranges


def _earlier(folder: RunFolder, identity: dict[str, Any], resume: bool) -> Answers:
    """The points to keep. An unfinished run of this very sweep is resumed unasked."""
    unfinished = (read_record(folder.path) or {"rows": []}).get("rows") is None
    if (resume or unfinished and folder.continues(identity)) and folder.open(True, identity):
        return journal.read(folder.path / journal.NAME)
    return Answers()


def _outcome(result: Sweep, resumed: int, seconds: float) -> Outcome:
    summary = [f"{result.summary()} It took {seconds:.3g} s."]
    first_error = next(iter(result.errors.values()), None)
    if first_error and result.series:
        summary.append(f"The first failure: {first_error}")
    return Outcome(
        {"rows": result.rows, "failed": len(result.errors), "resumed": resumed, "seconds": seconds},
        summary,
        [result.table(), *([_bands(result)] if result.design.sampled else [])],
        {"sweep": result.plot()} if result.series else {},
        failure=None if result.series else f"Every point failed. The first: {first_error}",
    )


def _bands(result: Sweep) -> Table:
    design = result.design
    rows = []
    for name in result.series:
        for place, levels in enumerate(result.bands(name).transpose(1, 2, 0).tolist()):
            point = design.point(place * design.samples)
            when = (
                [[t] for t in result.times] if result.times else [[point[k] for k in design.grid]]
            )
            rows += [[*at, name, *level] for at, level in zip(when, levels, strict=True)]
    columns = [*(["t"] if result.times else design.grid), "total", *(f"{p}%" for p in PERCENTILES)]
    return Table("Percentiles over the samples", columns, rows, file="bands.csv", printed=False)

"""Running a problem through time."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from odes.errors import InputError, ModelWarning
from odes.schedule import output_times
from spatial.accounts import Ledger
from spatial.problem import Problem
from spatial.result import Frame, Result
from spatial.stepping import VerifiedRun, plan, workspace_type
from spatial.system import System

TIGHTEST = 1e-10


def simulate(
    problem: Problem,
    end: float,
    outputs: int | Sequence[float] | np.ndarray = 21,
    tolerance: float = 1e-4,
    *,
    engine: str = "native",
    method: str = "auto",
    verify: bool = True,
    on_frame: Callable[[Frame], None] | None = None,
    on_progress: Callable[[float], None] | None = None,
    keep_frames: bool = True,
    resume: Mapping[str, np.ndarray] | None = None,
) -> Result:
    """Run from t = 0 to `end`, and report at `outputs`: a count of even times, or a list of times.

    `tolerance` bounds the error from time stepping, in each state at each output, as a share of the
    state's largest value. A second, looser run checks that, unless `verify` is off.

    `on_frame` sees each output as it is ready; with `keep_frames` off, memory does not grow with
    their number. `resume` takes a frame's checkpoint, and goes on from the next frame.
    """
    times = output_times(end, outputs)
    tolerance = _checked(tolerance)
    watch = _Stopwatch()
    with watch.running():
        system = System(problem)
    kind = workspace_type(system, engine, method)
    with watch.running():
        ledger = Ledger(system)
        workspace = kind(system, ledger)
        course = plan(system, float(times[-1]) or end, times)
        run = VerifiedRun(workspace, course, tolerance, verify)
    _warn_of_short_data(system, course.end)
    entries: list[np.ndarray] = []
    minimum = np.full(len(system.states), np.inf)
    if resume is not None:
        run.restore(dict(resume))
        entries, minimum = list(resume["entries"]), np.array(resume["minimum"])

    def checkpoint() -> dict[str, np.ndarray]:
        saved = run.checkpoint() | {"entries": np.array(entries), "minimum": minimum}
        return {name: array.copy() for name, array in saved.items()}

    frames: list[Frame] = []
    done = len(entries)
    # A finished checkpoint still has to give the last frame back.
    for index in range(min(done, len(times) - 1), len(times)):
        t = float(times[index])
        with watch.running():
            y = run.advance(t, on_progress)
        fields = system.named(t, y)
        entries[index:] = [ledger.entry(t, y, run.stepper.tally_at(t))]
        minimum = np.minimum(minimum, [fields[state].min() for state in system.states])
        varying = {
            name: value
            for name, value in problem.values_at(t).items()
            if isinstance(value, np.ndarray)
        }
        frame = Frame(
            index, t, fields, varying, dict(zip(fields, entries[-1][0].tolist(), strict=False))
        )
        frames[len(frames) * keep_frames :] = [frame]
        if on_frame and index >= done:
            on_frame(replace(frame, checkpoint=checkpoint))

    accounts = ledger.accounts(
        ledger.entry(0.0, run.start, np.zeros(ledger.shape)), np.array(entries)
    )
    whole = accounts[ledger.names[0]]
    for name, values in whole.outputs.items():
        if not np.isfinite(values).all():
            first = times[~np.isfinite(values)][0]
            message = f"The output {name} has no finite value somewhere at t = {first:.6g}."
            warnings.warn(message, ModelWarning, stacklevel=2)
    compiled, compile_seconds = workspace.compilation()
    statistics = {
        "method": workspace.name,
        "steps": run.steps,
        "time_error": run.error if verify else None,
        "compiled": compiled,
        "compile_seconds": compile_seconds,
    }
    return Result(
        problem,
        times,
        whole.biomass | whole.outputs,
        dict(zip(system.states, minimum.tolist(), strict=True)),
        accounts,
        frames,
        watch.seconds - compile_seconds,
        statistics,
    )


def _warn_of_short_data(system: System, end: float) -> None:
    for field in system.fields:
        for knots in (signal.knots for signal in field.signals.values() if len(signal.knots)):
            if knots[0] > 0 or knots[-1] < end:
                message = (
                    f"{field.place}: its data run from t = {knots[0]:g} to {knots[-1]:g}, and the "
                    f"run from 0 to {end:g}. Beyond the data, the nearest record holds."
                )
                warnings.warn(message, ModelWarning, stacklevel=3)


def _checked(tolerance: float) -> float:
    if not 0 < tolerance < 1:
        raise InputError(
            f"time.tolerance is {tolerance}. Give a share between 0 and 1, such as 1e-4."
        )
    if tolerance < TIGHTEST:
        message = f"time.tolerance: round-off allows no less than {TIGHTEST:g} on a mesh, so that is used."
        warnings.warn(message, ModelWarning, stacklevel=3)
    return max(tolerance, TIGHTEST)


@dataclass
class _Stopwatch:
    seconds: float = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds += time.perf_counter() - started

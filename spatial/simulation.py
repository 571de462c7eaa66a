"""Running a problem through time."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from odes.errors import InputError, ModelWarning
from odes.schedule import output_times
from odes.timetable import warn_of_short_data
from spatial.problem import Problem
from spatial.result import Frame, Result
from spatial.stepping import Integration

TIGHTEST = 1e-10
MAX_FRAMES = 20_000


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

    `tolerance` is for the error from time stepping, in each state at each output, as a share of the
    state's largest value. A second, looser run estimates that error, unless `verify` is off.

    `on_frame` sees each output as it is ready; with `keep_frames` off, memory does not grow with
    their number. `resume` takes a frame's checkpoint, and goes on from the next frame.
    """
    times = output_times(end, outputs, MAX_FRAMES)
    integration = Integration(problem, times, _checked(tolerance), engine, method, verify)
    system, ledger = integration.system, integration.ledger
    for field in system.fields:
        for signal in field.signals.values():
            if len(signal.knots):
                warn_of_short_data(field.place, signal.knots, float(times[-1]))
    entries: list[np.ndarray] = []
    minimum = np.full(len(system.states), np.inf)
    if resume is not None:
        integration.restore(resume)
        entries, minimum = list(resume["entries"]), np.array(resume["minimum"])

    def checkpoint() -> dict[str, np.ndarray]:
        return integration.checkpoint() | {"entries": np.array(entries), "minimum": minimum}

    frames: list[Frame] = []
    done = len(entries)
    # A finished checkpoint still has to give the last frame back.
    for index in range(min(done, len(times) - 1), len(times)):
        t = float(times[index])
        y = integration.advance(t, on_progress)
        fields = system.named(t, y)
        entries[index:] = [ledger.entry(t, y, integration.run.stepper.tally_at(t))]
        minimum = np.minimum(minimum, [fields[state].min() for state in system.states])
        varying = {
            name: np.asarray(value)
            for name, value in problem.values_at(t).items()
            if np.ndim(value)
        }
        totals = dict(zip(fields, entries[-1][0].tolist(), strict=False))
        frames[len(frames) * keep_frames :] = [Frame(index, t, fields, varying, totals)]
        if on_frame and index >= done:
            on_frame(replace(frames[-1], checkpoint=checkpoint))

    opening = ledger.entry(0.0, integration.run.start, np.zeros(ledger.shape))
    accounts = ledger.accounts(opening, np.array(entries))
    whole = accounts[ledger.names[0]]
    _warn_of_undefined_outputs(whole.outputs, times)
    return Result(
        problem,
        times,
        whole.biomass | whole.outputs,
        dict(zip(system.states, minimum.tolist(), strict=True)),
        accounts,
        frames,
        integration.solve_seconds,
        integration.statistics(),
    )


def _warn_of_undefined_outputs(outputs: Mapping[str, np.ndarray], times: np.ndarray) -> None:
    for name, totals in outputs.items():
        if len(faulty := times[~np.isfinite(totals)]):
            message = f"The output {name} has no finite value somewhere at t = {faulty[0]:.6g}."
            warnings.warn(message, ModelWarning, stacklevel=3)


def _checked(tolerance: float) -> float:
    if not 0 < tolerance < 1:
        raise InputError(
            f"time.tolerance is {tolerance}. Give a share between 0 and 1, such as 1e-4."
        )
    if tolerance < TIGHTEST:
        message = f"time.tolerance: {TIGHTEST:g} is used, the least that a mesh allows."
        warnings.warn(message, ModelWarning, stacklevel=3)
    return max(tolerance, TIGHTEST)

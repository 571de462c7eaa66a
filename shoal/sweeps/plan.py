"""A sweep checked and made ready, before any of it is run."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from odes import InputError
from odes.schedule import output_times
from odes.trajectory import check_tolerance
from shoal.scenario import Scenario
from shoal.scenario.inputs import PATH_KEYS
from shoal.sweeps.design import Design, is_number
from shoal.sweeps.job import REFUSALS, Job, collecting

# Fewer trajectories than this are done before the compiler would be.
_WORTH_COMPILING = 24
_MOST_BAND_TIMES = 201
_TRIED = 25


def plan(scenario: Scenario, design: Design) -> Job:
    """Refuses a sweep that is wrong as a whole, such as one over a misspelt key."""
    keys = [scenario.resolve(key) for key in design.axes]
    for text, key in zip(design.axes, keys, strict=True):
        if keys.count(key) > 1:
            raise InputError(f"--vary {text}: this key is varied twice. Keep one.")
    with collecting() as trial:
        example = _first_sound(scenario, design)
    times = None
    if not design.grid and not any(key[0] == "time" for key in keys):
        schedule = example.schedule()
        wanted = output_times(schedule["end"], schedule["outputs"])
        kept = wanted[:: math.ceil(len(wanted) / _MOST_BAND_TIMES)]
        times = np.union1d(kept, schedule["end"]).tolist()
    # Each formula or model among the values is compiled anew.
    forms = math.prod(len(axis) for axis in design.grid.values() if not all(map(is_number, axis)))
    compiled = not example.spatial and len(design) >= _WORTH_COMPILING * forms
    # A fresh copy holds no mesh, so it is quick to send to a worker.
    return Job(replace(scenario), times, compiled, tuple(trial.warnings))


def file_variants(scenario: Scenario, design: Design) -> Iterator[tuple[str, str, Scenario]]:
    """(key, file, scenario) for each input file that is among the values, and can be found."""
    for key, values in design.grid.items():
        for name in values if scenario.resolve(key)[-1] in PATH_KEYS else ():
            try:
                variant = scenario.with_changes({key: name})
                variant.inputs  # noqa: B018
            except REFUSALS:
                continue
            yield key, name, variant


def _first_sound(scenario: Scenario, design: Design) -> Scenario:
    """A point that is not refused. If none of many is found, the fault is not theirs."""
    spread = np.random.default_rng(0).permutation(len(design))[:_TRIED]
    refusals = []
    for index in dict.fromkeys([0, len(design) - 1, *spread]):
        try:
            example = scenario.with_changes(design.point(index))
            example.problem()
            check_tolerance(example.schedule()["tolerance"])
            if not example.spatial:
                example.ode_problem().start  # noqa: B018  (refuses a missing start)
        except REFUSALS as refusal:
            refusals.append(refusal)
        else:
            return example
    raise refusals[0]

"""A model's equations joined to the Numba integrator, with the parameters as arguments."""

import hashlib
import inspect
from collections.abc import Callable
from functools import lru_cache

from odes import jit
from odes.expressions import assignments
from odes.integration import kernel
from odes.integration.equations import Equations
from odes.integration.logarithms import LOWEST_LOGARITHM

# Numba's cache does not notice a change in an imported function, so the source holds its digest.
_SOURCE = """
# {digest}
from odes.integration.kernel import follow
{library}

@scalar
def slopes(t, point, given, out):
    {body}

@njit(cache=True, nogil=True, error_model="numpy", fastmath={{"contract"}})
def follow_all(points, given, stops, tolerances, paths, extremes, solved):
    for i in range(len(points)):
        solved[i] = follow(
            slopes, {logged}, points[i], given[i], stops, tolerances[i], paths[i], extremes[i]
        )
"""


@lru_cache(maxsize=32)
def compiled(equations: Equations) -> Callable[..., None]:
    """`follow_all`, above. A row of `given` holds each state's sign, and then the constants."""
    count = len(equations.states)
    variables = {"t": "t"} | {name: f"x{i}" for i, name in enumerate(equations.states)}
    variables |= {name: f"given[{count + i}]" for i, name in enumerate(equations.constants)}
    gaps = [surface.gap for surface in equations.surfaces]
    statements, results = assignments([*equations.slope_formulas, *gaps], variables)
    reading, writing = [], []
    for i, logged in enumerate(equations.logged):
        # A sign of zero is a state that starts at zero, and so stays there.
        state = f"given[{i}] * exp(max(point[{i}], {LOWEST_LOGARITHM}))"
        reading.append(f"x{i} = {state if logged else f'point[{i}]'}")
        writing.append(f"out[{i}] = {results[i]}" + (f" * abs(given[{i}])" if logged else ""))
    branch = [f"less(0.0, {gap}) * {2.0 ** (i % 48)}" for i, gap in enumerate(results[count:])]
    body = [*reading, *statements, *writing, f"return {' + '.join(branch) or 0.0}"]
    source = _SOURCE.format(
        digest=hashlib.sha256(inspect.getsource(kernel).encode()).hexdigest(),
        library=jit.SCALAR_LIBRARY,
        body="\n    ".join(body),
        logged=equations.logged,
    )
    return jit.load(source).follow_all

"""Compiled loops.

`vectors`, `smoothing` and `reaction` are templates. Each is specialised by setting its constants
and appending a model's functions, and is loaded through the kernel cache. So Numba unrolls the
loops over states, and compiles each form of model once. Arrays are flat, the states interleaved.

Every kernel comes as a loop over a range of rows, and a wrapper that shares blocks of rows among
threads. Sums are kept by block, so results do not depend on the number of threads.
"""

import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources
from types import ModuleType

import sympy as sp

from odes import jit
from odes.expressions import assignments

# By default OpenMP's threads spin for milliseconds between loops, which cripples a busy machine.
os.environ.setdefault("GOMP_SPINCOUNT", "60000")


@cache
def specialise(template: str, *definitions: str, **constants: object) -> ModuleType:
    folder = resources.files(__name__)
    # Numba's cache does not notice a change in an imported module.
    stamp = hashlib.sha256(
        b"".join((folder / name).read_bytes() for name in ("common.py", "lanes.py"))
    ).hexdigest()
    source = (folder / f"{template}.py").read_text("utf-8")
    for name, value in constants.items():
        source = re.sub(f"(?m)^{name} = .*$", f"{name} = {value!r}", source)
    return jit.load("\n".join([source, f"# {stamp}", *definitions]))


def local_function(name: str, formulas: Sequence[sp.Expr], variables: Mapping[str, str]) -> str:
    """The source of a function that writes the formulas' values in one control volume to `out`."""
    statements, results = assignments(formulas, variables)
    lines = [*statements, *(f"out[{index}] = {result}" for index, result in enumerate(results))]
    head = f"@inline\ndef {name}(out, state, t, constants, fields, i):"
    return "\n    ".join([head, *lines]) + "\n"

"""Problems that differ in one number."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from odes.errors import InputError, ModelWarning, suggest
from odes.expressions import plain_name
from spatial.problem import Problem

Family = Callable[[float], Problem]
_SECTIONS = ("parameters", "diffusion", "velocity", "taxis", "boundary", "initial")


def family(problem: Problem | Family, key: str) -> Family:
    """`key` is a parameter, a named field, or a path such as `E.default` or `diffusion.u`."""
    if not isinstance(problem, Problem):
        return problem
    section, *path = _resolve(problem, key)
    warn_if_flattened(key, _held(problem, key))
    if section == "diffusion" and not path:
        each = [problem.diffusion.get(state, 0) for state in problem.model.states]
        if not all(isinstance(value, Real) and value == each[0] for value in each):
            message = "Each value tried replaces every state's diffusion, everywhere."
            warnings.warn(message, ModelWarning, stacklevel=3)
        return lambda value: replace(problem, diffusion=float(value))
    table = getattr(problem, section)
    return lambda value: replace(problem, **{section: _with(table, path, float(value))})


def present_value(problem: Problem | Family, key: str) -> float | None:
    if not isinstance(problem, Problem):
        return None
    value = _held(problem, key)
    return float(value) if isinstance(value, Real) else None


def warn_if_flattened(key: str, present: Any) -> None:
    """Varying the whole of an effort that a reserve interrupts would do away with the reserve."""
    if present is None or isinstance(present, Real) or key == "diffusion":
        return
    part = f"{key}.default" if isinstance(present, Mapping) else "a named number in its formula"
    warnings.warn(
        f"{key} is not one number, but each value tried replaces it everywhere and at all times. "
        f"To keep its pattern, vary {part}.",
        ModelWarning,
        stacklevel=4,
    )


def _held(problem: Problem, key: str) -> Any:
    section, *path = _resolve(problem, key)
    value = getattr(problem, section)
    for part in path:
        value = value.get(part) if isinstance(value, Mapping) else None
    return value


def _resolve(problem: Problem, key: str) -> list[str]:
    path = [plain_name(part) for part in key.split(".")]
    for section in ("parameters", "fields"):
        if path[0] in getattr(problem, section):
            return [section, *path]
    if len(path) > 1 and path[0] == "fields" and path[1] in problem.fields:
        return path
    if path == ["diffusion"] or (path[0] in _SECTIONS and len(path) > 1):
        return path
    known = [*problem.parameters, *problem.fields, "diffusion"]
    raise InputError(f"There is no '{key}' to vary. {suggest(path[-1], known)}")


def _with(node: Any, path: list[str], value: float) -> Any:
    if not path:
        return value
    part, *rest = path
    if isinstance(node, list | tuple):
        if not part.isdecimal() or int(part) >= len(node):
            raise InputError(f"'{part}' is no item of that list. Give 0 to {len(node) - 1}.")
        return [_with(item, rest, value) if i == int(part) else item for i, item in enumerate(node)]
    if not isinstance(node, Mapping):
        node = {} if node is None else {"default": node}
    return {**node, part: _with(node.get(part), rest, value)}

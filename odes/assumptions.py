"""A model's standing assumptions, held against the values of its parameters."""

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache, reduce

import numpy as np

from odes.errors import InputError, ModelWarning
from odes.expressions import evaluator, names_in, parse
from odes.model import Assumption, Model


def check_assumptions(
    model: Model, values: Mapping[str, float | np.ndarray], about: Collection[str] | None = None
) -> None:
    """Refuse values that break an essential assumption, and warn of those that break another.

    An array holds a parameter at several places or times, and the assumption must hold at each.
    An assumption about a parameter that is not among `values` is passed over, and so is one
    that is `about` none of those names, if they are given.
    """
    for assumption, columns, holds in _verdicts(model, values):
        if holds.all() or about is not None and not columns.keys() & {*about}:
            continue
        first = holds.argmin()
        found = ", ".join(f"{name} = {column.flat[first]:g}" for name, column in columns.items())
        verb = "needs" if assumption.essential else "assumes"
        message = (
            f"parameters: {model.name} {verb} {assumption.condition}, "
            f"but here {found}. {assumption.reason}"
        )
        if assumption.essential:
            raise InputError(message)
        warnings.warn(message, ModelWarning, stacklevel=2)


def admissible(model: Model, values: Mapping[str, float | np.ndarray]) -> np.ndarray:
    """Where the values keep every essential assumption."""
    kept = (holds for assumption, _, holds in _verdicts(model, values) if assumption.essential)
    return reduce(np.logical_and, kept, np.array(True))


def positive(*names: str) -> tuple[Assumption, ...]:
    """For parameters that the equations divide by."""
    reason = "The equations divide by it."
    return tuple(Assumption(f"{name} > 0", reason, essential=True) for name in names)


def not_negative(*names: str) -> tuple[Assumption, ...]:
    """For rates, prices and the like."""
    reason = "A negative value reverses its meaning."
    return tuple(Assumption(f"{name} >= 0", reason) for name in names)


def _verdicts(
    model: Model, values: Mapping[str, float | np.ndarray]
) -> Iterator[tuple[Assumption, dict[str, np.ndarray], np.ndarray]]:
    """Each assumption, the essential ones first, with the values it reads and where it holds."""
    for assumption in sorted(model.assumptions, key=lambda each: not each.essential):
        names, test = _test(assumption.condition)
        if set(names) <= values.keys():
            columns = np.broadcast_arrays(*(np.asarray(values[n], dtype=float) for n in names))
            with np.errstate(all="ignore"):
                holds = np.not_equal(test(*columns)[0], 0)
            yield assumption, dict(zip(names, columns, strict=True)), holds


@lru_cache(maxsize=1024)
def _test(condition: str) -> tuple[list[str], Callable[..., list]]:
    expression = parse(condition, place="model.assumptions")
    names = sorted(names_in(expression))
    return names, evaluator([expression], names)

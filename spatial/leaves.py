"""Fields that are no formula (arrays, data and functions), as the leaves of one."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from meshes import Mesh
from odes.errors import InputError
from spatial.field import Signal, Values
from spatial.sites import Sites

Leaf = Callable[[Sites], Values | Signal]
_GLIMPSED = 1000


def from_array(value: Any, mesh: Mesh, place: str) -> Leaf:
    values = _sampled(value, Sites.centres(mesh), place)
    return lambda sites: sites.pick(values)


def from_data(times: np.ndarray | None, values: np.ndarray) -> Leaf:
    """Linear between the times, and level before and after them."""
    if times is None or len(times) == 1:
        return lambda sites: sites.pick(values.reshape(-1))

    def at(t: float) -> np.ndarray:
        index, share = divmod(float(np.interp(t, times, np.arange(len(times)))), 1)
        before = values[int(index)]
        return before + share * (values[int(index) + 1] - before) if share else before

    return lambda sites: Signal(lambda t: sites.pick(at(t)), times)


def from_function(function: Callable[..., Any], mesh: Mesh, place: str) -> Leaf:
    known = list(dict.fromkeys(["t", *mesh.locate(mesh.centres[:1]), *mesh.fields]))
    names = []
    for name, argument in inspect.signature(function).parameters.items():
        if name in known:
            names.append(name)
        elif argument.default is argument.empty:
            raise InputError(
                f"{place}: a function's arguments are filled by name, and '{name}' is none of "
                f"{', '.join(known)}."
            )

    def sample(sites: Sites) -> Values | Signal:
        given = {name: sites.named(name) for name in names if name != "t"}
        if "t" not in names:
            return _sampled(function(**given), sites, place)
        few = {name: values[:: len(values) // _GLIMPSED + 1] for name, values in given.items()}
        try:
            function(**few, t=0.0)
        except (ValueError, IndexError):  # It holds arrays of the mesh's size.
            few = given
        return Signal(
            lambda t: _sampled(function(**given, t=t), sites, place),
            np.empty(0),
            lambda t: function(**few, t=t),
        )

    return sample


def _sampled(value: Any, sites: Sites, place: str) -> np.ndarray:
    try:
        array: np.ndarray = np.ma.filled(np.ma.array(value, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"{place}: expected a number, a formula, a table by region, an array or a function, "
            f"not {type(value).__name__}."
        ) from None
    if array.shape in ((), (len(sites.points),)):
        return np.broadcast_to(array, len(sites.points))
    if array.shape != (sites.mesh.size,):
        raise InputError(
            f"{place} has shape {array.shape}. Give one value for each of the {sites.mesh.size:,} "
            "control volumes, in the order of mesh.centres."
        )
    return sites.pick(array)

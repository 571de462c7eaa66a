"""Changes to a scenario by dotted key, as --set and sweeps make them."""

import math
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from odes.errors import InputError
from odes.expressions import plain_name

Key = tuple[str, ...]


def read_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not key or not text:
            raise InputError(f"--set {assignment}: expected KEY=VALUE, such as time.end=10.")
        changes.pop(key, None)
        changes[key] = text.strip("\"'") if key == "title" else read_value(text)
    return changes


def read_value(text: str) -> Any:
    """A number, list or table as TOML writes it. Anything else is text, with no need of quotes."""
    with suppress(ValueError, RecursionError):
        (value,) = tomllib.loads(f"value = {text}").values()
        return value
    with suppress(ValueError):
        if math.isfinite(float(text)):
            return float(text)
    return text


def lookup(node: Any, key: Key) -> Any:
    """The value at the key, or None."""
    for part in key:
        if isinstance(node, dict):
            node = node.get(_spelling(node, part))
        elif isinstance(node, list) and part.isdecimal() and int(part) < len(node):
            node = node[int(part)]
        else:
            return None
    return node


def assign(node: Any, key: Key, value: Any, depth: int = 0) -> Any:
    """A copy of the tree with the value at the key. The branches off that path are shared."""
    if depth == len(key):
        return value
    part = key[depth]
    if isinstance(node, list):
        if not part.isdecimal() or int(part) >= len(node):
            place = ".".join(key[:depth])
            raise InputError(f"{'.'.join(key)}: the items of {place} are 0 to {len(node) - 1}.")
        index = int(part)
        return [*node[:index], assign(node[index], key, value, depth + 1), *node[index + 1 :]]
    if not isinstance(node, dict):
        # Setting E.reserve where E is one number keeps that number everywhere else.
        node = {} if node is None else {"default": node}
    part = _spelling(node, part)
    return {**node, part: assign(node.get(part), key, value, depth + 1)}


def _spelling(table: dict[str, Any], name: str) -> str:
    """The table's own spelling of the name, which may be in Greek letters."""
    if name in table:
        return name
    return next((key for key in table if plain_name(key) == plain_name(name)), name)

"""The values of one key, as --vary writes them."""

import math
from collections.abc import Iterable, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from odes import InputError
from odes.expressions import parse
from shoal.scenario.changes import read_value

MAX_POINTS = 250_000
FORMS = "LOW:HIGH:COUNT, LOW:HIGH:COUNT:log, a list such as 1,2,5, or LOW:HIGH with --samples"


@dataclass(frozen=True)
class Span:
    low: float
    high: float
    logarithmic: bool

    def at(self, shares: np.ndarray) -> list[float]:
        """The values at these shares of the way, without the stray digits of 0.1 + 0.2."""
        if self.logarithmic:
            values = self.low ** (1 - shares) * self.high**shares
        else:
            values = self.low * (1 - shares) + self.high * shares
            values[np.abs(values) < 1e-15 * min(abs(self.low), abs(self.high))] = 0.0
        ends = {0.0: self.low, 1.0: self.high}
        return [ends.get(s, float(f"{v:.14g}")) for s, v in zip(shares, values, strict=True)]


def read_axis(key: str, given: str | Iterable[Any]) -> list[Any] | Span:
    """The values themselves, or a span to sample."""
    if not isinstance(given, str):
        check_count(len(given) if isinstance(given, Sized) else 1)
        values = given if isinstance(given, Iterable) else [given]
        values = [value.tolist() if hasattr(value, "tolist") else value for value in values]
    elif ":" in given and not set(given) & set("\\\"'"):
        return _range(f"--vary {key}={given}", [part.strip() for part in given.split(":")])
    else:
        items = _items(given)
        if not all(items):
            raise InputError(f"--vary {key}={given}: a value is missing. Give {FORMS}.")
        values = [read_value(item) for item in items]
        values = values[0] if len(values) == 1 and isinstance(values[0], list) else values
    if not values:
        raise InputError(f"--vary {key}: give at least one value.")
    return values


def check_count(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"--vary: that makes {count:,} points, and the limit is {MAX_POINTS:,}. "
            "Use fewer values, or cover many keys with --samples."
        )


def _range(place: str, parts: list[str]) -> list[float] | Span:
    logarithmic = parts[-1].lower() == "log"
    numbers = [float(parse(part, (), place)) for part in parts[: len(parts) - logarithmic]]
    if len(numbers) not in (2, 3):
        raise InputError(f"{place}: give {FORMS}.")
    span = Span(numbers[0], numbers[1], logarithmic)
    if logarithmic and min(span.low, span.high) <= 0:
        raise InputError(f"{place}: both ends of a logarithmic range must be above zero.")
    if len(numbers) == 2:
        return span
    count = numbers[2]
    if count < 1 or count != math.floor(count):
        raise InputError(
            f"{place}: the third number counts the points. Make it 1 or more, and whole."
        )
    check_count(int(count))
    return span.at(np.linspace(0, 1, int(count)))


def _items(text: str) -> list[str]:
    """Split at the commas that are not inside brackets."""
    items, depth = [""], 0
    for letter in text:
        depth += (letter in "([{") - (letter in ")]}")
        if letter == "," and not depth:
            items.append("")
        else:
            items[-1] += letter
    return [item.strip() for item in items]

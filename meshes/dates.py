"""A table's column of dates, in whichever one form fits them all."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import numpy as np

from meshes.errors import MeshError

_DAYS = ("%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y")
_DAYS_IN_WORDS = ("%d %b %Y", "%d-%b-%Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y")
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")  # a spreadsheet's count of days, 1954 to 2119


def is_date_number(cell: str) -> bool:
    return bool(_SERIAL.fullmatch(cell) or re.fullmatch(r"[12]\d{7}", cell))


def seconds(cells: list[str], lines: list[int]) -> np.ndarray:
    """From the earliest date."""
    distinct = list(dict.fromkeys(cells))
    readings, furthest = set(), 0
    for form in _forms():
        moments = []
        with suppress(ValueError):
            for cell in distinct:
                moment = form(cell)
                moments.append(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
            readings.add(tuple(np.subtract(moments, min(moments))))
        furthest = max(furthest, len(moments))
    if len(readings) == 1:
        elapsed = dict(zip(distinct, readings.pop(), strict=True))
        return np.array([elapsed[cell] for cell in cells])
    cell = distinct[0 if readings else furthest]
    fault = "could be day first or month first" if readings else "is not a date like the others"
    raise MeshError(
        f"line {lines[cells.index(cell)]}: '{cell[:40]}' {fault}. Write times as numbers, or as "
        "dates like 2024-03-31."
    )


def _forms() -> Iterator[Callable[[str], datetime]]:
    yield lambda cell: datetime.fromisoformat(cell.removesuffix(" UTC"))
    yield _from_serial
    clocks = ("", " %H:%M", " %H:%M:%S")
    for form in "%Y-%m", *(day + clock for day in _DAYS + _DAYS_IN_WORDS for clock in clocks):
        yield lambda cell, form=form: datetime.strptime(cell, form)  # type: ignore[misc]


def _from_serial(cell: str) -> datetime:
    if not _SERIAL.fullmatch(cell):
        raise ValueError(cell)
    return datetime(1899, 12, 30) + timedelta(days=float(cell.replace(",", ".")))

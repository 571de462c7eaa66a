"""Values as strict JSON, as CSV that a spreadsheet will not execute, and as short text."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from shoal.outcome import Table


def plain(value: Any) -> Any:
    """The value in JSON's own types. A complex number is a pair; one not finite is None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, complex):
        return [plain(value.real), plain(value.imag)]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Sequence):
        return [plain(item) for item in value]
    return plain(float(value)) if isinstance(value, Real) else str(value)


def to_json(data: Mapping[str, Any]) -> str:
    return json.dumps(plain(data), allow_nan=False) + "\n"


def to_csv(table: Table) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_csv_cell, table.columns))
    writer.writerows(map(_csv_cell, row) for row in table.rows)
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return str(complex(value)) if isinstance(value, complex) else plain(value)


def brief(value: Any) -> str:
    """The value for a reader: numbers to six digits."""
    if isinstance(value, complex):
        return f"{value.real:.6g}{value.imag:+.6g}i" if value.imag else f"{value.real:.6g}"
    value = plain(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value + 0.0:.6g}"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {brief(item)}" for key, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(brief, value))}]"
    return "" if value is None else str(value)


def abridged(table: Table, limit: int) -> tuple[list[list[str]], str]:
    """At most `limit` rows as text, and a sentence on the rest."""
    rows = [[brief(cell) for cell in row] for row in table.rows[:limit]]
    if len(table.rows) <= limit:
        return rows, ""
    place = f" All are in {table.file}." if table.file else ""
    return rows, f"The first {limit} rows of {len(table.rows):,}.{place}"


def numeric_columns(table: Table) -> list[bool]:
    """Which columns hold no text, and so are set flush right."""
    return [
        not any(
            isinstance(cell, str) and cell for row in table.rows[:50] for cell in row[i : i + 1]
        )
        for i in range(len(table.columns))
    ]

"""Tables, as spreadsheets save them."""

import csv
import io
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshes.dates import is_date_number
from meshes.errors import MeshError
from meshes.names import plain, role

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—", "."}
_SPELLING = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys(" \xa0\u202f\u2009'’"))
_SPACED = re.compile(r"[^\s'’]+([\s'’]\d{3}(?!\d)[^\s'’]*)*")  # gaps only between thousands
_EXPONENT = r"([eE][-+]?\d+)?"
_PLAIN = re.compile(rf"-?\d+\.(\d\d?|\d{{4,}}){_EXPONENT}")  # most cells, and quick to know
_AS_POINT = re.compile(rf"[-+]?(\d+\.?\d*|\.\d+|[1-9]\d{{0,2}}(,\d{{3}})+(\.\d*)?){_EXPONENT}")
_AS_COMMA = re.compile(rf"[-+]?(\d+,?\d*|,\d+|[1-9]\d{{0,2}}(\.\d{{3}})+(,\d*)?){_EXPONENT}")
_HEADER_WITHIN = 200  # lines


@dataclass(frozen=True, eq=False)
class Table:
    names: list[str]
    rows: list[list[str]]
    lines: list[int]  # where each row is in the file

    def column(self, name: str) -> list[str]:
        if self.names.count(name) > 1:
            raise MeshError(f"two columns are called '{name}'. Rename one.")
        index = self.names.index(name)
        return [row[index] for row in self.rows]

    def holds_numbers(self, name: str) -> bool:
        index = self.names.index(name)
        return any(any(_readings(row[index])) for row in self.rows)

    def numbers(self, name: str) -> np.ndarray:
        """A column's numbers, with NaN where one is missing."""
        cells = self.column(name)
        mark = _mark_shown(cells) or self._decimal_mark
        values = np.full(len(cells), np.nan)
        for index, (line, cell) in enumerate(zip(self.lines, cells, strict=True)):
            if cell.lower() in _MISSING:
                continue
            point, comma = _readings(cell)
            if point and comma and point != comma and not mark:
                if "," in cell:
                    raise MeshError(
                        f"line {line}: '{cell}' under '{name}' could be {point} or {comma}. Save "
                        "the table with decimal points and no thousands separators."
                    )
                comma = ""
            if not (text := comma if mark == "," else point):
                raise MeshError(
                    f"line {line}: '{cell[:40]}' under '{name}' is not a number"
                    f"{' like the others' if point or comma else ''}. Correct it or leave it empty."
                )
            values[index] = float(text)
        return values

    def holds_dates(self, name: str) -> bool:
        """Written out, or as the numbers that a spreadsheet keeps under a heading like Date."""
        numbered = plain(name).startswith("date") and all(map(is_date_number, self.column(name)))
        return numbered or not self.holds_numbers(name)

    @cached_property
    def _decimal_mark(self) -> str:
        """For a column such as 1,250 that cannot tell by itself: that of the other columns."""
        marks = {_mark_shown([row[k] for row in self.rows]) for k in range(len(self.names))} - {""}
        return marks.pop() if len(marks) == 1 else ""


def parse_table(text: str) -> Table:
    """The table under the first row that names a coordinate or a time."""
    lines = text.split("\n")
    start, delimiter, names = _header(lines)
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(io.StringIO("\n".join(lines[start + 1 :])), **_dialect(delimiter))
    rows: list[list[str]] = []
    numbers = []
    for row in reader:
        cells, line = [cell.strip() for cell in row], start + 1 + reader.line_num
        if not any(cells) or cells[0].startswith("#") and cells[0].lower() not in _MISSING:
            continue
        if any(cells[len(names) :]):
            raise MeshError(
                f"line {line} has {len(cells)} values under {len(names)} headings. If its numbers "
                "have decimal commas, separate the columns with semicolons."
            )
        cells = (cells + [""] * len(names))[: len(names)]
        # Under the header may come a row of units; further down, the header again or a footnote.
        worded = not any(any(_readings(cell)) for cell in cells)
        if worded and (not rows or cells == names or sum(map(bool, cells)) == 1):
            continue
        rows.append(cells)
        numbers.append(line)
    if not rows:
        raise MeshError(f"it has no numbers under its header on line {start + 1}.")
    return Table(names, rows, numbers)


def _dialect(delimiter: str) -> dict:
    return {"delimiter": delimiter, "skipinitialspace": True}


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    """Its line, delimiter and names. A title may mention lon and lat too, but not as columns."""
    best, found = (False, 0), None
    for number, line in enumerate(lines[:_HEADER_WITHIN]):
        for delimiter in "\t;,| ":
            text = (" ".join(line.split()) if delimiter == " " else line).lstrip("#")
            cells = [cell.strip() for cell in next(csv.reader([text], **_dialect(delimiter)), [])]
            while cells and not cells[-1]:
                cells.pop()
            roles = {role(cell) for cell in cells} - {None}
            if found and delimiter == found[1] and sum(any(_readings(c)) for c in cells) > 1:
                return found
            if roles and len(cells) > 1 and (rank := (delimiter != " ", len(roles))) >= best:
                best, found = rank, (number, delimiter, cells)
    if not found:
        raise MeshError("it has no header row that names columns x and y, or lon and lat. Add one.")
    return found


def _readings(cell: str) -> tuple[str, str]:
    """The number that a cell is with a decimal point and with a decimal comma; empty if none."""
    if _PLAIN.fullmatch(cell):
        return cell, ""
    text = cell.translate(_SPELLING) if _SPACED.fullmatch(cell) else ""
    point = text.replace(",", "") if _AS_POINT.fullmatch(text) else ""
    return point, text.replace(".", "").replace(",", ".") if _AS_COMMA.fullmatch(text) else ""


def _mark_shown(cells: list[str]) -> str:
    """The decimal mark of the first number that can be read in only one way."""
    for cell in cells:
        point, comma = _readings(cell)
        if bool(point) != bool(comma):
            return "." if point else ","
    return ""

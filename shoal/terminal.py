"""What the terminal shows. No text here is read as markup, or as a control code."""

import os
import re
import sys

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from shoal.formats import abridged, numeric_columns
from shoal.outcome import Outcome, Table

MAX_ROWS = 40
# Asked on import, because standard output is diverted while a command works.
INTERACTIVE = os.isatty(1)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show(outcome: Outcome, title: str, closing: str) -> None:
    console = Console()
    if title:
        console.print(_text(title, "bold"), soft_wrap=True)
    sys.stdout.write(_CONTROL.sub("", outcome.text))
    if outcome.text and not outcome.text.endswith("\n"):
        sys.stdout.write("\n")
    for line in outcome.summary:
        console.print(_text(line), soft_wrap=True)
    for table in outcome.tables:
        if table.printed and len(table.rows):
            _show_table(console, table)
    if closing:
        console.print(_text(f"\n{closing}"), soft_wrap=True)


def tell(message: str, label: str = "", style: str = "") -> None:
    """One line on standard error."""
    line = Text.assemble((f"{label}: " if label else "", style), _text(message))
    Console(stderr=True).print(line, soft_wrap=True)


def _show_table(console: Console, table: Table) -> None:
    rows, rest = abridged(table, MAX_ROWS)
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, numeric in zip(table.columns, numeric_columns(table), strict=True):
        grid.add_column(_text(column), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        grid.add_row(*map(_text, row))
    console.print(_text(f"\n{table.title}", "bold"), soft_wrap=True)
    # A number folded over two lines can be misread, so a wide table runs past the edge instead.
    least = console.measure(grid, options=console.options.update_width(10_000)).minimum
    Console(width=max(console.width, least + 3 * len(table.columns))).print(grid)
    if rest:
        console.print(_text(rest, "dim"), soft_wrap=True)


def _text(text: str, style: str = "") -> Text:
    return Text(_CONTROL.sub("", str(text)), style)

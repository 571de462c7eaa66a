"""Numbers and small tables, as results show them."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape


def spell(number: complex, digits: int = 7) -> str:
    real = f"{number.real + 0.0:.{digits}g}"
    return f"{real}{number.imag:+.{digits}g}i" if number.imag else real


def spell_state(state: Mapping[str, float], digits: int = 7) -> str:
    return ", ".join(f"{name} = {spell(value, digits)}" for name, value in state.items())


def html_table(lines: Iterable[str], columns: Sequence[str], rows: Sequence[Sequence]) -> str:
    """Paragraphs, then a table if it has rows."""

    def row(tag: str, cells: Sequence) -> str:
        texts = (spell(cell) if isinstance(cell, float) else escape(str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    table = f"<table>{row('th', columns)}{''.join(row('td', cells) for cells in rows)}</table>"
    return "".join(f"<p>{escape(line)}</p>" for line in lines) + (table if rows else "")

"""A model for a reader: its equations in LaTeX, and its whole description in Markdown."""

import re
from collections.abc import Iterable

import sympy as sp
from sympy.core.alphabets import greeks

from odes.expressions import parse
from odes.model import Model

_THIN_SPACE = r"\,"
_ESCAPES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def markdown(model: Model) -> str:
    """What a notebook shows."""
    columns, rows = symbol_table(model)
    rows = [[f"${_latex_name(name)}$", *map(_text, cells)] for name, *cells in rows]
    table = [[*map(_text, columns)], ["---"] * len(columns), *rows]
    assumptions = [
        f"- {'Needs' if essential else 'Assumes'} {_text(conditions)}. {_text(reason)}"
        for conditions, essential, reason in assumption_table(model)
    ]
    parts = [
        f"**{_text(model.name)}**" + (f": {_text(model.title)}" if model.title else ""),
        r"$$\begin{aligned}" + r" \\ ".join(_equations(model)) + r"\end{aligned}$$",
        "\n".join(f"| {' | '.join(row)} |" for row in table),
        "\n".join(assumptions),
        f"Source: {_text(model.source)}" if model.source else "",
    ]
    return "\n\n".join(filter(None, parts))


def symbol_table(model: Model) -> tuple[list[str], list[list[str]]]:
    """Columns and rows: each name, its meaning, and its value or start in each preset."""
    presets = [{**preset.parameters, **preset.initial} for preset in model.presets.values()]
    rows = [
        [name, model.meanings.get(name, ""), *(_value(preset.get(name, "")) for preset in presets)]
        for name in (*model.states, *model.parameters, *model.definitions, *model.outputs)
    ]
    return ["name", "meaning", *model.presets], rows


def assumption_table(model: Model) -> list[tuple[str, bool, str]]:
    """(conditions, essential, reason), with the conditions that share a reason joined."""
    groups: dict[tuple[bool, str], list[str]] = {}
    for each in model.assumptions:
        groups.setdefault((each.essential, each.reason), []).append(each.condition)
    return [(", ".join(conditions), *key) for key, conditions in groups.items()]


def _equations(model: Model) -> Iterable[str]:
    for name, text in {**model.equations, **model.definitions, **model.outputs}.items():
        formula = parse(text)
        names = {symbol: _latex_name(symbol.name) for symbol in formula.free_symbols}
        left = _latex_name(name)
        left = rf"\frac{{d{left}}}{{dt}}" if name in model.states else left
        yield f"{left} &= {sp.latex(formula, symbol_names=names, mul_symbol=_THIN_SPACE)}"


def _latex_name(name: str) -> str:
    """SymPy reads accents into words, so that `farm` would be an upright `fa`."""
    stem = re.sub(r"(_[^\W_]+|\d+)$", "", name)
    if len(stem) == 1 and stem != "_" or stem.lower() in greeks:
        return sp.latex(sp.Symbol(name))
    return r"\mathrm{" + name.replace("_", r"\_") + "}"


def _value(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def _text(text: str) -> str:
    """Text that Markdown, HTML and MathJax all leave alone."""
    return re.sub(
        r"[\\`*_\[\]<>&|$#~]",
        lambda sign: _ESCAPES.get(sign[0], "\\" + sign[0]),
        " ".join(text.split()),
    )

"""A formula as HTML that reads like print, with its terms in the order that they were written."""

import re
import unicodedata
from contextlib import suppress

from markupsafe import Markup, escape

_PIECE = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
    r"|(?P<word>[^\W\d]\w*(?=\()|(?:and|or|not)\b)"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?:\^|\*\*)\s*(?P<power>\d+(?:\.\d+)?|[^\W\d]\w*)(?![\w(])"
    r"|\*\*|[<>]=|.",
    re.DOTALL,
)
_SIGNS = {"*": "·", "**": "^", "-": "−", "<=": "≤", ">=": "≥"}


def formula(text: str) -> Markup:
    return Markup("").join(map(_piece, _PIECE.finditer(text)))


def _piece(match: re.Match[str]) -> Markup:
    if match["name"]:
        return symbol(match["name"])
    if match["power"]:
        return Markup("<sup>{}</sup>").format(formula(match["power"]))
    return escape(_SIGNS.get(match[0], match[0]))


def symbol(name: str) -> Markup:
    """`sigma1` is σ₁, and `gamma_B` is γ with B below."""
    parts = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d*))", name)
    if not parts:
        return Markup("<i>{}</i>").format(name)
    below = parts[2] or parts[3]
    subscript = Markup("<sub>{}</sub>").format(below) if below else ""
    return Markup("<i>{}</i>{}").format(_letter(parts[1]), subscript)


def _letter(word: str) -> str:
    if word.islower() or word.istitle():
        case = "SMALL" if word.islower() else "CAPITAL"
        with suppress(KeyError):
            spelling = word.upper().replace("LAMBDA", "LAMDA")
            return unicodedata.lookup(f"GREEK {case} LETTER {spelling}")
    return word

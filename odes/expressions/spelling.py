"""Formulas and names as papers print them, respelt in ASCII."""

import re
import unicodedata

from odes.errors import InputError

_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑﹣", "-")
    | dict.fromkeys("×·⋅∗∙•", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("≤⩽≦", "<=")
    | dict.fromkeys("≥⩾≧", ">=")
    | dict.fromkeys("\u200b\ufeff\u2061", "")
    | {"≠": "!=", "\u2062": "*"}
)
_RAISED = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_GREEK_LETTER = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)")
RESERVED = frozenset({"t", "pi", "and", "or", "not"})


def plain_signs(text: str) -> str:
    """Typeset operators, superscripts and subscripts as a keyboard writes them."""
    text = _RAISED.sub(lambda match: f"^({unicodedata.normalize('NFKC', match[0])})", text)
    return unicodedata.normalize("NFKC", text.translate(_SIGNS)).translate(_SIGNS)


def plain_name(name: str) -> str:
    """The one spelling of a name: `σ₁` is `sigma1`."""
    return "".join(_spell(letter) for letter in unicodedata.normalize("NFKC", name))


def check_name(name: object, place: str) -> str:
    """The plain spelling of a name that the user is defining, if formulas can refer to it."""
    plain = plain_name(name) if isinstance(name, str) else ""
    if not plain.isidentifier():
        raise InputError(
            f"{place}: {name!r} cannot be a name. Use letters, digits and _, with a letter first."
        )
    if plain in RESERVED:
        raise InputError(f"{place}: '{plain}' has a fixed meaning in formulas. Use another name.")
    return plain


def _spell(letter: str) -> str:
    greek = _GREEK_LETTER.fullmatch(unicodedata.name(letter, ""))
    if not greek:
        return letter
    word = greek[2].lower().replace("lamda", "lambda")
    return word.capitalize() if greek[1] == "CAPITAL" else word

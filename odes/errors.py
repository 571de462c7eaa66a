"""The two ways that a job ends badly, and the warning for one that goes on."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input was refused. The message names the cause, the place and what to change."""


class ComputationError(RuntimeError):
    """The computation failed, so there is no answer to report."""


class ModelWarning(UserWarning):
    """The job went on, but its answer should be read with this in mind."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    folded = {other.lower(): other for other in names}
    if close := get_close_matches(name.lower(), folded, n=1):
        return f"Did you mean '{folded[close[0]]}'?"
    if not names:
        return "None is defined here."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."

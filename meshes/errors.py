"""What the readers and builders raise, and how they word it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from types import ModuleType


class MeshError(ValueError):
    """A habitat or a data file was refused. The message names the cause and what to change."""


class MeshWarning(UserWarning):
    """The input was usable, but something in it was repaired or filled in."""


MAX_CELLS = 20_000_000
MAX_VALUES = 200_000_000  # of data, over all its times


def check_size(count: float, remedy: str, limit: int = MAX_CELLS) -> None:
    """Refuse a habitat that is too large, before anything is allocated for it."""
    if not count <= limit:
        things = "values" if limit == MAX_VALUES else "cells"
        about = f"{int(count):,}" if count < 1e15 else "over 1e15"
        raise MeshError(f"That makes {about} {things}, and the limit is {limit:,}. {remedy}")


def place(point: Iterable[float]) -> str:
    return "(" + ", ".join(f"{value:.8g}" for value in point) + ")"


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = {other.lower(): other for other in known}
    if close := get_close_matches(name.lower(), names, n=1):
        return f"Did you mean '{names[close[0]]}'?"
    return f"It has: {', '.join(list(names.values())[:30]) or 'none'}."


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Name the file in every refusal, and make a refusal of whatever a damaged file raises."""
    try:
        yield
    except MeshError as error:
        if str(error).startswith(str(path)):
            raise
        raise MeshError(f"{path}: {error}") from None
    except (ImportError, Warning):
        raise
    except Exception as error:  # format libraries fail on damaged files in every possible way
        cause = f" ({str(error)[:200]})" if str(error) else ""
        raise MeshError(
            f"{path}: this cannot be read as {kind}{cause}. It may be cut off or damaged; "
            "save it again."
        ) from error


def require(module: str, purpose: str) -> ModuleType:
    """Import a library of the `geo` extra."""
    try:
        return import_module(module)
    except ImportError:
        raise MeshError(
            f"Reading {purpose} needs {module}. Install Shoal with its geo extra: "
            'pip install ".[geo]" in the checkout.'
        ) from None

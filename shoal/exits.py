"""Every way that a command ends badly, as a message and an exit status. Never a traceback."""

import errno
import io
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import typer

EXIT_STATUS = {"done": 0, "failed": 1, "refused": 2, "interrupted": 130, "terminated": 143}


class Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds a command as Ctrl-C does."""


@dataclass(frozen=True)
class Failure:
    status: str
    message: str


@contextmanager
def orderly() -> Iterator[None]:
    """Let SIGTERM unwind, and let a terminal that lacks a character print the others."""

    def terminate(*_: object) -> None:
        raise Terminated

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def explain(error: BaseException, source: str = "") -> Failure:
    """`source` is the scenario's file, which opens the message of a refusal."""
    if os.environ.get("SHOAL_TRACEBACK"):
        traceback.print_exception(error)
    if interruption := _interruption(error):
        status = "terminated" if isinstance(interruption, Terminated) else "interrupted"
        return Failure(status, f"{status.capitalize()}.")
    if isinstance(error, typer.TyperException):
        return Failure("refused", f"{error.format_message()} See --help.")
    if isinstance(error, MemoryError):
        return Failure("failed", "Out of memory. Use a coarser mesh, or fewer points.")
    if isinstance(error, OSError) and error.strerror:
        advice = " Free some space." if error.errno in (errno.ENOSPC, errno.EDQUOT) else ""
        place = f"{error.filename}: " if error.filename else ""
        return Failure("failed", f"{place}{error.strerror}.{advice}")

    from meshes import MeshError
    from odes import ComputationError, InputError

    if isinstance(error, InputError | MeshError):
        named = not source or str(error).startswith((source, "--out"))
        return Failure("refused", str(error) if named else f"{source}: {error}")
    if isinstance(error, ComputationError):
        return Failure("failed", str(error))
    return Failure(
        "failed",
        f"Shoal met a fault of its own ({type(error).__name__}: {str(error)[:300]}). "
        "Set SHOAL_TRACEBACK=1 to see where.",
    )


def _interruption(error: BaseException | None) -> KeyboardInterrupt | None:
    """Compiled code and imports pass an interrupt on as the cause of another error."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error


def announce(
    failure: Failure, command: str | None, as_json: bool, warnings: Sequence[str] = ()
) -> int:
    """Tell the user, and return the exit status."""
    from shoal.formats import to_json
    from shoal.terminal import tell

    with suppress(OSError):
        tell(failure.message, "error", "bold red")
        if as_json:
            record = {"command": command, "status": failure.status, "error": failure.message}
            print(end=to_json(record | {"warnings": warnings}), flush=True)
    return EXIT_STATUS[failure.status]

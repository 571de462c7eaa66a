"""One command from start to end: load, execute, write, print."""

import inspect
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from meshes import MeshWarning
from odes import InputError, ModelWarning
from shoal import exits, publish, terminal
from shoal.folder import RunFolder
from shoal.formats import to_json
from shoal.outcome import Outcome
from shoal.scenario import Scenario
from shoal.scenario.changes import read_assignments

_ON_ANY_ENGINE = ("run", "sweep", "aggregate", "converge", "mesh")


def dispatch(
    name: str,
    module: ModuleType,
    /,
    assignments: list[str] | None,
    out: Path | None,
    as_json: bool,
    source: str | None = None,
    **options: Any,
) -> int:
    """Returns the exit status."""
    wanted = inspect.signature(module.execute).parameters
    scenario, folder = None, None
    cautions: list[str] = []
    with ExitStack() as cleanup:
        try:
            with _collecting(cautions), _output_diverted():
                changes = read_assignments(assignments or [])
                if source is not None:
                    scenario = getattr(module, "load", Scenario.load)(source, changes)
                    out = out or Path("out", scenario.name)
                    if scenario.settings.engine != "native" and name not in _ON_ANY_ENGINE:
                        message = f"engine: `shoal {name}` always uses the native engine."
                        warnings.warn(message, ModelWarning, stacklevel=1)
                elif changes and "changes" not in wanted:
                    raise InputError(f"--set: `shoal {name}` has no scenario to change.")
                if out and "out" not in wanted:
                    folder = cleanup.enter_context(RunFolder(out, name, scenario))
                given = {"scenario": scenario, "folder": folder, "changes": changes, "out": out}
                outcome = module.execute(**{k: given[k] for k in given if k in wanted}, **options)
                record = _record(name, outcome, folder, cautions)
                if folder:
                    publish.write(folder, outcome, cautions)
                    folder.finish(record)
        except (Exception, KeyboardInterrupt) as error:
            failure = exits.explain(error, source or "")
            if folder and folder.opened:
                with suppress(OSError):
                    folder.finish({"status": failure.status, "error": failure.message})
                if folder.kept and failure.status != "refused":
                    failure = replace(failure, message=f"{failure.message} {folder.kept}")
            return exits.announce(failure, name, as_json, cautions)
    if as_json:
        print(end=to_json(record), flush=True)
    else:
        closing = f"Results are in {folder.path}: open report.html." if folder else ""
        terminal.show(outcome, scenario.title if scenario else "", closing)
    if outcome.failure:
        terminal.tell(outcome.failure, "error", "bold red")
    return exits.EXIT_STATUS[record["status"]]


def _record(
    name: str, outcome: Outcome, folder: RunFolder | None, cautions: list[str]
) -> dict[str, Any]:
    return {
        **outcome.data,
        "command": name,
        "status": "failed" if outcome.failure else "done",
        **({"error": outcome.failure} if outcome.failure else {}),
        **({"folder": str(folder.path)} if folder else {}),
        "warnings": cautions,
    }


@contextmanager
def _collecting(cautions: list[str]) -> Iterator[None]:
    """Show each of our warnings once, as it comes. Libraries' warnings mean nothing to users."""

    def collect(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, ModelWarning | MeshWarning) and str(message) not in cautions:
            cautions.append(str(message))
            terminal.tell(str(message), "warning", "bold yellow")

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = collect
        yield


@contextmanager
def _output_diverted() -> Iterator[None]:
    """Send whatever libraries print, from Python or from C, to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)

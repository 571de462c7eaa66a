"""A run folder while it is written: whose it is, which files are ours, and whether it can resume.

run.json is written first, and lists each file before that file exists. So even after a kill the
folder is known for ours, and the next run removes what this one wrote and nothing else.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

import meshes
from meshes.files import atomic_write
from odes import InputError
from shoal import terminal
from shoal.formats import plain, to_json
from shoal.scenario import Scenario
from shoal.versions import versions

FORMAT = 1
RECORD = "run.json"
LOCK = ".shoal.lock"
DRAFTS = f".{'[0-9a-f]' * 32}.tmp"  # what a kill leaves of an atomic write
# What file managers leave in a folder that their user sees as empty.
_LITTER = (LOCK, DRAFTS, ".DS_Store", "Thumbs.db", "desktop.ini")


def read_record(path: Path) -> dict[str, Any] | None:
    """The folder's run.json, if it is one of ours."""
    try:
        record = json.loads((path / RECORD).read_text("utf-8"))
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(record, dict) or record.get("program") != "shoal":
        return None
    if record.get("format") != FORMAT:
        raise InputError(
            f"{path} has format {record.get('format')}, and this Shoal knows format {FORMAT}. "
            "Upgrade Shoal, or use another folder."
        )
    return record


class RunFolder:
    """Nothing on disk changes until the first write, so refused input costs no earlier result."""

    def __init__(self, path: Path, command: str, scenario: Scenario | None = None) -> None:
        self.path = path
        self.command = command
        self.scenario = scenario
        self.kept = ""  # a sentence on what survives if the command stops now
        self._header: dict[str, Any] = {}
        self._inputs = {path.resolve() for path in scenario.inputs.values()} if scenario else set()
        self._lock = FileLock(path / LOCK, timeout=0)
        if self._earlier():
            self._acquire()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release(force=True)

    @property
    def opened(self) -> bool:
        return bool(self._header)

    def open(self, resume: bool = False, identity: Mapping[str, Any] | None = None) -> bool:
        """Take the folder. Returns whether it goes on from an earlier run, whose files it keeps.

        `identity` holds the options that, besides the scenario, a resumed run must share.
        """
        self._acquire()
        earlier = self._earlier()
        header = self._new_header(identity)
        resumed = bool(resume and earlier)
        if resumed and (change := _change(earlier, header)):
            raise InputError(
                f"--resume: {change} since the run in {self.path}. "
                "Undo that, or leave out --resume to start again."
            )
        if earlier and earlier.get("command") != self.command:
            terminal.tell(
                f"This replaces the results of `shoal {earlier.get('command')}` in {self.path}. "
                "Give each command its own --out to keep both."
            )
        self.remove(f"**/{DRAFTS}")
        # The earlier files stay listed until they are gone, in case this is cut short.
        self._header = header | {"files": list(earlier.get("files", []))}
        if not resumed:
            self._header["identity"] = None
            self._save({"status": "running"})
            for pattern in self._header["files"]:
                self.remove(pattern)
            self._header = header
        self._save({"status": "running"})
        return resumed

    def continues(self, identity: Mapping[str, Any] | None = None) -> bool:
        """Whether the folder holds a run of this very command, scenario and `identity`."""
        earlier = self._earlier()
        return bool(earlier) and not _change(earlier, self._new_header(identity))

    def file(self, name: str) -> Path:
        """The path for a file, or a glob of files, that the caller is about to write."""
        if not self.opened:
            self.open()
        if (self.path / name).resolve() in self._inputs:
            raise InputError(f"--out: {self.path / name} is an input. Choose another folder.")
        if name not in self._header["files"]:
            self._header["files"].append(name)
            self._save({"status": "running"})
        return self.path / name

    def frames(self, mesh: meshes.Mesh, keep: int = 0) -> meshes.VtkSeries:
        """The writer of fields.pvd, going on after `keep` frames."""
        self.file("fields.pvd")
        self.file("fields_[0-9][0-9][0-9][0-9]*.vtu")
        return meshes.VtkSeries(self.path, mesh, keep=keep)

    def write(self, name: str, content: bytes | str) -> None:
        atomic_write(self.file(name), content)

    def remove(self, pattern: str) -> None:
        """Delete our files of that name, but never an input, nor anything outside the folder."""
        if not Path(pattern).parts or Path(pattern).anchor or ".." in Path(pattern).parts:
            return
        for path in list(self.path.glob(pattern)):
            inside = path.parent.resolve().is_relative_to(self.path.resolve())
            if inside and path.is_file() and path.resolve() not in self._inputs:
                path.unlink()

    def finish(self, record: Mapping[str, Any]) -> None:
        if not self.opened:
            self.open()
        self._save(record)

    def _save(self, record: Mapping[str, Any]) -> None:
        atomic_write(self.path / RECORD, to_json({**record, **self._header}))

    def _acquire(self) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise InputError(
                f"--out: another Shoal is writing to {self.path}. Wait, or choose another folder."
            ) from None
        except OSError as error:
            raise InputError(
                f"--out: cannot write to {self.path} ({error.strerror}). Choose another folder."
            ) from None

    def _earlier(self) -> dict[str, Any]:
        """The record of the run that is there, if any. Refuses a folder that may not be used."""
        nearest = next(p for p in [self.path, *self.path.absolute().parents] if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"--out: {nearest} is not a folder. Choose a new or empty folder.")
        if not os.access(nearest, os.R_OK | os.W_OK | os.X_OK):
            raise InputError(f"--out: you may not write to {nearest}. Choose another folder.")
        if nearest != self.path:
            return {}
        record = read_record(self.path)
        if record is None and not all(any(map(p.match, _LITTER)) for p in self.path.iterdir()):
            raise InputError(
                f"--out: {self.path} holds files and is not a Shoal run folder, so it is left "
                "alone. Choose a new or empty folder."
            )
        return record or {}

    def _new_header(self, identity: Mapping[str, Any] | None) -> dict[str, Any]:
        return {
            "program": "shoal",
            "format": FORMAT,
            "command": self.command,
            "scenario": plain(self.scenario.resolved()) if self.scenario else {},
            "inputs": self.scenario.hashes() if self.scenario else {},
            "identity": plain(identity or {}),
            "versions": versions(),
            "files": [],
        }


def _change(earlier: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """What differs between two runs, in words; empty if nothing does."""
    if earlier.get("command") != now["command"]:
        return f"the command has changed from `{earlier.get('command')}`"
    for part, noun in [("scenario", "scenario"), ("inputs", "input file"), ("identity", "options")]:
        key = _first_difference(earlier.get(part), now[part])
        if key is not None:
            return f"the {noun} changed{f' ({key})' if key else ''}"
    return ""


def _first_difference(old: Any, new: Any, key: tuple[str, ...] = ()) -> str | None:
    """The dotted key at which two trees differ, or None."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return None if old == new else ".".join(key)
    for name in {**old, **new}:
        if (below := _first_difference(old.get(name), new.get(name), (*key, name))) is not None:
            return below
    # Order lays out the states and the accounts, and settles which of two regions wins.
    ordered = len(key) > 1 or key == ("regions",)
    return f"the order of {'.'.join(key)}" if ordered and [*old] != [*new] else None

"""Streams a run's frames to its folder, with the checkpoint from which it can go on."""

import zipfile
from collections.abc import Mapping
from time import monotonic
from typing import TYPE_CHECKING, Any

import numpy as np

import meshes
from shoal.folder import RunFolder

if TYPE_CHECKING:
    import spatial

CHECKPOINT = "checkpoint.npz"
# Checkpoints are spaced so that they take at most this share of a run's time.
CHECKPOINT_SHARE = 0.05


class Recorder:
    """A frame on disk is never written again: a resumed run passes over those that it has."""

    def __init__(
        self, folder: RunFolder, mesh: meshes.Mesh, regions: Mapping[str, np.ndarray], count: int
    ) -> None:
        """`count` is the number of frames that the whole run has."""
        self.folder, self.mesh, self.regions, self.count = folder, mesh, regions, count
        self.written = 0
        self.totals: list[tuple[float, Mapping[str, float]]] = []  # of the frames seen here
        self._series: meshes.VtkSeries | None = None
        self._next_checkpoint = 0.0

    def recover(self) -> dict[str, np.ndarray] | None:
        """Count the earlier run's frames, and return its checkpoint if that is of use."""
        try:
            paths = meshes.read_series(self.folder.path).paths
            self.written = next((k for k, p in enumerate(paths) if not p.is_file()), len(paths))
            with np.load(self.folder.path / CHECKPOINT, allow_pickle=False) as saved:
                checkpoint = dict(saved)
            return checkpoint if checkpoint.pop("frames_written") <= self.written else None
        except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
            return None

    def __call__(self, frame: "spatial.Frame") -> None:
        if self._series is None:
            self._series = self.folder.frames(self.mesh, keep=self.written)
        if frame.index >= self.written:
            self._series.write(frame.time, frame.fields | frame.parameters, self.regions)
            self.written = frame.index + 1
        self.totals.append((frame.time, frame.totals))
        self.folder.kept = (
            f"{self.written} of {self.count} frames are in {self.folder.path}; "
            "--resume goes on from there."
        )
        due = frame.time > 0 and monotonic() >= self._next_checkpoint
        if due or frame.index == self.count - 1:
            self._save_checkpoint(frame)

    def _save_checkpoint(self, frame: "spatial.Frame") -> None:
        start = monotonic()
        arrays: dict[str, Any] = {**frame.checkpoint(), "frames_written": frame.index + 1}
        # Straight to disk: it is many times the size of the state, too much to hold again.
        draft = self.folder.file(f"{CHECKPOINT}.draft")
        try:
            with draft.open("wb") as file:
                np.savez(file, **arrays)
            draft.replace(self.folder.file(CHECKPOINT))
        finally:
            draft.unlink(missing_ok=True)
        self._next_checkpoint = start + (monotonic() - start) / CHECKPOINT_SHARE

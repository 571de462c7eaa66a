"""Opening and saving files so that a failure leaves nothing half done."""

import os
import uuid
from pathlib import Path

from meshes.errors import MeshError, suggest


def atomic_write(path: str | Path, content: bytes | str) -> None:
    """Replace a file in one step: a reader sees the old content or the new, never a part."""
    path = Path(path)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def existing(path: str | Path) -> Path:
    """The path of a file that can be read."""
    path = Path(path)
    if os.path.isdir(path):  # noqa: PTH112 (Path's own tests raise on a name that is too long)
        raise MeshError(f"{path} is a folder. Name a file.")
    if not os.path.isfile(path):  # noqa: PTH113
        near = suggest(path.name, (other.name for other in _siblings(path)))
        raise MeshError(f"{path}: there is no such file. {near if '?' in near else ''}".strip())
    if not os.access(path, os.R_OK):
        raise MeshError(f"{path}: you do not have permission to read this file.")
    return path


def _siblings(path: Path) -> list[Path]:
    try:
        return list(path.parent.iterdir())
    except (OSError, ValueError):
        return []

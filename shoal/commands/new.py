"""`shoal new`: a commented scenario to start from."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any

import typer

import odes
from meshes.files import atomic_write
from shoal import terminal
from shoal.outcome import Outcome
from shoal.scenario import Scenario, source
from shoal.scenario.template import rewritten, template

DEFAULT_MODEL = "adult_juvenile"


def execute(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME", help="A catalogue model, a bundled scenario, or a name of your own."
        ),
    ],
    out: Path | None,
    changes: Mapping[str, Any],
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="The model, with a name of your own.")
    ] = None,
) -> Outcome:
    """Write NAME.toml, a commented scenario to start from, here or in the folder --out.

    The name of a bundled scenario gives a copy of it, with its data files.
    """
    stem = name.removesuffix(".toml")
    path = out if out and out.suffix == ".toml" else (out or Path()) / f"{stem}.toml"
    data: dict[Path, bytes] = {}
    if model is None and stem not in odes.models.CATALOGUE and stem in source.bundled():
        original = source.bundled()[stem]
        text = original.read_text("utf-8")
        for file, found in Scenario.load(original).inputs.items():
            if found.is_relative_to(original.parent):
                data[path.parent / file] = found.read_bytes()
    else:
        text = template(odes.models.get(model or _model_named(name)), path.name)
    if changes:
        text = rewritten(text, changes)
    _write({path: text.encode(), **data})
    terminal.tell(f"Wrote {path}. Edit it, then: shoal run {path}")
    # A pipe gets the scenario too, so `shoal new logistic > mine.toml` does what it seems to.
    return Outcome({"path": str(path), "text": text}, text="" if terminal.INTERACTIVE else text)


def _model_named(name: str) -> str:
    stem = name.removesuffix(".toml")
    if stem in odes.models.CATALOGUE:
        return stem
    for close in get_close_matches(name, [*odes.models.CATALOGUE, *source.bundled()], 1, 0.85):
        if stem == name and close not in name:
            raise odes.InputError(
                f"new: there is no model or bundled scenario '{name}'. Did you mean '{close}'? "
                f"For a scenario of your own by that name, write {name}.toml."
            )
    return DEFAULT_MODEL


def _write(files: Mapping[Path, bytes]) -> None:
    try:
        for path, content in files.items():
            # The shell has already made an empty file of that name if it redirects to it.
            if path.exists() and path.read_bytes() not in (b"", content):
                raise odes.InputError(f"{path} exists already. Move it, or choose another name.")
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            atomic_write(path, content)
    except OSError as error:
        raise odes.InputError(
            f"cannot write {path} ({error.strerror}). Choose another folder with --out."
        ) from None

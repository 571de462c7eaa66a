"""Finding a scenario, by path or by bundled name, and reading its TOML."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from meshes.text import read_text
from odes.errors import InputError, suggest

MAX_BYTES = 1_000_000
_PACKAGE = Path(__file__).parents[1]
# A wheel holds the scenarios inside the package; a checkout, beside it.
BUNDLED = _PACKAGE / "runs" if (_PACKAGE / "runs").is_dir() else _PACKAGE.parent / "runs"


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"))}


def find(source: str | Path) -> Path:
    for path in (Path(source), Path(f"{source}.toml")):
        if os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises on an overlong name)
            return path
    if path_of_bundled := bundled().get(str(source).removesuffix(".toml")):
        return path_of_bundled
    nearby = [str(path) for path in Path(source).parent.glob("*.toml")]
    raise InputError(
        f"{source}: there is no such scenario file, nor a bundled scenario of that name. "
        + suggest(str(source), [*nearby, *bundled()])
    )


def read(path: Path) -> dict[str, Any]:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"a scenario may have {MAX_BYTES:,} bytes at most. Put data in files of their own."
        )
    # Text copied from a web page has no-break spaces, which TOML does not take for spaces.
    text = re.sub("[\u00a0\u2009\u202f]", " ", read_text(path))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its brackets are nested too deeply for a scenario.") from None
    except ValueError as error:
        raise InputError(f"this is not valid TOML: {error}.{_advice(text, str(error))}") from None


def _advice(text: str, message: str) -> str:
    """The line at fault, and the usual mistake that it shows."""
    place = re.search(r"at line (\d+)", message)
    lines = text.split("\n")
    line = (lines[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1]).strip()
    mistakes = {
        "[“”‘’„]": 'Use straight quotes (").',
        r"=\s*-?\d+,\d+\s*(#|$)": "Write decimals with a point: 0.5.",
        r'"[^"]*\\': "Write paths with /, or in single quotes.",
        r"^[^=\"'#]*[^\x00-\x7f][^=]*=": "Put a name that is not plain ASCII in quotes.",
        r"=\s*-?\.\d": "Write 0.5, not .5.",
        r"=\s*[^\s\"'\[{]+\s*[-+*/^(<>]|=\s*[^\W\d]": "Put formulas and text in quotes.",
    }
    advice = next((say for pattern, say in mistakes.items() if re.search(pattern, line)), "")
    if re.search("overwrite|twice|redefine", message):
        advice = "Give each key and table once."
    return f" The line is: {line[:80]}  {advice}".rstrip()

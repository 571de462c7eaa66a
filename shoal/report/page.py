"""The page itself. The template escapes all text, and nothing on it is fetched."""

import base64
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import jinja2
import tomlkit

from odes.expressions import plain_name
from shoal.formats import abridged, brief, numeric_columns
from shoal.outcome import Outcome, Table
from shoal.report import typeset
from shoal.report.film import Film
from shoal.scenario import Scenario
from shoal.versions import version_of

MAX_ROWS = 250
MAX_OPEN_ROWS = 12


def page(
    command: str,
    scenario: Scenario | None,
    outcome: Outcome,
    film: Film | None,
    pictures: Mapping[str, bytes],
    cautions: Sequence[str],
) -> str:
    """`pictures` are the outcome's figures as PNG."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(
            lambda name: resources.files("shoal.report").joinpath(name).read_text("utf-8")
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "brief": brief,
        "formula": typeset.formula,
        "setting": _setting,
        "symbol": typeset.symbol,
        "uri": _uri,
    }
    model = scenario.model if scenario and scenario.settings.model else None
    resolved = scenario.resolved() if scenario else {}
    return environment.get_template("page.html").render(
        title=scenario.title if scenario else f"shoal {command}",
        command=command,
        outcome=outcome,
        cautions=cautions,
        film=film,
        pictures=pictures,
        widths={name: round(96 * each.get_figwidth()) for name, each in outcome.figures.items()},
        tables=[_shown(table) for table in outcome.tables if len(table.rows)],
        model=model,
        moving=_moving(resolved, model.states if model else ()),
        scenario=resolved,
        scenario_text=tomlkit.dumps(resolved),
        version=version_of("shoal"),
    )


def _shown(table: Table) -> dict[str, Any]:
    rows, rest = abridged(table, MAX_ROWS)
    folded = not table.printed and len(rows) > MAX_OPEN_ROWS
    return {
        "table": table,
        "rows": rows,
        "rest": rest,
        "numeric": numeric_columns(table),
        "folded": folded,
    }


def _setting(value: Any) -> str:
    """As the user gave it, to the last digit."""
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_setting(item)}" for key, item in value.items())
    return str(value)


def _moving(scenario: Mapping[str, Any], states: Sequence[str]) -> set[str]:
    diffusion = scenario.get("diffusion", {})
    diffusing = diffusion if isinstance(diffusion, Mapping) else states
    return {
        *map(plain_name, [*diffusing, *scenario.get("velocity", ()), *scenario.get("taxis", ())])
    }


def _uri(image: bytes) -> str:
    kind = "png" if image.startswith(b"\x89PNG") else "svg+xml"
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"

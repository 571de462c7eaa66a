"""The text of a new scenario."""

import json
import tomllib
from collections.abc import Mapping
from typing import Any

import tomlkit

import odes
from shoal.scenario.changes import lookup
from shoal.scenario.scenario import Scenario

_TEMPLATE = """\
# A scenario for Shoal. As it stands it has no space, and runs as an ODE:
#   shoal run {file}
#   shoal equilibria {file}

format = 1
title = {title}
model = "{model}"
preset = "{preset}"  # gives whatever is left out below; one of: {presets}

# To write your own model, remove `model` and `preset` above, and start from these.
{equations}

# A value is a number, or a formula such as "2*(1 + 0.5*sin(2*pi*t))". With a mesh it may use
# x and y, or be a table by region, {{ default = 1, reserve = 0 }}, or {{ file = "data.csv" }}.
[parameters]
{parameters}

[initial]
{initial}

[time]
end = 20
# outputs = 21        # evenly spaced from 0 to the end, or a list of times
# tolerance = 1e-6    # relative

# To put the model in water, remove the # from the lines below.
# Instead of a box: file = "sea.msh", or bathymetry = "depth.nc",
# or outline = "lake.geojson" with size = 2 (the triangles' size in km).

# [mesh]
# box = [[0, 10], [0, 10]]
# cells = [64, 64]

# [regions]
# reserve = "2.5 < x < 5 and 2.5 < y < 7.5"

# [diffusion]         # a state that is not listed does not move
{diffusion}
"""


def template(model: odes.Model, file: str) -> str:
    preset = model.preset()
    own = []
    for section in ("definitions", "equations", "outputs"):
        if formulas := getattr(model, section):
            own += [f"[model.{section}]", *(f'{key} = "{text}"' for key, text in formulas.items())]
    return _TEMPLATE.format(
        file=json.dumps(file)[1:-1],
        title=json.dumps(model.title),
        model=model.name,
        preset=next(iter(model.presets)),
        presets=", ".join(model.presets),
        equations="\n".join(f"# {line}" for line in own),
        parameters=_explained(preset.parameters, model.meanings),
        initial=_explained(preset.initial, model.meanings),
        diffusion="\n".join(f"# {state} = 0.1" for state in model.states),
    )


def _explained(values: Mapping[str, float | str], meanings: Mapping[str, str]) -> str:
    lines = {name: f"{name} = {json.dumps(value)}" for name, value in values.items()}
    return "\n".join(
        f"{line:<20}  # {meanings[name]}" if name in meanings else line
        for name, line in lines.items()
    )


def rewritten(text: str, changes: Mapping[str, Any]) -> str:
    """The scenario's text with the changes made and its comments kept."""
    scenario = Scenario(tomllib.loads(text)).with_changes(changes)
    document = tomlkit.parse(text)
    for *tables, name in (scenario.resolve(key)[:2] for key in changes):
        table: Any = document
        if tables and isinstance(document.get(tables[0]), dict):
            table, value = document[tables[0]], lookup(scenario.document, (*tables, name))
        else:
            name = (*tables, name)[0]
            value = scenario.document[name]
        if isinstance(value, dict) and table is not document:
            inline = tomlkit.inline_table()
            inline.update(value)
            value = inline
        table[name] = value
    return tomlkit.dumps(document)

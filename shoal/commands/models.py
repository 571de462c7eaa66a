"""`shoal models`: the catalogue."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

import odes
from odes.description import assumption_table, symbol_table
from shoal.outcome import Outcome, Table


def execute(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The model to describe.")
    ] = None,
) -> Outcome:
    """List the catalogue, or show one model's equations, parameters, presets and assumptions."""
    return _catalogue() if name is None else _description(odes.models.get(name))


def _catalogue() -> Outcome:
    models = odes.models.CATALOGUE.values()
    width = max(len(model.name) for model in models)
    return Outcome(
        {"models": [_as_data(model) for model in models]},
        ["`shoal models NAME` describes one, and `shoal new NAME` writes a scenario for it."],
        text="".join(f"{model.name:<{width}}  {model.title}\n" for model in models) + "\n",
    )


def _description(model: odes.Model) -> Outcome:
    rates = {f"d{state}/dt": text for state, text in model.equations.items()}
    formulas = {**rates, **model.definitions, **model.outputs}
    width = max(map(len, formulas))
    lines = [f"  {left:>{width}} = {text}" for left, text in formulas.items()]
    columns, rows = symbol_table(model)
    valued = len(model.states) + len(model.parameters)
    presets = [[name, preset.description] for name, preset in model.presets.items()]
    assumptions = [
        [conditions, "refused" if essential else "warning", reason]
        for conditions, essential, reason in assumption_table(model)
    ]
    return Outcome(
        _as_data(model),
        tables=[
            Table("States, and their starts", columns, rows[: len(model.states)]),
            Table("Parameters", columns, rows[len(model.states) : valued]),
            Table("Shared terms and outputs", columns[:2], [row[:2] for row in rows[valued:]]),
            Table("Presets; the first is the default", ["preset", "what it shows"], presets),
            Table("Assumptions", ["condition", "if broken", "why"], assumptions),
        ],
        text="\n".join([f"{model.name}: {model.title}", f"Source: {model.source}", "", *lines]),
    )


def _as_data(model: odes.Model) -> dict[str, Any]:
    return {**asdict(model), "states": model.states, "parameters": model.parameters}

"""Adults and juveniles with no crowding, so that the equations are linear."""

from odes.assumptions import not_negative
from odes.model import Model, Preset

stage_structured = Model(
    name="stage_structured",
    title="Two life stages, linear",
    source="After Benzerdjeb (2015)",
    equations={"u": "sigma*v - m*u", "v": "b*u - f*v"},
    meanings={
        "u": "adults",
        "v": "juveniles",
        "sigma": "rate at which juveniles mature",
        "m": "death rate of adults",
        "b": "birth rate",
        "f": "rate at which juveniles are lost, by death or maturing",
    },
    presets={
        "growth": Preset(
            {"sigma": 0.5, "m": 0.3, "b": 1, "f": 1},
            {"u": 1, "v": 1},
            "Illustrative: each adult more than replaces itself",
        )
    },
    assumptions=not_negative("sigma", "m", "b", "f"),
)

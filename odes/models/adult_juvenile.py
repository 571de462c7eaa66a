"""Adults that are fished, and juveniles that they bear and eat."""

from odes.assumptions import not_negative
from odes.model import Model, Preset

adult_juvenile = Model(
    name="adult_juvenile",
    title="Adults and juveniles, with the adults fished",
    source="Benzerdjeb (2015); Bouguima and Benzerdjeb (2015)",
    equations={"u": "sigma*v - alpha*u^2 - E*u", "v": "b*u - f*v - d*u*v"},
    outputs={"catch": "E*u", "rent": "E*(p*u - c)"},
    meanings={
        "u": "adults",
        "v": "juveniles",
        "sigma": "rate at which juveniles mature",
        "alpha": "competition among adults",
        "b": "birth rate",
        "f": "rate at which juveniles are lost, by death or maturing",
        "d": "cannibalism of juveniles by adults",
        "E": "fishing effort",
        "p": "price of a unit of catch",
        "c": "cost of a unit of effort",
        "catch": "adults landed in a unit of time",
        "rent": "revenue less cost",
    },
    presets={
        "coexistence": Preset(
            {"sigma": 3.9, "alpha": 1.04, "b": 2.3, "f": 0.5, "d": 0.2, "E": 1, "p": 1.5, "c": 1},
            {"u": 6, "v": 2},
            "A lightly fished stock that persists",
        )
    },
    assumptions=not_negative("sigma", "alpha", "b", "f", "d", "E", "p", "c"),
)

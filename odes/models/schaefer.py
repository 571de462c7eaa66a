"""A logistic stock, fished in proportion to effort."""

from odes.assumptions import not_negative, positive
from odes.model import Model, Preset

schaefer = Model(
    name="schaefer",
    title="A logistic stock under fishing",
    source="Schaefer (1954), after Benzerdjeb (2015)",
    equations={"N": "r*N*(1 - N/K) - q*E*N"},
    outputs={"catch": "q*E*N", "rent": "(p*q*N - c)*E"},
    meanings={
        "N": "stock",
        "r": "growth rate when rare",
        "K": "carrying capacity",
        "q": "catchability",
        "E": "fishing effort",
        "p": "price of a unit of catch",
        "c": "cost of a unit of effort",
        "catch": "fish landed in a unit of time",
        "rent": "revenue less cost",
    },
    presets={
        "fished": Preset(
            {"r": 1.5, "K": 25, "q": 1, "E": 1, "p": 1, "c": 2},
            {"N": 3},
            "The thesis's stock, with an illustrative price and cost",
        )
    },
    assumptions=(*positive("K"), *not_negative("r", "q", "E", "p", "c")),
)

"""Growth that slows as the habitat fills."""

from odes.assumptions import positive
from odes.model import Model, Preset

logistic = Model(
    name="logistic",
    title="Logistic growth",
    source="Verhulst (1838), after Benzerdjeb (2015)",
    equations={"N": "r*N*(1 - N/K)"},
    meanings={"N": "population", "r": "growth rate when rare", "K": "carrying capacity"},
    presets={
        "growth": Preset({"r": 0.4, "K": 10}, {"N": 1}, "A small population fills its habitat")
    },
    assumptions=positive("K"),
)

"""Growth with nothing to limit it."""

from odes.model import Model, Preset

malthus = Model(
    name="malthus",
    title="Exponential growth",
    source="Malthus (1798), after Benzerdjeb (2015)",
    equations={"N": "r*N"},
    meanings={"N": "population", "r": "birth rate less death rate"},
    presets={"growth": Preset({"r": 0.4}, {"N": 1}, "Births exceed deaths")},
)

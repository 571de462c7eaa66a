"""Roach and pike in a lake whose level decides how easily the roach are caught."""

from odes.assumptions import not_negative, positive
from odes.model import Model, Preset

_BASE: dict[str, float | str] = {
    "gamma_G": 0.3,
    "m_G": 0.01,
    "m_B": 0.01,
    "gamma_B": 3,
    "h": 0.5,
    "D": 5,
    "tau_B": 0.8,
    "r": 0.2,
}
_START = {"G": 3, "B": 1}

water_level = Model(
    name="water_level",
    title="Roach and pike under a changing water level",
    source="Benzerdjeb and Bouguima (2015)",
    definitions={"intake": "min(r*G/(B + h*G + D), gamma_B)"},
    equations={"G": "gamma_G*G - m_G*G^2 - intake*B", "B": "tau_B*intake*B - m_B*B"},
    outputs={"predation": "intake*B"},
    meanings={
        "G": "roach, the prey",
        "B": "pike, the predator",
        "gamma_G": "growth rate of roach",
        "m_G": "crowding of roach",
        "m_B": "rate at which pike lose biomass",
        "gamma_B": "the most that a unit of pike can eat",
        "h": "handling time",
        "D": "shelter that the lake gives roach",
        "tau_B": "share of the food that becomes pike",
        "r": "accessibility of roach, high when the water is low",
        "intake": "roach eaten by a unit of pike",
        "predation": "roach eaten in a unit of time",
    },
    presets={
        "coexistence": Preset(_BASE, _START, "Both fish persist"),
        "high_water": Preset(
            _BASE | {"r": 0.0006}, _START, "Roach are out of reach and pike die out"
        ),
        "seasonal": Preset(
            _BASE | {"r": "0.2*(1 + 0.8*cos(2*pi*t))"},
            _START,
            "An illustrative yearly cycle of level",
        ),
    },
    assumptions=(
        *positive("D"),
        *not_negative("gamma_G", "m_G", "m_B", "gamma_B", "h", "tau_B", "r"),
    ),
)

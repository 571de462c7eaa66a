"""Prey, a predator, and a fleet that grows while fishing pays."""

from odes.assumptions import not_negative, positive
from odes.model import Assumption, Model, Preset

_BASE = {
    "r": 12,
    "K": 40,
    "a": 11,
    "D": 5,
    "gamma": 1000,
    "q": 6,
    "e": 1.2,
    "mu": 0.45,
    "beta": 1.25,
    "p": 1.3,
    "c": 1.15,
    "m": 0.4,
}
_START = {"x": 7, "y": 15, "E": 5}

dynamic_effort = Model(
    name="dynamic_effort",
    title="Prey and predator, with open-access effort",
    source="Zambelongo, Kere and Sawadogo (2024)",
    definitions={"intake": "min(a*x/(y + D), gamma)"},
    equations={
        "x": "r*x*(1 - x/K) - intake*y - m*q*E*x",
        "y": "e*intake*y - mu*y",
        "E": "beta*(p*m*q*x - c)*E",
    },
    outputs={"catch": "m*q*E*x", "rent": "(p*m*q*x - c)*E"},
    meanings={
        "x": "prey",
        "y": "predators",
        "E": "fishing effort",
        "r": "growth rate of prey",
        "K": "carrying capacity of prey",
        "a": "predation rate",
        "D": "shelter from predators",
        "gamma": "the most that a unit of predators can eat",
        "q": "catchability",
        "e": "conversion of prey into predators",
        "mu": "death rate of predators",
        "beta": "speed at which effort follows rent",
        "p": "price of a unit of catch",
        "c": "cost of a unit of effort",
        "m": "share of the prey open to fishing",
        "intake": "prey eaten by a unit of predators",
        "catch": "prey landed in a unit of time",
        "rent": "revenue less cost",
    },
    presets={
        "coexistence": Preset(_BASE, _START, "All three persist; the paper gives no gamma"),
        "predators_lost": Preset(_BASE | {"m": 0.88}, _START, "Fishing starves out the predators"),
    },
    assumptions=(
        *positive("K", "D"),
        Assumption("0 <= m <= 1", "It is a share of the stock."),
        Assumption("a*e*K > mu*D", "Otherwise predators starve even with no fishing."),
        *not_negative("r", "a", "gamma", "q", "e", "mu", "beta", "p", "c"),
    ),
)

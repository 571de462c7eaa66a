"""Prey and predators that cycle for ever, and what fishing both does to them."""

from odes.assumptions import not_negative
from odes.model import Model, Preset

_BASE = {"alpha1": 3, "beta1": 1.5, "alpha2": 2, "beta2": 1, "h": 0}
_START = {"N": 3, "P": 1}

lotka_volterra = Model(
    name="lotka_volterra",
    title="Lotka-Volterra prey and predators, with optional harvest",
    source="Lotka (1925) and Volterra (1926), after Benzerdjeb (2015)",
    equations={"N": "N*(alpha1 - h - beta1*P)", "P": "P*(-alpha2 - h + beta2*N)"},
    outputs={"catch": "h*(N + P)"},
    meanings={
        "N": "prey",
        "P": "predators",
        "alpha1": "growth rate of prey",
        "beta1": "predation rate",
        "alpha2": "death rate of predators",
        "beta2": "gain of predators from prey",
        "h": "rate at which both are fished",
        "catch": "prey and predators landed in a unit of time",
    },
    presets={
        "unfished": Preset(_BASE, _START, "A closed orbit"),
        "fished": Preset(_BASE | {"h": 0.5}, _START, "Fishing raises the mean of the prey"),
    },
    assumptions=not_negative("alpha1", "beta1", "alpha2", "beta2", "h"),
)

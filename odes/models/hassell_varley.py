"""Predators whose attack rate falls as a power of their own number."""

from odes.models.predation import predator_prey

hassell_varley = predator_prey(
    name="hassell_varley",
    response="Hassell-Varley",
    source="Hassell and Varley (1969)",
    intake="where(N + P > 0, a*N/(P^m + a*h*N), 0)",
    extra={"m": (0.5, "interference among predators")},
)

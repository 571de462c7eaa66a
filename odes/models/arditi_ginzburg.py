"""Predators whose intake depends on the prey available to each."""

from odes.models.predation import predator_prey

arditi_ginzburg = predator_prey(
    name="arditi_ginzburg",
    response="Arditi-Ginzburg",
    source="Arditi and Ginzburg (1989)",
    intake="where(N + P > 0, a*N/(P + a*h*N), 0)",
    extra={},
)

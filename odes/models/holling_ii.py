"""Predators that need time to handle each prey: the Rosenzweig-MacArthur model."""

from odes.models.predation import predator_prey

holling_ii = predator_prey(
    name="holling_ii",
    response="Holling II",
    source="Holling (1959)",
    intake="a*N/(1 + a*h*N)",
    extra={},
)

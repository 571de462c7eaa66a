"""Predators that lose time to handling prey and to meeting each other."""

from odes.models.predation import predator_prey

beddington_deangelis = predator_prey(
    name="beddington_deangelis",
    response="Beddington-DeAngelis",
    source="Beddington (1975) and DeAngelis et al. (1975)",
    intake="a*N/(1 + a*h*N + mu*P)",
    extra={"mu": (0.5, "interference among predators")},
)

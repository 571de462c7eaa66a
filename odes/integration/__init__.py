"""How trajectories are computed: one at a time with every care, or many at once, compiled."""

"""The guard: the trajectories to choose from, the constraints on them, and the choice."""

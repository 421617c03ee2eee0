"""Speed limits, trajectories, the heading rule, the guard and the guide. Pure."""

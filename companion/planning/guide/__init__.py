"""The guide: the way to the goal through all that is remembered, and where to aim for now."""

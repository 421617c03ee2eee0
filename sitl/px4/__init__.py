"""Real PX4 SITL: starting it, and being its physics."""

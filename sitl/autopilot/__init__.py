"""The built-in autopilot."""

"""The link to PX4: telemetry in, setpoints and requests out, on the autopilot's clock."""

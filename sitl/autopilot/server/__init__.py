"""The built-in autopilot behind MAVLink, answering as PX4 does."""

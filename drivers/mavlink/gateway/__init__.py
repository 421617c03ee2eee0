"""The gateway: to an outside program it looks like PX4, and what the program asks is flown with avoidance."""

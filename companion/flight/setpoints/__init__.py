"""From an intent to a reference, and from the reference to the setpoint stream."""

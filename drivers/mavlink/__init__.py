"""MAVLink: transports, the PX4 link and the signed fleet link."""

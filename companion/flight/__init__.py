"""One tick of the pilot: its states, its table of conditions and its mission. Pure."""

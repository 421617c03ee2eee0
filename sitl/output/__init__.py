"""What a flight leaves in its folder."""

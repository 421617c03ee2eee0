"""What is wrong now, and what that means for the flight."""

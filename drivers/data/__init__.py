"""Plain values that the flight core shares with the drivers. Nothing here does I/O or knows a wire format."""

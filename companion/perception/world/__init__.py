"""The world model: where it is free, occupied or unknown, at what heights, and since when."""

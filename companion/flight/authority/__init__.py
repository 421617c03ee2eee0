"""Who flies the vehicle. Start with `states`, then read `table`."""

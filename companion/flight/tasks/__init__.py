"""What the vehicle has been told to do: commands, the tasks that they start, and the geofence."""

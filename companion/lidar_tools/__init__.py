"""What `companion lidar` and `check --only lidar` do with a lidar alone, with no PX4."""

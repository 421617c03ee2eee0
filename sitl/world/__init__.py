"""Obstacles, and the lidar that sees them."""

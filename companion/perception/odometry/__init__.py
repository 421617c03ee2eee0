"""Lidar odometry: a position for PX4, from matching each scan against those before it."""

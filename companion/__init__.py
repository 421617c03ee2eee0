"""Obstacle and traffic avoidance for PX4 in offboard mode."""

"""Flights by real processes: `companion run`, its lidar driver and its links, around a simulated aircraft."""

"""Whole flights in one process, seeded and faster than real time."""

"""Seeded worlds to fly in."""

"""The scenario of `companion demo`."""

from pathlib import Path

DEMO_SCENARIO = Path(__file__).with_name("building.yaml")

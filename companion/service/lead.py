"""How far ahead of its tick a plan starts. It must reach the stream by then, so this follows the measured ticks."""

LEAST_S, MOST_S = 0.005, 0.4
FIRST_S = 0.04  # until ticks have been measured
PER_TICK_TIME = 1.5
DECAY = 0.98  # with each tick


def next_lead_s(lead_s: float, tick_s: float) -> float:
    """It rises at once for a slow tick, and falls over some seconds."""
    return min(max(PER_TICK_TIME * tick_s, DECAY * lead_s, LEAST_S), MOST_S)

"""How the link's bytes are shared out. Every vehicle does the same sum, so none needs to be told its rate."""

WIFI_BYTES_PER_S = 100_000.0  # small broadcast frames at a 6 Mbit/s basic rate, with airtime to spare
RADIO_USABLE_SHARE = 0.7  # of the baud rate: radios take turns, and add their own framing
REPORT_SHARE = 0.6
VIEW_SHARE = 0.2
MAP_PART = 0.25  # of that, at most
EVENT_SHARE = 0.05
COMMAND_SHARE = 0.15

REPORT_BYTES = 102  # a signed frame with plan, aim and accuracy
STANDARD_BYTES_PER_S = 87  # HEARTBEAT and GLOBAL_POSITION_INT, once a second
FASTEST_REPORT_S = 0.1
SLOWEST_SAFE_REPORT_S = 0.5
SLOWEST_REPORT_S = 1.0
FASTEST_VIEW_S = 0.2


def reports_per_s(vehicles: int, capacity_bytes_per_s: float) -> float:
    """How many reports the link has room for from each of `vehicles`."""
    own_bytes_per_s = capacity_bytes_per_s * REPORT_SHARE / max(vehicles, 1) - STANDARD_BYTES_PER_S
    return max(own_bytes_per_s / REPORT_BYTES, 1 / SLOWEST_REPORT_S)


def report_period_s(vehicles: int, capacity_bytes_per_s: float = WIFI_BYTES_PER_S) -> float:
    """The time between one vehicle's reports when `vehicles`, itself included, share the link."""
    return max(FASTEST_REPORT_S, 1 / reports_per_s(vehicles, capacity_bytes_per_s))

"""Why a link to PX4 is not fit to fly on, with the remedy."""

from drivers.mavlink.framing import Deframer
from drivers.mavlink.px4.clock import AutopilotClock
from drivers.mavlink.px4.state import AutopilotState
from drivers.mavlink.px4.streams import pose_rate_hz
from drivers.mavlink.transport import Transport

SILENCE_S = 3.0
LATE_POSE_S = 0.5


def explain_absence(transport: Transport, deframer: Deframer, wanted: int | None, others: list[int]) -> str:
    """Why the autopilot has never been heard."""
    url = transport.url
    if not transport.bytes_in:
        serial_remedy = "check that TX and RX are crossed and that MAV_1_CONFIG names this port"
        network_remedy = "check that PX4 is running and sends to this address and port"
        return f"nothing arrives on {url}; {serial_remedy if transport.is_serial else network_remedy}"
    if others:
        return f"{url} carries PX4 system {_listed(others)}, not system {wanted}; correct px4.system_id"
    if deframer.noise_bytes > transport.bytes_in / 2:
        remedy = "the baud rate is probably wrong: it must equal PX4's SER_TEL2_BAUD, or that of the port in use"
        return f"bytes arrive on {url} but are not MAVLink; {remedy if transport.is_serial else 'check the port'}"
    return f"MAVLink arrives on {url}, but no heartbeat of a PX4 autopilot; check the firmware and the port"


def explain_trouble(
    transport: Transport, clock: AutopilotClock, state: AutopilotState, min_pose_rate_hz: float, rivals: list[int]
) -> str:
    """What is wrong with the link to an autopilot that has been heard; "" if nothing."""
    url, now_s, status, pose = transport.url, clock.now(), state.status, state.pose
    faster = "use 921600 baud with MAV_1_MODE Onboard and MAV_1_RATE 0" if transport.is_serial else "check the network"
    if status is None or now_s - status.time_s > SILENCE_S:
        return f"PX4 has gone silent on {url}; check its power and the cable"
    if rivals:
        return f"{url} also carries PX4 system {_listed(rivals)}; set px4.system_id to this aircraft's MAV_SYS_ID"
    if clock.answered_s is None or now_s - clock.answered_s > SILENCE_S:
        return f"PX4 is heard on {url} but does not answer; check the wire or route towards it"
    if pose is None:
        return "PX4 sends no pose in the north-east-down frame; wait for its position and heading estimate"
    # PX4 starts with a burst that a slow line cannot keep up.
    if (rate_hz := min(state.pose_rate_hz, pose_rate_hz(transport.capacity_bytes_per_s))) < min_pose_rate_hz:
        return f"only {rate_hz:.1f} poses a second arrive on {url}, and flight needs {min_pose_rate_hz:g}; {faster}"
    if now_s - pose.time_s > LATE_POSE_S:
        return f"poses arrive {now_s - pose.time_s:.1f} s late on {url}; {faster}"
    return ""


def _listed(systems: list[int]) -> str:
    return ", ".join(map(str, sorted(systems)))

"""Sees a take-off out after we have given it up, so that PX4 does not climb on with nobody in charge."""

from math import inf

from drivers.data.setpoint import RequestKind
from drivers.data.status import AutopilotStatus, Mode

PATIENCE_S = 3.0
CROSSING_S = 1.0  # a heartbeat this long after a request shows its effect
UNHEARD_S = 0.5  # well within PX4's spool-up


class Parting:
    """It only ever asks for Hold or Land, for a few seconds, and not once it hears that a pilot flies."""

    def __init__(self) -> None:
        self._keeps_down_s = self._stops_climb_s = self._armed_s = -inf
        self._took_off = False

    @property
    def keeps_down(self) -> bool:
        return self._keeps_down_s > -inf

    @property
    def busy(self) -> bool:
        return self.keeps_down or self._stops_climb_s > -inf

    def forget(self) -> None:
        self._keeps_down_s = self._stops_climb_s = -inf

    def note_takeoff(self, now_s: float) -> None:
        self._took_off, self._armed_s = True, now_s

    def keep_down(self, now_s: float) -> None:
        self._keeps_down_s = self._armed_s = now_s

    def stop_climb(self, now_s: float) -> None:
        self._stops_climb_s = now_s

    def wanted(self, now_s: float, status: AutopilotStatus | None) -> RequestKind | None:
        """What to ask for now. Nothing once PX4 has long been silent: a pilot may be flying it."""
        if now_s - max(self._keeps_down_s, self._stops_climb_s) > PATIENCE_S:
            self.forget()
        if status is None:
            return None
        if status.armed:
            self._armed_s = now_s
        if self.keeps_down:
            # Once its motors spin up, PX4 lifts off even in Hold. Only Land keeps it down.
            unheard = status.time_s <= self._keeps_down_s <= now_s - UNHEARD_S
            if unheard or (status.armed and status.mode in (Mode.TAKEOFF, Mode.HOLD)):
                return RequestKind.LAND
            if status.time_s - self._keeps_down_s >= CROSSING_S:
                self.forget()
            return None
        if self.busy and status.mode is Mode.TAKEOFF:
            return RequestKind.HOLD
        self.forget()
        # On disarming, PX4 goes back to the mode before Land. In take-off mode, the next arming would climb.
        self._took_off &= now_s - self._armed_s < PATIENCE_S
        return RequestKind.HOLD if self._took_off and not status.armed and status.mode is Mode.TAKEOFF else None

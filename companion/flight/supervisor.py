"""Applies the table of conditions: which hold now, what that means for the flight, and what has changed."""

from dataclasses import dataclass

from companion.flight.conditions import CONDITIONS, Action, Blocks, Condition, Facts
from drivers.mavlink.fleet_types import Event, Notice, Severity

QUIET_S = 2.0  # before the flight, what is missing only while everything starts up is no event


@dataclass
class _Active:
    condition: Condition
    since_s: float
    seen_s: float
    notice: Notice
    announced: bool = False


class Supervisor:
    def __init__(self) -> None:
        self._active: dict[str, _Active] = {}

    @property
    def action(self) -> Action:
        return max((active.condition.action for active in self._active.values()), default=Action.WARN)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The most severe first."""
        return tuple(sorted((active.notice for active in self._active.values()), key=lambda notice: notice.severity))

    def holds(self, name: str) -> bool:
        return name in self._active

    def blocking(self, what: Blocks) -> str:
        """Why `what` is not allowed now, or ""."""
        return "; ".join(active.notice.text for active in self._active.values() if active.condition.blocks >= what)

    def update(self, facts: Facts) -> list[Event]:
        now_s, flying, events = facts.senses.now_s, facts.control.in_control, []
        for condition in CONDITIONS:
            name, remedy = condition.name, condition.remedy
            if condition.check:
                detail = condition.check(facts)
            elif fault := facts.faults.get(name):
                detail, remedy = fault.detail, fault.remedy or remedy
            else:
                detail = None
            active = self._active.get(name)
            if detail is not None:
                text = f"{condition.text}: {detail}" if detail else condition.text
                notice = Notice(str(name), condition.severity, text, remedy, condition.blocks > Blocks.NOTHING)
                active = self._active[name] = active or _Active(condition, now_s, now_s, notice)
                active.seen_s, active.notice = now_s, notice
                if not active.announced and (flying or not condition.blocks or now_s - active.since_s >= QUIET_S):
                    active.announced = True
                    events.append(Event(now_s, notice.severity, text))
            elif active and (not flying or now_s - active.seen_s >= condition.clear_after_s):
                del self._active[name]
                if active.announced and condition.action < Action.HAND_OVER and (condition.blocks or condition.action):
                    events.append(Event(now_s, Severity.INFO, f"Cleared: {condition.text}"))
        return events

"""Applies the table of conditions: which hold now, what that means for the flight, and what has changed."""

from dataclasses import dataclass

from companion.flight.health.conditions import CONDITIONS, Blocks, Condition, Facts
from companion.flight.health.verdict import Action, Health
from companion.flight.tick import FaultKind
from drivers.data.report import Event, Notice, Severity

QUIET_S = 2.0  # before the flight, what is missing only while everything starts up is no event
_CHECKS = [(each, str(each.name), each.check) for each in CONDITIONS]


@dataclass
class _Active:
    condition: Condition
    since_s: float
    seen_s: float
    notice: Notice
    announced: bool = False


class HealthMonitor:
    def __init__(self) -> None:
        self._active: dict[str, _Active] = {}

    def update(self, facts: Facts) -> tuple[Health, list[Event]]:
        events, faults = [], facts.faults
        for condition, name, check in _CHECKS:
            fault = None if check else faults.get(name)
            detail = check(facts) if check else fault.detail if fault else None
            if detail is not None:
                events += self._raise(condition, detail, fault.remedy if fault else "", facts)
            elif name in self._active:
                events += self._clear(condition, facts)
        if not self._active:
            return Health(), events
        active = self._active.values()
        health = Health(
            action=max((each.condition.action for each in active), default=Action.WARN),
            notices=tuple(sorted((each.notice for each in active), key=lambda notice: notice.severity)),
            blocks_takeoff=self._blocking(Blocks.TAKEOFF),
            blocks_control=self._blocking(Blocks.CONTROL),
            stopped_by=frozenset(each.notice.name for each in active if each.condition.action >= Action.BRAKE),
        )
        return health, events

    def _blocking(self, what: Blocks) -> str:
        return "; ".join(active.notice.text for active in self._active.values() if active.condition.blocks >= what)

    def _raise(self, condition: Condition, detail: str, remedy: str, facts: Facts) -> list[Event]:
        name, now_s = str(condition.name), facts.vehicle.now_s
        text = f"{condition.text}: {detail}" if detail else condition.text
        notice = Notice(name, condition.severity, text, remedy or condition.remedy, condition.blocks > Blocks.NOTHING)
        active = self._active.setdefault(name, _Active(condition, now_s, now_s, notice))
        active.seen_s, active.notice = now_s, notice
        young = FaultKind.STARTING in facts.faults or now_s - active.since_s < QUIET_S
        quiet = condition.blocks and not facts.in_control and young
        if active.announced or quiet:
            return []
        active.announced = True
        return [Event(now_s, notice.severity, text)]

    def _clear(self, condition: Condition, facts: Facts) -> list[Event]:
        active, now_s = self._active[condition.name], facts.vehicle.now_s
        if facts.in_control and now_s - active.seen_s < condition.clear_after_s:
            return []
        del self._active[condition.name]
        mattered = condition.action < Action.HAND_OVER and (condition.blocks or condition.action)
        return [Event(now_s, Severity.INFO, f"Cleared: {condition.text}")] if active.announced and mattered else []

"""Which consoles keep in touch with a vehicle. A terminal command comes and goes, and must not be missed afterwards."""

from dataclasses import dataclass

from drivers.fleet.session.roster import CONSOLE_SESSIONS

SILENT_S = 5.0  # a longer gap is a loss of touch
REGULAR_S = 10.0  # `companion status` listens for at most 7 s


@dataclass
class _Visit:
    since_s: float
    heard_s: float
    sequence: int = -1
    regular: bool = False


class ConsoleWatch:
    """A console is a regular once it has listened, or given new commands, for REGULAR_S on end. Bounded in size."""

    def __init__(self) -> None:
        self._visits: dict[int, _Visit] = {}

    def listened(self, session: int, heard_s: float) -> None:
        self._extend(self._visit(session, heard_s), heard_s)

    def commanded(self, session: int, sequence: int, heard_s: float) -> None:
        """Retries and further pieces make no regular: one long mission is still one command."""
        visit = self._visit(session, heard_s)
        if visit.regular or sequence > visit.sequence:
            visit.sequence = max(visit.sequence, sequence)
            self._extend(visit, heard_s)

    def age_s(self, now_s: float) -> float | None:
        """The time since any regular was heard, or None if there never was one."""
        return min((now_s - visit.heard_s for visit in self._visits.values() if visit.regular), default=None)

    def _visit(self, session: int, heard_s: float) -> _Visit:
        visits = self._visits
        if session not in visits:
            if len(visits) >= CONSOLE_SESSIONS:
                # The regular heard last is the one whose silence counts, so no crowd of visitors may push it out.
                kept = max(visits, key=lambda each: (visits[each].regular, visits[each].heard_s))
                del visits[min(visits.keys() - {kept}, key=lambda each: visits[each].heard_s)]
            visits[session] = _Visit(heard_s, heard_s)
        return visits[session]

    def _extend(self, visit: _Visit, heard_s: float) -> None:
        if heard_s - visit.heard_s > SILENT_S:
            visit.since_s = heard_s
        visit.heard_s = max(visit.heard_s, heard_s)
        visit.regular |= visit.heard_s - visit.since_s >= REGULAR_S

"""Keeps the task and the geofence that were given, from tick to tick."""

from companion.flight.state.georeference import Relocation
from companion.flight.tasks.geofence import Geofence
from companion.flight.tasks.task import Ended, Intent, News, Progress, Task
from drivers.data.command import CommandKind


class TaskRunner:
    def __init__(self) -> None:
        self.task: Task | None = None  # the one that flies, or that resuming would fly
        self.kind: CommandKind | None = None  # of the command that started it
        self.geofence = Geofence()
        self.paused = False
        self.arrived = False  # the last task was flown to its end

    @property
    def busy(self) -> bool:
        return self.task is not None and not self.paused

    @property
    def item(self) -> int | None:
        return self.task.item if self.task else None

    def intent(self) -> Intent:
        return self.task.intent() if self.task and not self.paused else Intent()

    def start(self, task: Task | None, kind: CommandKind | None = None) -> None:
        self.task, self.kind, self.paused, self.arrived = task, kind, False, False

    def update(self, news: News) -> list[str]:
        """What to warn the operator of."""
        task = self.task and self.task.updated(news)
        self.task = None if isinstance(task, Ended) else task
        return [task.reason] if isinstance(task, Ended) and not self.paused else []

    def set_geofence(self, geofence: Geofence) -> None:
        self.geofence = geofence

    def pause(self) -> None:
        self.paused = True

    def resume(self) -> None:
        self.paused = False

    def interrupt(self) -> None:
        self.task = self.task and self.task.interrupted()

    def relocate(self, relocation: Relocation) -> None:
        """Keeps the task's places and the geofence where they are on the earth."""
        self.task, self.geofence = self.task and self.task.moved(relocation), self.geofence.moved(relocation)

    def advance(self, progress: Progress) -> list[str]:
        """What to tell the operator."""
        if self.task is None or self.paused:
            return []
        item, self.task = self.item, self.task.after(progress)
        self.arrived = self.task is None
        news = [f"Mission item {item} done"] if item is not None and item != self.item else []
        return [*news, "Arrived"] if self.arrived else news

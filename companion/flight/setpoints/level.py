"""The level that the task has asked for, and the one that is flown for it over terrain or under a ceiling."""

from companion.flight.setpoints.headroom import Headroom
from companion.perception.surfaces import Surface


class LevelKeeper:
    """A task's levels are those over flat ground at the take-off point. Without rangefinders they are flown as is."""

    def __init__(self) -> None:
        self.headroom = Headroom()
        self.asked_m: float | None = None  # None: the level that is being flown
        self._terrain = Surface(0.0)  # as last measured
        self._frozen = self._follows_terrain = False
        # A task's level, and the ceiling's bound that kept it lower.
        self._held_down: tuple[float, Surface] | None = None

    def update(self, headroom: Headroom, rangefinder_fails: bool, follows_terrain: bool) -> None:
        if follows_terrain != self._follows_terrain:  # levels now count from something else
            self._follows_terrain, self._terrain, self.asked_m = follows_terrain, Surface(0.0), None
        self.headroom, self._frozen = headroom, rangefinder_fails
        self._terrain = headroom.terrain or Surface(self._terrain.down_m)

    def level_of(self, flown_m: float) -> float:
        """The task's level that the vehicle is at."""
        return flown_m - self._terrain.down_m if self.asked_m is None else self.asked_m

    def flown_for(self, level_m: float, vd_mps: float = 0.0) -> Surface:
        return self.headroom.nearest(Surface(level_m + self._terrain.down_m, vd_mps + self._terrain.vd_mps))

    def kept(self, flown_m: float) -> Surface | None:
        """Where to fly while the task keeps its level. None leaves the height alone."""
        if self.asked_m is None and not self.headroom.is_measured:
            return None
        self.asked_m = self.level_of(flown_m)
        if self._frozen:
            return self.headroom.nearest(Surface(flown_m))
        level, highest = self.flown_for(self.asked_m), self.headroom.highest
        if highest:
            self._held_down = (self.asked_m, Surface(highest.down_m)) if level is highest else None
        elif self._held_down and self._held_down[0] == self.asked_m:  # a dark ceiling and the sky both give no return
            return self.headroom._replace(highest=self._held_down[1]).nearest(level)
        return level

"""What to fly a scenario on."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from companion.config.errors import InputError
from companion.config.vehicle import PlannerName
from drivers.lidar.models import find_model
from sitl.px4.launch import check_build
from sitl.scenario import Scenario

MOST_VEHICLES = 32
MOST_ATTACHED = 10  # PX4's stock start-up script gives later instances one port between them
STOCK_SERVICE_PORT, STOCK_STATION_PORT, STOCK_TRUTH_PORT = 14540, 14550, 19410
SLOWEST, FASTEST = 0.1, 20.0
MOST_SLOWDOWN = 20.0


@dataclass(frozen=True)
class Options:
    px4: Path | None = None  # a build directory; None is the built-in autopilot
    physics: Literal["sih", "ours"] = "sih"  # under real PX4: its own quadrotor in still air, or ours
    attach: bool = False  # to PX4 instances that the user started
    first_instance: int = 0  # of those
    speed: float = 1.0
    slowdown: float = 1.0  # of the processor that each service runs on
    planner: PlannerName | None = None
    ground_station_port: int | None = None  # on loopback; None gives each vehicle a free one
    adopts_buttons: bool = False
    gateway_port: int | None = None  # where the first vehicle's program listens, and the others' after it
    lidar: str = "S2"  # as lidar.model; this one's dense answers carry any range and rate that a scenario asks for

    @property
    def on_sih(self) -> bool:
        return self.attach or (self.px4 is not None and self.physics == "sih")

    def check(self, scenario: Scenario) -> None:
        """Raises InputError if `scenario` cannot be flown this way."""
        if not SLOWEST <= self.speed <= FASTEST:
            raise InputError(f"--speed {self.speed:g}: give a factor from {SLOWEST:g} to {FASTEST:g}")
        if not 1 <= self.slowdown <= MOST_SLOWDOWN:
            raise InputError(f"--slowdown {self.slowdown:g}: give a factor from 1 to {MOST_SLOWDOWN:g}")
        if self.attach and (self.px4 or self.physics == "ours" or self.speed != 1):
            raise InputError("--attach flies the PX4 that you started as it is; leave out --px4, --physics and --speed")
        if self.first_instance and not self.attach:
            raise InputError("--instance names a PX4 that you started; add --attach")
        if self.physics == "ours" and self.px4 is None:
            raise InputError("--physics ours puts our quadrotor under real PX4; add --px4 BUILD_DIR")
        if self.gateway_port and self.attach and abs(self.gateway_port - STOCK_SERVICE_PORT) < MOST_ATTACHED:
            raise InputError(f"--attach needs the ports from {STOCK_SERVICE_PORT} for PX4; add --gateway-port 14640")
        try:
            find_model(self.lidar)
        except ValueError as error:
            raise InputError(f"--lidar: {error}") from None
        if self.px4:
            check_build(self.px4)
        most = MOST_ATTACHED - self.first_instance if self.attach else MOST_VEHICLES
        if len(scenario.vehicles) > most:
            raise InputError(f"{scenario.name}: vehicles: at most {most} fly as real processes; use `companion sim`")
        measures = any(each.rangefinders.down_m or each.rangefinders.up_m for each in scenario.vehicles)
        if self.on_sih and (scenario.no_satellites or measures):
            raise InputError(
                f"{scenario.name}: PX4's own quadrotor ignores no_satellites and rangefinders; "
                "fly it with --px4 BUILD_DIR --physics ours"
            )
        for index, fault in enumerate(scenario.faults):
            if fault.yaw_deg and (self.px4 or self.attach):
                raise InputError(
                    f"{scenario.name}: faults[{index}].yaw_deg: real PX4's heading cannot be reset from outside; "
                    "remove it, or fly the built-in autopilot"
                )

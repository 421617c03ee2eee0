"""The aircraft, its limits and its lidar: all that perception and planning read."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from companion.config.section import BadKeyError, Section
from drivers.lidar.models import Family, find_model
from drivers.mavlink.address import parse_url

GRAVITY_MPS2 = 9.81

PlannerName = Literal["guarded", "paper"]
Bearing = Annotated[float, Field(ge=-360, le=360)]
Lever = Annotated[float, Field(ge=-5, le=5)]


class Airframe(Section):
    mass_kg: float = Field(gt=0, le=500)
    max_thrust_n: float = Field(gt=0, le=20_000)
    drag_coefficient: float = Field(ge=0, le=10)
    drag_area_m2: float = Field(ge=0, le=20)
    radius_m: float = Field(default=0.35, gt=0, le=5)
    air_density_kgm3: float = Field(default=1.225, gt=0, le=2)

    @model_validator(mode="after")
    def _can_hover(self) -> Self:
        if self.max_thrust_n <= self.weight_n:
            raise BadKeyError(
                f"{self.max_thrust_n:g} N cannot hover {self.mass_kg:g} kg, which weighs {self.weight_n:.1f} N; "
                "give the thrust of all motors together, in newtons",
                "max_thrust_n",
            )
        return self

    @property
    def weight_n(self) -> float:
        return self.mass_kg * GRAVITY_MPS2

    @property
    def drag_kgm(self) -> float:
        """The paper's K_d."""
        return 0.5 * self.air_density_kgm3 * self.drag_coefficient * self.drag_area_m2

    def planar_force_n(self, max_tilt_deg: float) -> float:
        """The paper's f_planar, capped by the tilt limit."""
        spare_n = math.sqrt(self.max_thrust_n**2 - self.weight_n**2)
        return min(spare_n, self.weight_n * math.tan(math.radians(max_tilt_deg)))


class Limits(Section):
    clearance_m: float = Field(gt=0, le=20)
    max_speed_mps: float = Field(default=2.0, ge=0.1, le=20)
    min_turn_radius_m: float = Field(default=1.0, gt=0, le=100)
    max_wind_mps: float = Field(default=3.0, ge=0, le=40)
    max_obstacle_speed_mps: float = Field(default=1.5, ge=0, le=20)
    max_tilt_deg: float = Field(default=35.0, ge=5, le=80)
    max_jerk_mps3: float = Field(default=8.0, ge=0.5, le=100)
    max_climb_mps: float = Field(default=1.0, ge=0.1, le=5)


class Lidar(Section):
    range_m: float = Field(gt=0, le=60)
    rate_hz: float = Field(default=10.0, ge=0.5, le=50)
    stabilised: bool = False
    port: str = "/dev/rplidar"
    model: str | None = None
    baud: int | None = Field(default=None, ge=9600, le=4_000_000)
    mode: str | None = Field(default=None, min_length=1, max_length=40)  # the device's own name for a scan mode
    delay_s: float = Field(default=0.0, ge=0, le=0.3)  # how old a scan from another program is when it arrives
    yaw_deg: Bearing = 0.0  # of the sensor's zero, clockwise from the nose
    inverted: bool = False
    offset_m: tuple[Lever, Lever, Lever] = (0.0, 0.0, 0.0)  # forward, right, down
    masked_deg: tuple[tuple[Bearing, Bearing], ...] = Field(default=(), max_length=32)  # [from, to], as yaw_deg

    @field_validator("model")
    @classmethod
    def _is_supported(cls, model: str | None) -> str | None:
        return None if model is None else find_model(model).name

    @property
    def is_serial(self) -> bool:
        return self.model is None or find_model(self.model).is_serial

    @property
    def masked_share(self) -> float:
        """Of the whole turn. Sectors that overlap count once."""
        tenths = {
            tenth % 3600
            for from_deg, to_deg in self.masked_deg
            for tenth in range(round(10 * from_deg), round(10 * (from_deg + (to_deg - from_deg) % 360)))
        }
        return len(tenths) / 3600

    @model_validator(mode="after")
    def _suits_its_model(self) -> Self:
        family = find_model(self.model).family if self.model else None
        if family is Family.MAVLINK:
            try:
                parse_url(self.port)
            except ValueError as error:
                raise BadKeyError(str(error), "port") from None
        if family is Family.SOCKET and not (self.port.startswith("/") and not self.port.startswith("/dev/")):
            raise BadKeyError("give the socket's whole path, such as /var/lib/companion/scans.sock", "port")
        for key in ("delay_s",) if self.is_serial else ("baud", "mode"):
            if getattr(self, key):
                raise BadKeyError(f"it has no effect on {self.model or 'a lidar on a serial port'}; remove it", key)
        return self

    @model_validator(mode="after")
    def _masks_have_width(self) -> Self:
        for index, (from_deg, to_deg) in enumerate(self.masked_deg):
            if not 0 < abs(to_deg - from_deg) < 360:
                raise BadKeyError("a sector must be wider than 0 and narrower than 360 degrees", "masked_deg", index)
        return self


def check_vehicle(airframe: Airframe, limits: Limits, lidar: Lidar) -> None:
    """Raises BadKeyError where the three sections contradict each other."""
    if limits.clearance_m < airframe.radius_m:
        raise BadKeyError(
            f"{limits.clearance_m:g} m is less than airframe.radius_m, {airframe.radius_m:g} m; "
            "the clearance counts from the vehicle's centre, so raise it",
            "limits",
            "clearance_m",
        )
    if lidar.range_m <= limits.clearance_m:
        raise BadKeyError(
            f"{lidar.range_m:g} m does not reach beyond limits.clearance_m, {limits.clearance_m:g} m, so an obstacle "
            "is too close before it is seen; raise the range or lower the clearance",
            "lidar",
            "range_m",
        )


class Planner(Section):
    name: PlannerName = "guarded"
    margin_m: float = Field(default=0.1, ge=0, le=5)  # added to the clearance, with the measured tracking error
    goal_tolerance_m: float = Field(default=0.25, ge=0.1, le=5)
    fast_obstacle_share: float = Field(default=0.7, gt=0, lt=1)  # the paper's K_o
    vertical_separation_m: float = Field(default=4.0, ge=1, le=100)  # peers further above or below are no obstacle

"""The values of `lidar.model`."""

from dataclasses import dataclass
from enum import StrEnum


class Family(StrEnum):
    RPLIDAR = "RPLIDAR"
    LDROBOT = "LDROBOT"
    SOCKET = "socket"
    MAVLINK = "MAVLink"


class Motor(StrEnum):
    DTR = "DTR"  # runs while the serial port's DTR line is clear
    PWM = "PWM"  # a duty cycle, through the adapter board
    RPM = "RPM"  # a speed command
    AUTOMATIC = "automatic"  # needs no command


@dataclass(frozen=True)
class Model:
    name: str
    family: Family
    dark_range_m: float  # a cautious range to plan with: dark targets and sunlight cut the advertised one
    baud: int = 0
    motor: Motor = Motor.AUTOMATIC
    rate_hz: float = 10.0  # as delivered
    model_byte: int = 0  # as an RPLIDAR reports it
    samples_per_s: float = 0.0  # of a device that cannot be asked

    @property
    def is_serial(self) -> bool:
        return self.baud > 0


MODELS = {
    model.name: model
    for model in (
        Model("A1", Family.RPLIDAR, 6.0, 115_200, Motor.DTR, rate_hz=5.5, model_byte=0x18),
        Model("A2M8", Family.RPLIDAR, 8.0, 115_200, Motor.PWM, model_byte=0x28),
        Model("A2M12", Family.RPLIDAR, 8.0, 256_000, Motor.PWM, model_byte=0x2C),
        Model("A3", Family.RPLIDAR, 10.0, 256_000, Motor.PWM, model_byte=0x31),
        Model("C1", Family.RPLIDAR, 6.0, 460_800, model_byte=0x41),
        Model("S1", Family.RPLIDAR, 10.0, 256_000, Motor.RPM, model_byte=0x61),
        Model("S2", Family.RPLIDAR, 10.0, 1_000_000, Motor.RPM, model_byte=0x71),
        Model("S3", Family.RPLIDAR, 12.0, 1_000_000, Motor.RPM, model_byte=0x81),
        Model("LD06", Family.LDROBOT, 6.0, 230_400, samples_per_s=4500.0),
        Model("LD19", Family.LDROBOT, 6.0, 230_400, samples_per_s=4500.0),
        Model("STL-27L", Family.LDROBOT, 8.0, 921_600, samples_per_s=21_600.0),
        Model("socket", Family.SOCKET, 8.0),
        Model("mavlink", Family.MAVLINK, 8.0),
    )
}
UDEV_PORTS = {Family.RPLIDAR: "/dev/rplidar", Family.LDROBOT: "/dev/ldlidar"}


def bauds_of(family: Family) -> list[int]:
    return sorted({model.baud for model in MODELS.values() if model.family is family})


def find_model(name: str) -> Model:
    """The model called `name`, in any case, or as its label has it (`A1M8`). Raises ValueError listing the models."""
    wanted = name.strip().upper().replace("-", "")
    for model in MODELS.values():
        known = model.name.upper().replace("-", "")
        if wanted == known or (model.family is Family.RPLIDAR and wanted.startswith(f"{known}M")):
            return model
    raise ValueError(f"there is no lidar model {name[:40]!r}; choose one of {', '.join(MODELS)}")

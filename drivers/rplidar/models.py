"""The supported models, and what the model byte of a device says about it."""

from dataclasses import dataclass
from enum import StrEnum


class Motor(StrEnum):
    DTR = "DTR"  # runs while the serial port's DTR line is clear
    PWM = "PWM"  # a duty cycle, through the adapter board
    RPM = "RPM"  # a speed command
    AUTOMATIC = "automatic"  # starts and stops with the scan


@dataclass(frozen=True)
class Model:
    name: str
    model_byte: int
    baud: int
    motor: Motor
    rate_hz: float  # as delivered
    dark_range_m: float  # a cautious range to plan with: dark targets and sunlight cut the advertised one


MODELS = {
    model.name: model
    for model in (
        Model("A1", 0x18, 115_200, Motor.DTR, 5.5, 6.0),
        Model("A2M8", 0x28, 115_200, Motor.PWM, 10.0, 8.0),
        Model("A2M12", 0x2C, 256_000, Motor.PWM, 10.0, 8.0),
        Model("A3", 0x31, 256_000, Motor.PWM, 10.0, 10.0),
        Model("C1", 0x41, 460_800, Motor.AUTOMATIC, 10.0, 6.0),
        Model("S1", 0x61, 256_000, Motor.RPM, 10.0, 10.0),
        Model("S2", 0x71, 1_000_000, Motor.RPM, 10.0, 10.0),
        Model("S3", 0x81, 1_000_000, Motor.RPM, 10.0, 12.0),
    )
}
BAUDS = tuple(sorted({model.baud for model in MODELS.values()}))

# The high half of the model byte counts up through the series: A from 1, C from 4, S from 6, others from 9.
FIRST_C, FIRST_S, FIRST_OTHER = 4, 6, 9


def find_model(name: str) -> Model:
    """The model called `name`, in any case, or as its label has it (`A1M8`). Raises ValueError listing the models."""
    wanted = name.strip().upper()
    for model in MODELS.values():
        if wanted == model.name or wanted.startswith(f"{model.name}M"):
            return model
    raise ValueError(f"there is no lidar model {name[:40]!r}; choose one of {', '.join(MODELS)}")


def model_name(model_byte: int) -> str:
    """The name on the device's label, such as `A2M12`."""
    series, variant = divmod(model_byte, 16)
    if not 0 < series < FIRST_OTHER:
        return f"unknown model 0x{model_byte:02X}"
    letter, first = ("S", FIRST_S) if series >= FIRST_S else ("C", FIRST_C) if series >= FIRST_C else ("A", 1)
    return f"{letter}{series - first + 1}M{variant}"


def motor_of(model_byte: int) -> Motor:
    """How the series drives its motor. An A2 or A3 needs an adapter board that can make the PWM."""
    series = model_byte >> 4
    if series >= FIRST_C:
        return Motor.RPM if series >= FIRST_S else Motor.AUTOMATIC
    return Motor.PWM if series >= 2 else Motor.DTR

"""What the model byte of a device says about it."""

# Its high half counts up through the series: A from 1, C from 4, S from 6, others from 9.
FIRST_WITH_PWM, FIRST_C, FIRST_S, FIRST_OTHER = 2, 4, 6, 9


def model_name(model_byte: int) -> str:
    """The name on the device's label, such as `A2M12`."""
    series, variant = divmod(model_byte, 16)
    if not 0 < series < FIRST_OTHER:
        return f"unknown model 0x{model_byte:02X}"
    letter, first = ("S", FIRST_S) if series >= FIRST_S else ("C", FIRST_C) if series >= FIRST_C else ("A", 1)
    return f"{letter}{series - first + 1}M{variant}"

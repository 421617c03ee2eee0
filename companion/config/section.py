"""What every part of a configuration or scenario file has in common."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


class BadKeyError(ValueError):
    """Raised by a check across keys, to blame the key at `path` below the section that is being checked."""

    def __init__(self, text: str, *path: str | int) -> None:
        super().__init__(text)
        self.path = path


class Section(BaseModel):
    """Immutable, and strict about unknown keys and numbers that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _skip_empty_headings(cls, data: Any) -> Any:
        """A section or list whose lines are all commented out reads as null, and means its default."""
        if not isinstance(data, dict) or None not in data.values():
            return data
        optional = {key for key, field in cls.model_fields.items() if isinstance(field.default, Section | tuple | dict)}
        return {key: value for key, value in data.items() if value is not None or key not in optional}

"""The keys that name a series in a case file."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

Cell = str | bool | int | float | date


def _as_name(value: object) -> object:
    """Let `column = 2024` stand for the column of that name."""
    return str(value) if type(value) is int else value


Name = Annotated[str, BeforeValidator(_as_name), Field(min_length=1)]
Factor = Annotated[float, Field(allow_inf_nan=False, strict=True)]


class SeriesSpec(BaseModel):
    """One column of a table file, and how to read it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    file: Annotated[str, Field(min_length=1)]
    column: Name
    time: Name | tuple[Name, ...] | Literal[False] | None = None
    timezone: str | None = None
    stamp: Literal["start", "end"] | None = None
    sheet: Name | None = None
    where: dict[str, Cell | tuple[Cell, ...]] = Field(default_factory=dict)
    rows: Annotated[int, Field(gt=0, strict=True)] | None = None
    scale: Factor = 1.0
    capacity: Annotated[Factor, Field(gt=0)] = 1.0
    clip: bool = False
    missing: tuple[str | float, ...] | None = None
    decimal: Literal[".", ","] | None = None
    dayfirst: bool | None = None
    encoding: str | None = None

    @field_validator("missing", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return value if value is None or isinstance(value, list | tuple) else (value,)

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, value: float) -> float:
        if value == 0:
            raise ValueError("scale is 0; it must be a number other than 0")
        return value

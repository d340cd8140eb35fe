"""The keys that name a series in a case file."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, field_validator

Cell = str | bool | int | float | date


def _as_name(value: object) -> object:
    """Let `column = 2024` stand for the column of that name."""
    return str(value) if type(value) is int else value


def portable(file: str) -> str:
    """Let a path that was written on Windows be found anywhere."""
    return file.replace("\\", "/")


def _files(given: object) -> str | tuple[str, ...]:
    names = given if isinstance(given, list | tuple) else [given]
    if not names or not all(isinstance(name, str) and name for name in names):
        raise ValueError(f"{given!r:.60} is not a file's name, a pattern or a list of them")
    files = tuple(portable(str(name)) for name in names)
    return files[0] if isinstance(given, str) else files


def _as_tuple(value: object) -> object:
    return value if value is None or isinstance(value, list | tuple) else (value,)


Count = Annotated[int, Field(gt=0, strict=True)]
Name = Annotated[str, BeforeValidator(_as_name), Field(min_length=1)]
Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]


class SeriesSpec(BaseModel):
    """One column of one or more table files, and how to read it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    file: Annotated[str | tuple[str, ...], PlainValidator(_files)]
    column: Name | None = None
    time: Name | tuple[Name, ...] | Literal[False] | None = None
    timezone: str | None = None
    stamp: Literal["start", "middle", "end"] | None = None
    year: Annotated[bool, Field(strict=True)] | None = None
    sheet: Name | None = None
    table: Annotated[tuple[Count, ...] | None, BeforeValidator(_as_tuple)] = None
    where: dict[str, Cell | tuple[Cell, ...]] = Field(default_factory=dict)
    rows: Count | None = None
    scale: Number = 1.0
    capacity: Annotated[Number, Field(gt=0)] = 1.0
    clip: bool = False
    missing: Annotated[tuple[str | float, ...] | None, BeforeValidator(_as_tuple)] = None
    decimal: Literal[".", ","] | None = None
    dayfirst: bool | None = None
    encoding: str | None = None

    @property
    def files(self) -> tuple[str, ...]:
        return (self.file,) if isinstance(self.file, str) else self.file

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, value: float) -> float:
        if value == 0:
            raise ValueError("scale is 0; it must be a number other than 0")
        return value

"""Numbers and users' text, as they are shown to a reader."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeGuard

from .printable import printable
from .schema import plain

_DIGITS = 7
_LONGEST_PARAMETER = 40
_MOST_PARAMETERS = 12


class Rough(float):
    """A number of which two or three digits are worth reading, such as a gap."""


def rough(value: float | None) -> Rough | None:
    """Mark a number to be shown to few digits."""
    return None if value is None else Rough(value)


def is_number(value: object) -> TypeGuard[float]:
    """Say whether `value` is a finite number, and not a truth value."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def shown(cell: Any) -> str:
    """Return one cell of a table as text."""
    value = plain(cell)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return printable(str(value))
    if value == 0:
        return "0"
    if isinstance(cell, Rough):
        return f"{value:.1e}" if not 0.1 <= abs(value) < 1000 else f"{value:.3g}"
    return f"{value:.0f}" if 10**_DIGITS <= abs(value) < 1e12 else f"{value:.{_DIGITS}g}"


def shortened(text: str, longest: int) -> str:
    """Return at most `longest` characters of `text`."""
    return text if len(text) <= longest else text[: longest - 3] + "..."


def assignments(parameters: Mapping[str, Any]) -> str:
    """Return the parameters that are short enough to read, as "name=value, ..."."""
    values = {name: plain(value) for name, value in parameters.items()}
    texts = {name: shown(value) for name, value in values.items() if value is not None}
    listed = [
        f"{name}={text}"
        for name, text in texts.items()
        if len(text) <= _LONGEST_PARAMETER and not _is_description(text)
    ]
    return ", ".join(listed[:_MOST_PARAMETERS] + ["..."] * (len(listed) > _MOST_PARAMETERS))


def _is_description(text: str) -> bool:
    return text.startswith("<") and text.endswith(">")

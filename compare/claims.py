"""Read what a study's `claim` returns."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..core.errors import InputError, suggestion
from .results import LIMITS, Claimed

#: The key under which a claim names its regime, and a recourse its operating case.
REGIME = "regime"
_KEYS = ("first_stage", "objective", *LIMITS, "duals", REGIME)


def read_claim(given: Any, is_game: bool = False) -> Claimed:
    """Return the claim, or say what is wrong with its form."""
    if not isinstance(given, Mapping):
        raise InputError(f"claim returned {given!r}; expected a mapping with 'first_stage'")
    for key in given:
        if key not in _KEYS:
            raise InputError(f"the claim has the key '{key}'. {suggestion(key, _KEYS)}")
    if all(given.get(key) is None for key in _KEYS if key != REGIME):
        raise InputError("the claim gives no 'first_stage', 'objective', bound on it, or 'duals'")
    payoffs = None
    if is_game and (stated := given.get("objective")) is not None:
        if not isinstance(stated, Mapping):
            raise InputError(
                f"the claim's objective is {stated!r}; in a game, give {{player: value}}"
            )
        payoffs = {name: _number(name, value) for name, value in flattened("objective", stated)}
        given = {**given, "objective": None}
    parts: dict[str, Any] = {
        key: _number(key, given[key])
        for key in ("objective", *LIMITS)
        if given.get(key) is not None
    }
    for key in ("first_stage", "duals"):
        pairs = flattened(f"the claim's {key}", {} if given.get(key) is None else given[key])
        parts[key] = {name: _number(name, value) for name, value in pairs}
    return Claimed(**parts, payoffs=payoffs)


def flattened(what: str, given: Any) -> Iterator[tuple[str, Any]]:
    """Yield flat names and values; {"x": {1: a}} stands for {"x[1]": a}."""
    if not isinstance(given, Mapping):
        raise InputError(f"{what} is {given!r}; expected a mapping from variable names to values")
    for name, value in given.items():
        if not isinstance(value, Mapping):
            yield str(name), value
            continue
        for index, member in value.items():
            parts = index if isinstance(index, tuple) else (index,)
            yield f"{name}[{','.join(map(str, parts))}]", member


def _number(name: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, str) or np.iscomplexobj(value) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"the claim gives {name} = {value!r}; expected a finite number")
    return number

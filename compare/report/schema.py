"""Results as JSON, schema 1, and back."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from functools import cache
from numbers import Integral, Real
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from ...core.errors import InputError
from ..results import Case, Record, Table

if TYPE_CHECKING:
    from pydantic import TypeAdapter

SCHEMA = 1
#: A parameter with more items than this is described, not listed.
MOST_ITEMS = 1000
_DEEPEST = 6
_NESTED = ("cases", "counterexample", "contrast")
_Kind = TypeVar("_Kind", bound=Record)

# The keys that a command writes even when they are empty. Any other is written when it is set.
_JUDGED = {"scenarios", "regime", "verdict", "reason", "claim", "solver", "gaps", "tie", "partial"}
_JUDGED |= {"rtol_reached", "unchecked", "completed", "basis"}
_CASE_KEYS = {
    "check": _JUDGED,
    "sweep": _JUDGED,
    "hunt": _JUDGED,
    "cross": {"verdict", "basis", "reason", "solver", "solvers"},
    "solve": {"scenarios", "solver"},
    "plan": {"regime", "claim"},
    "value": {"scenarios", "value"},
    "derive": {"verdict", "reason", "regimes"},
}
_RESULT_KEYS = {
    "cross": {"verdict", "basis", "reason"},
    "check": {"verdict", "basis", "reason"},
    "sweep": {"verdict", "basis", "reason", "varied", "borders"},
    "derive": {"verdict", "basis", "reason"},
    "hunt": {"verdict", "basis", "reason", "tried", "counterexample", "contrast"},
}


def to_json(document: Mapping[str, Any]) -> str:
    """Return a document of plain values as JSON text, in ASCII so that no terminal can harm it."""
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def to_dict(result: Record) -> dict[str, Any]:
    """Return a result as plain values that JSON can hold."""
    always = {"inputs", "reproduce", "versions", *_RESULT_KEYS.get(result.command, ())}
    document = {"schema": SCHEMA, **_filled(result, always)}
    document["cases"] = [case_to_dict(case, result.command) for case in result.cases]
    for key in _NESTED[1:]:
        if (case := getattr(result, key)) is not None:
            document[key] = case_to_dict(case, result.command)
    return document


def case_to_dict(case: Case, command: str = "check") -> dict[str, Any]:
    """Return one case with the keys that `command` writes."""
    return _filled(case, _CASE_KEYS[command])


def from_dict(kind: type[_Kind], document: Mapping[str, Any]) -> _Kind:
    """Return the result that `to_dict` wrote. Keys that this release lacks are passed over."""
    from pydantic import ValidationError

    schema = document.get("schema") if isinstance(document, Mapping) else None
    if schema != SCHEMA:
        raise InputError(f"the result has schema {schema!r}; this release reads schema {SCHEMA}")
    adapter = _adapter(cast(type, kind))
    try:
        result: _Kind = adapter.validate_python(_as_fields({"versions": {}, **document}))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the top"
        raise InputError(f"this is not a result: at {place}, {first['msg'].lower()}") from None
    return result


def plain(value: Any, depth: int = 0) -> Any:
    """Return any parameter as JSON can hold it. What JSON cannot hold is described in text."""
    if isinstance(value, Enum):
        return plain(value.value, depth)
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str | PurePath):
        return str(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    if not isinstance(value, Mapping | list | tuple | range | Set | np.ndarray):
        return _describe(value)
    size = value.size if isinstance(value, np.ndarray) else len(value)
    if size > MOST_ITEMS or depth >= _DEEPEST:
        return f"<{size} values>"
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    items = [plain(item, depth + 1) for item in value]
    return sorted(items, key=str) if isinstance(value, Set) else items


def _describe(value: Any) -> str:
    """Name an object without its address, which would differ from run to run."""
    family = getattr(getattr(value, "dist", None), "name", None)
    if isinstance(family, str) and hasattr(value, "kwds"):  # frozen, from scipy.stats
        given = [f"{plain(item)}" for item in value.args]
        given += [f"{name}={plain(item)}" for name, item in value.kwds.items()]
        return f"{family}({', '.join(given)})"
    if type(value).__module__ in ("datetime", "decimal") or isinstance(value, complex):
        return str(value)
    return f"<{getattr(value, '__name__', type(value).__name__)}>"


def _filled(record: Case | Record, always: Set[str]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for field in fields(record):
        value = getattr(record, field.name)
        if not field.metadata.get("stored", True):
            continue
        if field.name not in always and field.default is not MISSING and value == field.default:
            continue
        if field.name == "parameters":
            document[field.name] = {str(name): plain(item) for name, item in value.items()}
        elif field.name == "tables":
            document[field.name] = _keyed(value)
        else:
            document[field.name] = None if field.name in _NESTED else _whole(value)
    return document


def _whole(value: Any) -> Any:
    """Convert findings, which unlike parameters are never shortened."""
    if is_dataclass(value):
        return {field.name: _whole(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _whole(item) for key, item in value.items()}
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return [_whole(item) for item in value]
    return plain(value)


def _keyed(tables: Iterable[Table]) -> dict[str, Any]:
    keyed: dict[str, Any] = {}
    for table in tables:
        content = _whole(table)
        key = content.pop("name")
        while key in keyed:
            key += "_"
        keyed[key] = content
    return keyed


@cache
def _adapter(kind: type) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter

    return TypeAdapter(kind)


def _as_fields(record: Any) -> Any:
    """Undo what writing did: tables go back in a list, and a missing number is NaN again."""
    if not isinstance(record, Mapping):
        return record
    found = dict(record)
    if isinstance(tables := found.get("tables"), Mapping):
        found["tables"] = [
            {**table, "name": name} if isinstance(table, Mapping) else table
            for name, table in tables.items()
        ]
    for key in ("cases", "gaps"):
        if isinstance(found.get(key), Sequence):
            found[key] = [_as_fields(item) for item in found[key]]
    for key in found.keys() & {"counterexample", "contrast", "claim", "solver"}:
        found[key] = _as_fields(found[key])
    if isinstance(decisions := found.get("first_stage"), Mapping):
        found["first_stage"] = {n: math.nan if v is None else v for n, v in decisions.items()}
    return found | {key: math.nan for key in ("scale", "total") if found.get(key, 0) is None}

"""Takes a stranger's JSON apart, and refuses whatever has not the expected form."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from flint import fmpq

from .limits import MOST_DIGITS, MalformedError, spend

_FRACTION = re.compile(r"(-?[0-9]+)/([0-9]*[1-9][0-9]*)")
_DECIMAL = re.compile(r"(-?[0-9]+)(?:\.([0-9]+))?(?:[eE]([-+]?[0-9]{1,4}))?")


def expect(holds: object, what: str, given: Any) -> None:
    """Refuse data that is not `what` was expected."""
    if not holds:
        shown = f"a {type(given).__name__}" if isinstance(given, list | dict) else f"{given!a:.40}"
        raise MalformedError(f"expected {what}, but found {shown}")


def number(given: Any) -> fmpq:
    """Read a decimal or a fraction, exactly: 0.1 is one tenth. A float is its shortest decimal."""
    spend(2)
    written = repr(given) if type(given) in (int, float) else given
    expect(isinstance(written, str) and len(written) <= MOST_DIGITS, "a number", given)
    if parts := _DECIMAL.fullmatch(written):
        whole, decimals, exponent = parts.groups("")
        expect(abs(int(exponent or 0)) <= MOST_DIGITS, "a number of ordinary size", given)
        return int(whole + decimals) * fmpq(10) ** (int(exponent or 0) - len(decimals))
    parts = _FRACTION.fullmatch(written)
    expect(parts, "a number", given)
    assert parts is not None
    return fmpq(int(parts[1]), int(parts[2]))


def index(given: Any, count: int) -> int:
    """Read a place among so many."""
    expect(type(given) is int and 0 <= given < count, f"an index below {count}", given)
    return int(given)


def text(given: Any) -> str:
    """Read a string."""
    expect(isinstance(given, str) and len(given) <= MOST_DIGITS, "a short string", given)
    return str(given)


def items(given: Any, count: int | None = None) -> list[Any]:
    """Read a list, perhaps of a known length."""
    expect(isinstance(given, list), "a list", given)
    expect(count in (None, len(given)), f"a list of {count} items", len(given))
    spend(1 + len(given) // 16)
    return list(given)


def numbers(given: Any, count: int | None = None) -> list[fmpq]:
    """Read a list of numbers."""
    return [number(each) for each in items(given, count)]


def indexed(given: Any, count: int, values: int = 1) -> list[list[Any]]:
    """Read lists that each hold an index, in ascending order, and so many values. Null is none."""
    entries, last = (
        [items(entry, 1 + values) for entry in items([] if given is None else given)],
        -1,
    )
    for place, *_ in entries:
        expect(index(place, count) > last, "ascending indices", place)
        last = place
    return entries


def tagged(given: Any, lengths: Mapping[str, int | None]) -> tuple[str, list[Any]]:
    """Read a list that starts with a word, which says how many items follow."""
    word, *rest = items(given) or [None]
    expect(isinstance(word, str) and word in lengths, f"one of {', '.join(lengths)}", word)
    return word, items(rest, lengths[word])


def mapping(given: Any) -> dict[str, Any]:
    """Read an object with any keys. Null is an empty one."""
    expect(given is None or isinstance(given, dict), "an object", given)
    return dict(given or {})


def fields(given: Any, known: Collection[str]) -> dict[str, Any]:
    """Read an object, with null for each key that it lacks. No key may pass unread."""
    for name in (found := mapping(given)):
        expect(name in known, f"one of the keys {', '.join(known)}", name)
    return dict.fromkeys(known) | found

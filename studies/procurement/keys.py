"""Read a case file's keys, and word what is wrong with them."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...core.errors import InputError
from ...inputs.text import MEGABYTE, decode, read_bytes
from ...inputs.toml_text import KeyPath, line_of
from .schema import CaseKeys

MOST_BYTES = 10 * MEGABYTE
_STEP = r"""\.?(\w+)|\[('(?:[^'\\]|\\.)*'|"[^"]*")\]|\[(\d{1,9})\]"""
_HINTS = {
    r"[“”‘’]": "Use straight quotes.",
    r'"[^"]*\\': "Write paths with / in place of \\.",
    r"=\s*-?\d+,\d": "Write decimals with a point.",
    r"=\s*-?\.\d": "Write a 0 before the decimal point.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"^\s*\[source\]": "Start each source with [[source]].",
    r"=\s*[^\W\d]": "Put text in quotes.",
}


def read_keys(path: Path) -> tuple[CaseKeys, str, list[str]]:
    """Return a case file's checked keys, its text, and a note if its encoding was guessed."""
    text, encoding = decode(read_bytes(path, limit=MOST_BYTES), str(path))
    guess = f"{path.name} was read as {encoding}. If names look wrong, save it as UTF-8."
    notes = [] if encoding.startswith("utf") else [guess]
    try:
        given = _parse(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = int(place[1]) if place else None
        hint = next((h for sign, h in _HINTS.items() if re.search(sign, _line(text, line))), "")
        message = f"{path} is not valid TOML: {error}. {hint}".strip()
        raise InputError(message + _excerpt(text, line)) from None
    try:
        return CaseKeys.model_validate(given), text, notes
    except ValidationError as error:
        raise located(path, text, _in_words(error.errors()[0], given)) from None


def located(path: Path, text: str, message: str) -> InputError:
    """Return the error for a case file, with the line of the key that `message` begins with."""
    line = line_of(text, _steps(message, _parse(text)))
    return InputError(f"{path}{f', line {line}' if line else ''}: {message}{_excerpt(text, line)}")


def _steps(message: str, given: Any) -> KeyPath:
    """Undo `_key`, and go on to the key that the rest of the message is about, if it is there."""
    key = re.match(rf"\[*(?:{_STEP})*", message)
    steps: list[str | int] = []
    for name, label, number in re.findall(_STEP, key[0] if key else ""):
        step = int(number) - 1 if number else name
        if label and isinstance(given, list):
            names = [str(one.get("name")) if isinstance(one, dict) else "" for one in given]
            step = next(
                (i for i, own in enumerate(names) if label in (repr(own), repr(own[:40]))), 0
            )
        try:
            given = given[step]
        except (LookupError, TypeError):
            break
        steps.append(step)
    about = re.search(r"(?:no key|no (column)) '(\w*)|: (?!there)(\w+) (?:is|')", message)
    inner = about and (about[1] or about[2] or about[3])
    return (*steps, inner) if inner and isinstance(given, dict) else tuple(steps)


def _line(text: str, line: int | None) -> str:
    return text.split("\n")[line - 1].strip()[:200] if line else ""


def _excerpt(text: str, line: int | None) -> str:
    return f"\n  {line} | {_line(text, line)}" if _line(text, line) else ""


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Text copied from a web page is often spaced with no-break spaces.
        return tomllib.loads(text.replace("\u00a0", " "))


def _in_words(error: Mapping[str, Any], given: Any) -> str:
    key, kind = _key(error["loc"], given, missing=error["type"] == "missing"), error["type"]
    if kind == "missing":
        return f"{key} is missing."
    if kind == "value_error":
        cause = str(error["ctx"]["error"])
        return f"{key}{': ' if key else ''}{cause}{'' if cause[-1] in '.?' else '.'}"
    if kind == "too_long":
        sizes = error["ctx"]
        return f"{key} has too many entries; the limit is {sizes['max_length']:,}. Merge some."
    rule = "it must be a table of keys" if kind == "model_type" else error["msg"]
    shown = repr(error["input"])
    return (
        f"{key} is {shown[:60]}{'...' * (len(shown) > 60)}; "
        f"{re.sub(r'^[A-Z][a-z]+ should', 'it must', rule).replace(' after validation', '')}."
    )


def _key(location: tuple[str | int, ...], given: Any, *, missing: bool) -> str:
    """Follow `location` through the file, which drops the steps that pydantic adds for unions."""
    key = ""
    for step in location:
        if isinstance(step, int) and isinstance(given, list):
            given = given[step]
            name = given.get("name") if isinstance(given, dict) else None
            key += f"[{name[:40]!r}]" if isinstance(name, str) else f"[{step + 1}]"
        elif isinstance(given, dict) and step in given:
            key, given = f"{key}.{step}", given[step]
    return f"{key}.{location[-1]}".lstrip(".") if missing else key.lstrip(".")

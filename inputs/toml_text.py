"""Find the line on which a TOML file sets a key, and write keys as TOML."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

#: The names and list positions that lead to a value.
KeyPath = tuple[str | int, ...]

_MARKS = re.compile(
    r'"""(?:[^\\]|\\.)*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:[^"\\\n]|\\.)*"|\'[^\'\n]*\'|#[^\n]*|[\[\]{}\n]',
    re.DOTALL,
)
_KEY = re.compile(r"""\s*(\[*)((?:"[^"]*"|'[^']*'|[^\]="'#])+)[\]=]""")


def line_of(text: str, path: KeyPath) -> int | None:
    """Return the first line of a valid file that sets as much of `path` as any does."""
    best, longest = None, 0
    for line, own in _keys(text):
        pairs = enumerate(zip(own, path, strict=False))
        shared = next((i for i, (a, b) in pairs if a != b), min(len(own), len(path)))
        if shared > longest:
            best, longest = line, shared
    return best


def _keys(text: str) -> Iterator[tuple[int, KeyPath]]:
    table: KeyPath = ()
    listed = Counter[KeyPath]()
    for line, statement in _statements(text):
        if not (found := _KEY.match(statement)):
            continue
        path: KeyPath = () if found[1] else table
        *names, last = _names(found[2])
        for name in names:
            path = (*path, name)
            path += (listed[path] - 1,) if listed[path] else ()
        path = (*path, last)
        if found[1] == "[[":
            listed[path] += 1
            path += (listed[path] - 1,)
        table = path if found[1] else table
        yield line, path


def _names(dotted: str) -> list[str]:
    parts = re.findall(r""""[^"]*"|'[^']*'|[^\s."']+""", dotted)
    return [part.strip("\"'") for part in parts] or [""]


def _statements(text: str) -> Iterator[tuple[int, str]]:
    depth, start, line = 0, 0, 1
    for mark in _MARKS.finditer(text + "\n"):
        depth += (mark[0] in ("[", "{")) - (mark[0] in ("]", "}"))
        if mark[0] == "\n" and not depth:
            yield line, text[start : mark.start()][:1000]
            line += text.count("\n", start, mark.end())
            start = mark.end()


def to_value(text: str) -> Any:
    """Read what stands to the right of an equals sign; text needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def written(value: Any) -> str:
    """Return a value as TOML, on one line and with nothing that does not print."""
    if isinstance(value, Mapping):
        keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else written(key) for key in value)
        pairs = (f"{key} = {written(one)}" for key, one in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, date):
        return value.isoformat()
    text = json.dumps(value, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else escaped(letter) for letter in text)


def escaped(letter: str) -> str:
    return f"\\u{ord(letter):04x}" if ord(letter) < 2**16 else f"\\U{ord(letter):08x}"

"""Find the matrices in a MATPOWER file, which is a MATLAB program, without running it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..core.errors import InputError

# Stands for the end of a continued line: blank to the parser, but counted in line numbers.
_CONTINUED = "\v"
_NOISE = re.compile(
    r"""(?P<text> (?<![\w\])}.'])'(?:[^'\n]|'')*+' | "[^"\n]*+" )
    | [%#].*
    | (?P<dots> \.\.\..*\n? )""",
    re.VERBOSE,
)
_PUNCTUATION = re.compile(r"[\[\]{}();,\n]")
_FUNCTION = re.compile(r"function\b\s*(?:\[?\s*(\w+)\s*\]?\s*=)?")
_ASSIGNMENT = re.compile(r"(\w+(?:\.\w+)*)\s*=(?!=)\s*")
_HARMLESS = re.compile(r"define_constants|clear( all)?|clc|\[[\w\s,~]*\]\s*=\s*idx_\w+")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|inf)", re.I | re.ASCII)


@dataclass(frozen=True)
class Row:
    """One row of a matrix. A cell is read as a number only when it is needed."""

    place: str
    cells: list[str]

    def number(self, column: int, name: str, *, infinite: bool = False) -> float:
        """Return the cell in `column`, counted from 1 as in MATPOWER's manual."""
        if column > len(self.cells):
            raise self.error(f"{name} is column {column}, but there are only {len(self.cells)}")
        cell = self.cells[column - 1]
        top, slash, bottom = cell.partition("/")
        value = _as_float(top) / (_as_float(bottom) or math.nan) if slash else _as_float(top)
        if math.isnan(value) or (math.isinf(value) and not infinite):
            raise self.error(f"{name} is {cell[:40]!r}; it must be a finite number")
        return value

    def whole(self, column: int, name: str) -> int:
        """Return a cell that must be a whole number, 0 or more."""
        value = self.number(column, name)
        if value % 1 or value < 0:
            raise self.error(f"{name} is {value:g}; it must be a whole number, 0 or more")
        return int(value)

    def error(self, cause: str) -> InputError:
        """Return an error that names this row."""
        return InputError(f"{self.place}: {cause}.")


@dataclass(frozen=True)
class Field:
    """The text assigned to one field of the case, and the line where it starts."""

    file: str
    line: int
    name: str
    text: str

    @property
    def is_empty(self) -> bool:
        """Whether the value is an empty matrix or cell array."""
        return not self.text.strip("[]{}; \t\n\v") or bool(re.match(r"zeros\(\s*0\s*,", self.text))

    def rows(self, *, ragged: bool = False) -> list[Row]:
        """Return the rows of a matrix written out in numbers. A lone number is one row."""
        if self.is_empty:
            return []
        body = self.text[1:-1] if self.text[0] + self.text[-1] == "[]" else self.text
        if re.search(r"[\[\]{}':]|[-+*/^]\s|\s[*/^]", body):
            raise self.error("is computed; write it out as a matrix of plain numbers")
        if "." not in body and re.search(r"\d[ \t]+-?\d+,\d+[ \t]+-?\d", body):
            raise self.error("seems to have decimal commas; MATLAB needs decimal points")
        rows: list[Row] = []
        line = self.line
        for text in body.split("\n"):
            for part in text.split(";"):
                if cells := part.replace(",", " ").split():
                    rows.append(
                        Row(f"{self.file}, line {line}, {self.name} row {len(rows) + 1}", cells)
                    )
            line += 1 + text.count(_CONTINUED)
        for row in () if ragged else rows:
            if len(row.cells) != len(rows[0].cells):
                raise row.error(
                    f"it has {len(row.cells)} columns, but row 1 has {len(rows[0].cells)}"
                )
        return rows

    def error(self, cause: str) -> InputError:
        """Return an error that names this field."""
        return InputError(f"{self.file}, line {self.line}: mpc.{self.name} {cause}.")


def read_fields(text: str, file: str) -> dict[str, Field]:
    """Return the case's fields by name. Refuse any statement that might alter them."""
    fields: dict[str, Field] = {}
    prefix, started = "mpc.", False
    for line, statement in _statements(_without_noise(text), file):
        header, assignment = _FUNCTION.match(statement), _ASSIGNMENT.match(statement)
        if statement in ("return", "end", "endfunction") or (header and started):
            break
        started = True
        if header:
            # Version 1 returns its matrices one by one, and not as fields.
            prefix = f"{header[1]}." if header[1] else "" if "," in statement else prefix
        elif assignment and assignment[1].startswith(prefix):
            name = assignment[1].removeprefix(prefix)
            line += _line_ends(assignment[0])
            fields[name] = Field(file, line, name, statement[assignment.end() :])
        elif not _is_harmless(statement, prefix):
            shown = " ".join(statement[:60].split())
            raise InputError(
                f"{file}, line {line}: {shown!r} is not plain MATPOWER data, and code is not run. "
                "If it is MATLAB code, load the case in MATPOWER and write it out with savecase."
            )
    return fields


def _is_harmless(statement: str, prefix: str) -> bool:
    if assignment := _ASSIGNMENT.match(statement):
        return f"{assignment[1]}." != prefix or statement.endswith(("struct()", "struct", "[]"))
    return bool(_HARMLESS.fullmatch(statement))


def _without_noise(text: str) -> str:
    """Drop comments, empty the strings and join continued lines."""
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return _NOISE.sub(
        lambda found: "''" if found["text"] else _CONTINUED if found["dots"] else "",
        "\n".join(lines),
    )


def _statements(code: str, file: str) -> Iterator[tuple[int, str]]:
    depth, start, line = 0, 0, 1
    for mark in _PUNCTUATION.finditer(code + "\n"):
        depth += (mark[0] in "[{(") - (mark[0] in "]})")
        if depth < 0:
            break
        if depth == 0 and mark[0] in ";,\n":
            if statement := code[start : mark.start()].strip():
                yield line, statement
            line += _line_ends(code[start : mark.end()])
            start = mark.end()
    if depth:
        raise InputError(f"{file}, line {line}: the brackets of this statement do not match.")


def _line_ends(text: str) -> int:
    return text.count("\n") + text.count(_CONTINUED)


def _as_float(text: str) -> float:
    return float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else math.nan

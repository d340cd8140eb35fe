"""Split a MATPOWER file into statements, and its matrices into rows."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError

# Stands for the end of a continued line: blank to the parser, but counted in line numbers.
_CONTINUED = "\v"
_NOISE = re.compile(
    r"""(?P<text> (?<![\w\])}.'])'(?:[^'\n]|'')*+' | "[^"\n]*+" )
    | [%#].*
    | (?P<dots> \.\.\..*\n? )""",
    re.VERBOSE,
)
_PUNCTUATION = re.compile(r"[\[\]{}();,\n]")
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
        value = _cell_value(cell)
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


@dataclass(frozen=True, eq=False)
class Field:
    """The text assigned to one field of the case, and the line where it starts."""

    file: str
    line: int
    name: str
    text: str
    #: Its value, once a formula has given or needed it.
    numbers: Floats | None = None
    #: Why its formula could not be worked out.
    unread: str | None = None

    @property
    def is_written_out(self) -> bool:
        """Whether the text is a matrix in brackets or one number, and no formula."""
        if self.text[:1] + self.text[-1:] == "[]" and self.text.count("[") == 1:
            return len(self.text) > 200 or not re.search(r":|\b(?![Ii]nf|NaN)[A-Za-z]", self.text)
        return self.is_empty or bool(_NUMBER.fullmatch(self.text))

    def in_numbers(self) -> "Field":
        """Return the field with `numbers`. NaN fills short rows and stands for any other text."""
        rows = self.rows(ragged=self.name == "gencost")
        numbers = np.full((len(rows), max((len(row.cells) for row in rows), default=0)), np.nan)
        for own, row in zip(numbers, rows, strict=True):
            own[: len(row.cells)] = list(map(_cell_value, row.cells))
        return replace(self, numbers=numbers)

    @property
    def is_empty(self) -> bool:
        """Whether the value is an empty matrix or cell array."""
        return not self.text.strip("[]{}; \t\n\v") or bool(re.match(r"zeros\(\s*0\s*,", self.text))

    def rows(self, *, ragged: bool = False) -> list[Row]:
        """Return the rows of the matrix. A lone number is one row."""
        if self.numbers is None:
            return self._written_rows(ragged)
        places = (
            [row.place for row in self._written_rows(True)]
            if self.is_written_out
            else [self._place(self.line, number + 1) for number in range(len(self.numbers))]
        )
        cells = (list(map(repr, row)) for row in self.numbers.tolist())
        return list(map(Row, places, cells))

    def _place(self, line: int, row: int) -> str:
        return f"{self.file}, line {line}, {self.name} row {row}"

    def _written_rows(self, ragged: bool) -> list[Row]:
        if self.is_empty:
            return []
        body = self.text[1:-1] if self.text[0] + self.text[-1] == "[]" else self.text
        computed = self.unread and body == self.text
        if computed or re.search(r"[\[\]{}':]|[-+*/^]\s|\s[*/^]", body):
            why = f", and {self.unread}" if computed else ""
            raise self.error(f"is computed{why}; write it out as a matrix of plain numbers")
        if "." not in body and re.search(r"\d[ \t]+-?\d+,\d+[ \t]+-?\d", body):
            raise self.error("seems to have decimal commas; MATLAB needs decimal points")
        rows: list[Row] = []
        line = self.line
        for text in body.split("\n"):
            for part in text.split(";"):
                if cells := part.replace(",", " ").split():
                    rows.append(Row(self._place(line, len(rows) + 1), cells))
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


def _without_noise(text: str) -> str:
    """Drop comments, empty the strings and join continued lines."""
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return _NOISE.sub(_in_place_of, "\n".join(lines))


def _in_place_of(noise: re.Match[str]) -> str:
    if text := noise["text"]:
        return f"'{text[1:-1]}'" if text[1:-1].isdecimal() else "''"  # digits state the version
    return _CONTINUED if noise["dots"] else ""


def statements(text: str, file: str) -> Iterator[tuple[int, str]]:
    """Yield each statement with the number of its first line."""
    code = _without_noise(text)
    depth, start, line = 0, 0, 1
    for mark in _PUNCTUATION.finditer(code + "\n"):
        depth += (mark[0] in "[{(") - (mark[0] in "]})")
        if depth < 0:
            break
        if depth == 0 and mark[0] in ";,\n":
            if statement := code[start : mark.start()].strip():
                yield line, statement
            line += line_ends(code[start : mark.end()])
            start = mark.end()
    if depth:
        raise InputError(f"{file}, line {line}: the brackets of this statement do not match.")


def line_ends(text: str) -> int:
    return text.count("\n") + text.count(_CONTINUED)


def _cell_value(cell: str) -> float:
    top, slash, bottom = cell.partition("/")
    return _as_float(top) / (_as_float(bottom) or math.nan) if slash else _as_float(top)


def _as_float(text: str) -> float:
    return float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else math.nan

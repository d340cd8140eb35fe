"""Read MPS, free or fixed.

Solvers' own readers pass over what they do not understand, and give no line numbers. This one
refuses it. A file is read as free, with names that hold no spaces, and failing that by the card's
fixed fields.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from typing import TypeVar

from .matrix import OBJECTIVE, Matrix, OrderedSet
from .source import LineError, Source, quoted

Read = TypeVar("Read")
Card = tuple[bool, list[str]]

_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_GAPS = ((3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 72))
_SENSES = {"MIN": 1, "MINIMIZE": 1, "MINIMISE": 1, "MAX": -1, "MAXIMIZE": -1, "MAXIMISE": -1}
_WITH_VALUE, _WITHOUT_VALUE = ("UP", "LO", "FX", "LI", "UI", "SC"), ("FR", "MI", "PL", "BV")
_QUADRATIC = ("QUADOBJ", "QSECTION", "QMATRIX", "QCMATRIX")


def cards(source: Source, is_fixed: bool) -> Iterator[Card]:
    """Yield the words of each line up to ENDATA, and whether it starts in the first column."""
    # Some files are shifted to the right as a whole.
    margin = len(source.lines[0]) - len(source.lines[0].lstrip()) if source.lines[0].strip() else 0
    for source.at, line in enumerate(source.lines, 1):  # noqa: B020
        if margin and line[:margin].isspace():
            line = line[margin:]
        if not (words := line.split()) or line[0] == "*":
            continue
        is_head = not line[0].isspace()
        if len(words) == 1 and words[0].upper() == "ENDATA":
            return _require_end(source)
        if is_fixed and not is_head and "'MARKER'" not in words:
            if any(line[start:end].strip() for start, end in _GAPS):
                raise source.error("this line does not keep to the fields of fixed MPS.")
            words = [word for start, end in _FIELDS if (word := line[start:end].strip())] or words
        yield is_head, words
    raise source.error("the file ends here with no ENDATA, so it may be cut off.")


def free_or_fixed(read: Callable[[bool], Read]) -> Read:
    """Return the reading that works, or raise the error of the one that gets further."""
    try:
        return read(False)
    except LineError as free:
        try:
            return read(True)
        except LineError as fixed:
            raise (fixed if fixed.line > free.line else free) from None


def read_mps(source: Source) -> Matrix:
    """Return the model of an MPS file."""
    return read_core(source).matrix


def read_core(source: Source) -> "Core":
    """Return the model, with what the other files of SMPS refer to."""
    return free_or_fixed(lambda is_fixed: Core(source, is_fixed))


class Core:
    """One reading of a file."""

    def __init__(self, source: Source, is_fixed: bool) -> None:
        self.source, self.matrix = source, Matrix()
        self.rows: dict[str, int] = {}
        self.sides: dict[int, float] = {}
        #: The name of the one set of values in each of RHS, RANGES and BOUNDS.
        self.set_names: dict[str, str] = {}
        self._kinds, self._objective = ["N"], ""
        self._ranges: dict[int, float] = {}
        self._limits: tuple[dict[int, float], dict[int, float]] = {}, {}
        self._squares: dict[int, tuple[str, int, dict[tuple[int, int], float]]] = {}
        self._section, self._row, self._has_sense = "", OBJECTIVE, False
        self._last, self._is_integer, self._seen = "", False, set[int]()
        readers = {
            **{"ROWS": self._add_row, "COLUMNS": self._entries, "BOUNDS": self._bound},
            **{"RHS": self._side, "RANGES": self._side, "SOS": self._member},
            **{"OBJSENSE": self._sense, "OBJNAME": self._name_objective, "NAME": self._stray},
            **dict.fromkeys(_QUADRATIC, self._product),
        }
        read: Callable[[list[str]], None] = self._stray
        for is_head, words in cards(source, is_fixed):
            if is_head and words[0].upper() in readers and not self._is_data(words):
                self._begin(words[0].upper(), words[1:])
                read = readers[self._section]
            elif is_head and len(words) == 1 and self._section not in ("OBJSENSE", "OBJNAME"):
                raise source.error(f"the section {quoted(words[0])} is not supported.")
            else:
                read(words)
        self._finish()

    def row(self, name: str) -> int:
        """Return a row's index."""
        if name not in self.rows:
            raise self.source.unknown("row", name, self.rows)
        return self.rows[name]

    def column(self, name: str) -> int:
        """Return a column's index."""
        if name not in self.matrix.columns:
            raise self.source.unknown("column", name, self.matrix.columns)
        return self.matrix.columns[name]

    def _is_data(self, words: list[str]) -> bool:
        """Free MPS need not indent, and its set of right-hand sides is often called RHS."""
        return len(words) > 2 and bool(self._section)

    def _begin(self, section: str, rest: list[str]) -> None:
        self._section = section
        if section in _QUADRATIC:
            self._row = self.row(rest[0]) if rest else OBJECTIVE
            if (section == "QCMATRIX") == (self._row == OBJECTIVE):
                raise self.source.error("a constraint's products go in QCMATRIX, and only those.")
            if self._row in self._squares:
                raise self.source.error("this row has a quadratic section already.")
            self._squares[self._row] = section, self.source.at, {}
        elif rest and section == "OBJSENSE":
            self._sense(rest)
        elif rest and section == "OBJNAME":
            self._name_objective(rest)
        elif rest and section in ("ROWS", "COLUMNS", "SOS"):
            self._stray(rest)

    def _stray(self, words: list[str]) -> None:
        raise self.source.error(f"{quoted(words[0])} is not expected here in an MPS file.")

    def _sense(self, words: list[str]) -> None:
        if len(words) != 1 or words[0].upper() not in _SENSES:
            raise self.source.error(f"the sense is {quoted(' '.join(words))}; expected MIN or MAX.")
        self.matrix.sense, self._has_sense = _SENSES[words[0].upper()], True

    def _name_objective(self, words: list[str]) -> None:
        if self.rows or len(words) != 1:
            raise self.source.error("OBJNAME takes one name, and comes before ROWS.")
        self._objective = words[0]

    def _add_row(self, words: list[str]) -> None:
        if len(words) != 2 or (kind := words[0].upper()) not in ("N", "L", "G", "E"):
            raise self.source.error("expected N, L, G or E, and a row's name.")
        if (name := words[1]) in self.rows:
            raise self.source.error(f"there is a row {quoted(name)} already.")
        if kind == "N" and self._objective in ("", name):
            self._objective = self.matrix.rows[OBJECTIVE] = name
            self.rows[name] = OBJECTIVE
        else:
            self.rows[name] = self.matrix.add_row(name, -math.inf, math.inf)
            self._kinds.append(kind)

    def _entries(self, words: list[str]) -> None:
        matrix, count = self.matrix, len(words)
        if count > 3 and words[3][0] == "$" and words[3] not in self.rows:  # a comment
            count = 3
        if count != 3 and count != 5:
            raise self.source.error("expected a column, and one or two rows with a number each.")
        if words[1] == "'MARKER'":
            if words[2:] != ["'INTEND'" if self._is_integer else "'INTORG'"]:
                raise self.source.error(f"the marker {words[2]} is out of turn, or not supported.")
            self._is_integer, self._last = not self._is_integer, ""
            return
        if words[0] != self._last:
            if words[0] in matrix.columns:
                raise self.source.error(f"the entries of {quoted(words[0])} are not together.")
            self._last, self._seen = words[0], set()
            column = matrix.column(words[0])
            matrix.integer.update([column] * self._is_integer)
        for k in (1, 3) if count == 5 else (1,):
            row = self.rows.get(words[k]) or self.row(words[k])
            if row in self._seen:
                raise self.source.error(f"this column has an entry in {quoted(words[k])} already.")
            self._seen.add(row)
            matrix.entry_rows.append(row)
            matrix.entry_columns.append(len(matrix.lower) - 1)
            matrix.entry_values.append(self.source.number(words[k + 1]))

    def _in_one_set(self, name: str) -> None:
        if self.set_names.setdefault(self._section, name) != name:
            raise self.source.error(f"a second set of {self._section} is not supported.")

    def _side(self, words: list[str]) -> None:
        if not 2 <= len(words) <= 5:
            raise self.source.error("expected one or two rows, with a number each.")
        if len(words) % 2:
            self._in_one_set(words.pop(0))
        values = self.sides if self._section == "RHS" else self._ranges
        for name, word in zip(words[::2], words[1::2], strict=True):
            row = self.row(name)
            is_exact = row == OBJECTIVE or self._kinds[row] == "E"
            value = (self.source.number if is_exact else self.source.limit)(word)
            if values.setdefault(row, value) != value:
                raise self.source.error(f"{quoted(name)} has two values in {self._section}.")

    def _bound(self, words: list[str]) -> None:
        kind, rest, (lower, upper) = words[0].upper(), words[1:], self._limits
        if kind not in _WITH_VALUE + _WITHOUT_VALUE:
            raise self.source.error(f"the kind of bound {quoted(kind)} is not supported.")
        is_bare = kind in _WITHOUT_VALUE and len(rest) == 2 and rest[1] in self.matrix.columns
        if len(rest) == 3 or is_bare:
            self._in_one_set(rest.pop(0))
        if not (1 if kind in _WITHOUT_VALUE else 2) <= len(rest) <= 2:
            raise self.source.error("expected a kind of bound, a set, a column and a number.")
        column, value = self.column(rest[0]), self.source.limit(rest[1]) if rest[1:] else 0.0
        low = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0.0}
        high = dict.fromkeys(("UP", "UI", "FX", "SC"), value) | {"BV": 1.0}
        high |= {"FR": math.inf, "PL": math.inf}
        for limits, given, never in ((lower, low, math.inf), (upper, high, -math.inf)):
            if kind not in given:
                continue
            if given[kind] == never:
                raise self.source.error(f"no value of {quoted(rest[0])} can meet this bound.")
            # Some solvers keep the first of two, and some the last.
            if limits.setdefault(column, given[kind]) != given[kind]:
                raise self.source.error(f"{quoted(rest[0])} has another bound on this side.")
        self.matrix.integer.update([column] * (kind in ("LI", "UI", "BV")))
        self.matrix.semi.update([column] * (kind == "SC"))

    def _product(self, words: list[str]) -> None:
        if len(words) != 3:
            raise self.source.error("expected two columns and a number.")
        section, _, entries = self._squares[self._row]
        pair = self.column(words[0]), self.column(words[1])
        if pair in entries or (pair[::-1] in entries and not section.endswith("MATRIX")):
            raise self.source.error(f"this product is in {section} twice.")
        entries[pair] = self.source.number(words[2])

    def _member(self, words: list[str]) -> None:
        sets, columns = self.matrix.sets, self.matrix.columns
        # A column may be called S1, and so may a set whose name leads each of its lines.
        is_own = not words[:-2] or (bool(sets) and words[:-2] == [sets[-1].name])
        is_member = len(words) > 1 and words[-2] in columns and is_own
        if words[0] in ("S1", "S2") and not is_member:
            name = [word for word in words[1:] if word != "SOS"] or [f"sos{len(sets) + 1}"]
            sets.append(OrderedSet(name[0], int(words[0][1])))
            return
        if words[-1] not in columns and ":" in words[-1]:
            words = [*words[:-1], *words[-1].rsplit(":", 1)]
        if not sets or len(words) < 2 or words[:-2] not in ([], [sets[-1].name]):
            raise self.source.error("expected S1 or S2, or else a column and its weight.")
        add_member(self.source, sets[-1], self.column(words[-2]), self.source.number(words[-1]))

    def _finish(self) -> None:
        matrix, source, (lower, upper) = self.matrix, self.source, self._limits
        if self._objective and self._objective not in self.rows:
            raise source.error(f"OBJNAME is {quoted(self._objective)}, which is no row of type N.")
        if not matrix.columns:
            raise source.error("the model has no columns.")
        matrix.constant = 0.0 - self.sides.get(OBJECTIVE, 0.0)
        for row, kind in enumerate(self._kinds):
            if kind != "N":
                low, high = _row_limits(kind, self.sides.get(row, 0.0), self._ranges.get(row))
                if not (low < math.inf and high > -math.inf):
                    raise source.error(f"no value can meet the row {quoted(matrix.rows[row])}.")
                matrix.row_lower[row], matrix.row_upper[row] = low, high
        negative = [k for k, value in upper.items() if value < 0 and k not in lower]
        binary = sorted(matrix.integer - lower.keys() - upper.keys())
        for column, value in (lower | dict.fromkeys(negative, -math.inf)).items():
            matrix.lower[column] = value
        for column, value in (upper | dict.fromkeys(binary, 1.0)).items():
            matrix.upper[column] = value
        for row, (section, source.at, entries) in self._squares.items():
            self._add_products(row, section, entries)
        self._note(negative, "A negative upper bound with no lower one leaves a column free below")
        self._note(binary, "An integer column with no bounds is binary")
        if matrix.constant:
            matrix.notes.append(
                f"The objective has the constant {matrix.constant:.12g}, which is minus its "
                "right-hand side. Some solvers and tables leave it out, or change its sign."
            )
        if not self._has_sense and source.text.startswith("*SENSE:Max"):
            matrix.sense = -1
            matrix.notes.append("It is maximised, as PuLP's comment says. Solvers pass over that.")

    def _add_products(self, row: int, section: str, entries: dict[tuple[int, int], float]) -> None:
        """The objective has ½ x'Qx and a constraint x'Qx. A MATRIX lists both triangles."""
        is_full = section.endswith("MATRIX")
        for (one, other), value in entries.items():
            if section == "QMATRIX" and entries.get((other, one)) != value:
                raise self.source.error("this QMATRIX is not symmetric. One triangle is a QUADOBJ.")
            is_halved = row == OBJECTIVE and (is_full or one == other)
            self.matrix.add_product(row, one, other, value / 2 if is_halved else value)

    def _note(self, columns: list[int], rule: str) -> None:
        if columns:
            first = list(self.matrix.columns)[columns[0]]
            more = f" and {len(columns) - 1:,} more" * (len(columns) > 1)
            self.matrix.notes.append(f"{rule}, as is {first}{more}. Not every solver reads it so.")


def add_member(source: Source, ordered: OrderedSet, column: int, weight: float) -> None:
    """Add a column to a set, whose order must be beyond doubt."""
    if column in ordered.weights or (ordered.level == 2 and weight in ordered.weights.values()):
        raise source.error(f"the set {quoted(ordered.name)} has this column or weight already.")
    ordered.weights[column] = weight


def _row_limits(kind: str, side: float, width: float | None) -> tuple[float, float]:
    if width is None:
        return -math.inf if kind == "L" else side, math.inf if kind == "G" else side
    is_below = kind == "L" or (kind == "E" and width < 0)
    other = math.nan
    with suppress(ArithmeticError):  # In decimals, so that 0.1 + 0.2 is the 0.3 that is meant.
        other = float(Decimal(repr(side)) + Decimal(repr(abs(width))) * (-1 if is_below else 1))
    return (other, side) if is_below else (side, other)


def _require_end(source: Source) -> None:
    """Some programs put a quadratic section after ENDATA, which must not be lost."""
    for number, line in enumerate(source.lines[source.at :], source.at + 1):
        if line.strip() and line[0] != "*":
            source.at = number
            raise source.error("more follows ENDATA, which is not supported.")

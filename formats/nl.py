"""Read AMPL's NL format, in its text form (Gay, "Writing .nl Files", SAND2005-7907P).

The names are those of the `.col` and `.row` files beside it, and otherwise x1, x2, ... and c1, ...
"""

import math
from pathlib import Path

from ..core.errors import InputError
from .matrix import OBJECTIVE, Formula, Matrix
from .source import Source, beside, quoted

_UNARY = {13: "floor", 14: "ceil", 15: "abs", 16: "neg", 37: "tanh", 38: "tan", 39: "sqrt"}
_UNARY |= {40: "sinh", 41: "sin", 42: "log10", 43: "log", 44: "exp", 45: "cosh", 46: "cos"}
_UNARY |= {47: "atanh", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos"}
_BINARY = {0: "add", 1: "sub", 2: "mul", 3: "truediv", 5: "pow"}
_BINARY |= {22: "lt", 23: "le", 24: "eq", 28: "ge", 29: "gt"}
#: By number, each operation's name and count of arguments; None where the next line has that.
_OPERATIONS: dict[int, tuple[str, int | None]] = {
    **{code: (name, 1) for code, name in _UNARY.items()},
    **{code: (name, 2) for code, name in _BINARY.items()},
    **{11: ("min", None), 12: ("max", None), 54: ("sum", None), 35: ("if", 3)},
}
_REFUSED = {"F": "imported functions", "L": "logical constraints"}
#: What follows reads formulas by recursion.
DEEPEST = 150


def read_nl(source: Source) -> Matrix:
    """Return the model of an NL file."""
    return _Reader(source).matrix


def name_files(path: Path) -> list[Path]:
    """Return the files of names that stand beside an NL file."""
    return [file for suffix in (".col", ".row") if (file := beside(path, suffix))]


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self.matrix = source, Matrix()
        source.at = 0
        self._depths: dict[int, int] = {}
        self._seen: set[tuple[str, int]] = set()
        self._header()
        while source.at < len(source.lines):
            if words := self._words(0):
                self._segment(words[0][0], [word for word in (words[0][1:], *words[1:]) if word])
        self._require_whole()

    def _words(self, least: int) -> list[str]:
        source = self._source
        if source.at >= len(source.lines):
            raise source.error("the file ends here, so it may be cut off.")
        source.at += 1
        words = source.lines[source.at - 1].partition("#")[0].split()
        if len(words) < least:
            raise source.error(f"expected at least {least} values on this line.")
        return words

    def _counts(self, least: int) -> list[int]:
        return [self._source.count(word) for word in self._words(least)]

    def _header(self) -> None:
        source, matrix = self._source, self.matrix
        if not self._words(1)[0].startswith("g"):
            raise source.error("an NL file in text begins with g.")
        columns, rows, self._objectives = self._counts(3)[:3]
        if not columns or columns + rows > len(source.lines):
            raise source.error("these counts do not fit the file, so it may be cut off.")
        if self._objectives > 1:
            raise source.error("several objectives are not supported.")
        self._counts(2), self._counts(2)
        in_rows, in_objective, in_both = self._counts(3)[:3]
        self._counts(2)
        binary, integer, *nonlinear = self._counts(5)[:5]
        # Each class of variables has its integers last.
        ends = in_both, in_rows, max(in_rows, in_objective), columns
        for end, count in zip(ends, [*nonlinear, binary + integer], strict=True):
            if not count <= end <= columns:
                raise source.error("there are more integer variables than variables.")
            matrix.integer.update(range(end - count, end))
        self._binary = range(columns - integer - binary, columns - integer)
        self._entries = sum(self._counts(2)[:2])
        self._counts(2), self._counts(3)
        for name in self._names(".col", "x", columns, 0):
            matrix.column(name)
        for name in self._names(".row", "c", rows, self._objectives):
            matrix.add_row(name, -math.inf, math.inf)

    def _names(self, suffix: str, letter: str, count: int, more: int) -> list[str]:
        if (path := beside(self._source.path, suffix)) is None:
            return [f"{letter}{k + 1}" for k in range(count)]
        names = [name for line in Source(path).lines if (name := line.strip())]
        if len(names) not in (count, count + more) or len(set(names[:count])) < count:
            raise InputError(f"{path} does not hold the {count:,} distinct names of the NL file.")
        return names[:count]

    def _segment(self, letter: str, words: list[str]) -> None:
        source, matrix = self._source, self.matrix
        needed = {"C": 1, "O": 2, "V": 2, "J": 2, "G": 2, "S": 3, "x": 1, "d": 1, "k": 1}
        if letter in _REFUSED:
            raise source.error(f"{_REFUSED[letter]} are not supported.")
        if letter not in (*needed, "r", "b") or len(words) < needed.get(letter, 0):
            raise source.error("expected the start of a segment of an NL file.")
        index = source.count(words[0]) if letter in needed else 0
        if letter in "COJG":
            source.count(words[0], len(matrix.rows) - 1 if letter in "CJ" else self._objectives)
        if letter != "S" and (letter, index) in self._seen:
            raise source.error("this segment is in the file twice.")
        self._seen.add((letter, index))
        row = index + 1 if letter in "CJ" else OBJECTIVE
        if letter in "CO":
            if letter == "O":
                matrix.sense = 1 - 2 * source.count(words[1], 2)
            formula = self._formula()[0]
            if letter == "O" and formula[0][0] == "number":
                matrix.constant = formula[0][1]
            elif formula != [("number", 0)]:
                matrix.formulas[row] = formula
        elif letter in "JG":
            matrix.add_entries(row, self._pairs(source.count(words[1])))
        elif letter == "V":
            self._define(index, source.count(words[1]))
        elif letter == "x":
            matrix.starts = self._pairs(index)
        elif letter == "r":
            for k in range(1, len(matrix.rows)):
                matrix.row_lower[k], matrix.row_upper[k] = self._limits()
        elif letter == "b":
            for k in range(len(matrix.columns)):
                matrix.lower[k], matrix.upper[k] = self._limits()
        elif letter == "S" and words[2] in ("sos", "sosno", "sosref", "ref"):
            raise source.error("ordered sets are not supported in NL files; use MPS or LP.")
        else:
            for _ in range(source.count(words[1]) if letter == "S" else index):
                source.limit(self._words(1)[-1])

    def _pairs(self, count: int, more: int = 0) -> dict[int, float]:
        source, found = self._source, dict[int, float]()
        for _ in range(count):
            words = self._words(2)
            if (column := source.count(words[0], len(self.matrix.columns) + more)) in found:
                raise source.error("this variable is in the segment twice.")
            found[column] = source.number(words[1])
        return found

    def _define(self, index: int, count: int) -> None:
        if index < len(self.matrix.columns):
            raise self._source.error("a defined variable has the number of an ordinary one.")
        formula: Formula = [("sum", count + 1)]
        for column, value in self._pairs(count).items():
            formula += [("mul", 2), ("number", value), ("variable", column)]
        own, depth = self._formula()
        self.matrix.defined[index], self._depths[index] = formula + own, depth + 1

    def _limits(self) -> tuple[float, float]:
        kind, *words = self._words(1)
        if kind == "5":
            raise self._source.error("complementarity is not supported.")
        if len(words) != {"0": 2, "1": 1, "2": 1, "3": 0, "4": 1}.get(kind):
            raise self._source.error("expected a kind of limit, from 0 to 4, and its numbers.")
        values = [self._source.limit(word) for word in words]
        lower = values[0] if kind in "024" else -math.inf
        upper = values[-1] if kind in "014" else math.inf
        if lower == math.inf or upper == -math.inf:
            raise self._source.error("no value can meet this limit.")
        return lower, upper

    def _formula(self) -> tuple[Formula, int]:
        """Return the next formula, and how deeply it is nested."""
        source, formula, wanted, deepest = self._source, Formula(), [1], 0
        while wanted:
            word, depth = self._words(1)[0], len(wanted)
            wanted[-1] -= 1
            if word[0] in "nls":
                formula.append(("number", source.number(word[1:])))
            elif word[0] == "v":
                index = source.count(word[1:])
                if index >= len(self.matrix.columns) and index not in self._depths:
                    raise source.error(f"there is no variable {word} yet.")
                formula.append(("variable", index))
                depth += self._depths.get(index, 0)
            elif word[0] == "o" and source.count(word[1:]) in _OPERATIONS:
                name, count = _OPERATIONS[int(word[1:])]
                wanted.append(count or self._counts(1)[0])
                if not wanted[-1]:
                    raise source.error("an operation needs at least one argument.")
                formula.append((name, wanted[-1]))
            else:
                raise source.error(f"the operation {quoted(word)} is not supported.")
            if (deepest := max(deepest, depth)) > DEEPEST:
                raise source.error(f"a formula is nested more than the limit of {DEEPEST} deep.")
            while wanted and not wanted[-1]:
                wanted.pop()
        return formula, deepest

    def _require_whole(self) -> None:
        """The format has no mark at its end, so the header's counts stand in for one."""
        matrix, rows = self.matrix, len(self.matrix.rows) - 1
        needed = {("b", 0), *[("r", 0)] * bool(rows), *[("O", 0)] * self._objectives}
        needed |= {("C", row) for row in range(rows)}
        is_whole = needed <= self._seen and len(matrix.entry_values) == self._entries
        if not (is_whole and self._source.text.endswith("\n")):
            raise self._source.error("the file ends here, short of what its header counts.")
        for column in self._binary:
            matrix.lower[column] = max(matrix.lower[column], 0.0)
            matrix.upper[column] = min(matrix.upper[column], 1.0)

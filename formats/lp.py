"""Read the LP format of CPLEX, as Gurobi, HiGHS, SCIP, GLPK, Pyomo and PuLP also write it."""

import math
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from .matrix import OBJECTIVE, Matrix, OrderedSet
from .mps import add_member
from .source import LineError, Source, quoted

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?!\.))"
    r"|(?P<relation><=|=<|>=|=>|==|[<>=])|(?P<mark>->|::|[-+*^:\[\]/])"
    r"|(?P<name>(?![0-9]|\.[0-9])(?:[^\s+\-*^<>=:\[\]]|\[[^\s\[\]]*\])+)|(?P<other>\S)"
)
#: Each heading, with the pattern of its spellings.
_HEADINGS = {
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject\s+to|such\s+that|s\.t\.|st\.?",
    "unsupported": r"lazy\s+constraints|user\s+cuts|general\s+constraints|pwl(?:obj)?|scenario",
    "bounds": r"bounds?",
    "general": r"gen(?:erals?)?|integers?",
    "binary": r"bin(?:ary|aries)?",
    "semi": r"semi-continuous|semis?",
    "sos": r"sos",
    "end": r"end",
}
HEADING = re.compile(
    r"\s*(?:" + "|".join(f"(?P<{k}>{v})" for k, v in _HEADINGS.items()) + r")(?=\s|$)(?!\s*[:<>=])",
    re.IGNORECASE,
)
_INFINITIES = ("inf", "infinity")


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def read_lp(source: Source) -> Matrix:
    """Return the model of an LP file."""
    return _Reader(source).matrix


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self.matrix = source, Matrix()
        self._stream = self._tokens()
        self._ahead: list[_Token] = []
        self._ahead += list(islice(self._stream, 3))
        self._binary: set[int] = set()
        self._labels: dict[str, int] = {}
        if (first := self._take()).text not in ("minimize", "maximize") or first.kind != "heading":
            raise source.error("expected Minimize or Maximize. lp_solve's format is not supported.")
        self.matrix.sense = 1 if first.text == "minimize" else -1
        self.matrix.rows[OBJECTIVE] = self._label() or "objective"
        self.matrix.constant = self._terms(OBJECTIVE)
        readers: dict[str, Callable[[], object]] = {
            "rows": self._row,
            "bounds": self._bound,
            "general": lambda: self.matrix.integer.add(self._column()),
            "binary": lambda: self._binary.add(self._column()),
            "semi": lambda: self.matrix.semi.add(self._column()),
            "sos": self._set,
        }
        while (heading := self._expect("heading", "+ or -, or a heading")) != "end":
            if heading not in readers:
                line = source.lines[source.at - 1].strip()
                raise source.error(f"the section {quoted(line)} is not supported here.")
            while self._ahead[0].kind != "heading":
                readers[heading]()
        if self._ahead[0].kind != "nothing":
            self._take()
            raise source.error("more follows End.")
        self._finish()

    def _tokens(self) -> Iterator[_Token]:
        is_comment = has_begun = False
        for number, whole in enumerate(self._source.lines, 1):
            line, _, comment = whole.partition("\\")
            if is_comment:
                line, is_comment = whole.partition("*\\")[2], "*\\" not in whole
            elif comment.startswith("*"):  # a block only if it is closed, as \* and *\
                following = self._source.lines[number : number + 50]
                closing = next((each for each in following if "\\" in each), "")
                is_comment = "*\\" not in comment and closing.partition("\\")[0].endswith("*")
                line += " " + comment.partition("*\\")[2].partition("\\")[0]
            found = HEADING.match(line)
            if found and (not has_begun or self._is_heading(found, line)):
                yield _Token("heading", found.lastgroup or "", number)
                line, has_begun = line[found.end() :], True
            for match in _TOKEN.finditer(line):
                kind = match.lastgroup or ""
                yield _Token(match[0] if kind == "mark" else kind, match[0], number)
        while True:
            yield _Token("nothing", "", len(self._source.lines))

    def _is_heading(self, found: re.Match[str], line: str) -> bool:
        """A variable may be called gen or bin. On an indented line, that is what the word means."""
        rest = line[found.end() :].strip()
        if rest[:1] in ("+", "-") and found.lastgroup not in ("rows", "bounds"):
            return False
        word = found[0].strip()
        is_known = word in self.matrix.columns or any(
            token[:2] == ("name", word) for token in self._ahead
        )
        return not (is_known and (line[0].isspace() or rest))

    def _take(self) -> _Token:
        token = self._ahead.pop(0)
        self._ahead.append(next(self._stream))
        self._source.at = token.line
        return token

    def _skip(self, kind: str) -> bool:
        return self._ahead[0].kind == kind and bool(self._take())

    def _expect(self, kind: str, what: str) -> str:
        if (token := self._take()).kind != kind:
            raise self._unexpected(token, what)
        return token.text

    def _unexpected(self, token: _Token, what: str) -> LineError:
        if token.kind == "nothing":
            return self._source.error("the file ends here with no End, so it may be cut off.")
        if token.kind == "->":
            return self._source.error("indicator constraints are not supported.")
        found = "a heading" if token.kind == "heading" else quoted(token.text)
        return self._source.error(f"{found} stands where {what} is expected.")

    def _label(self) -> str | None:
        if self._ahead[0].kind not in ("name", "number") or self._ahead[1].kind != ":":
            return None
        return (self._take().text, self._take())[0]

    def _column(self) -> int:
        return self.matrix.column(self._expect("name", "a variable"))

    def _sign(self) -> int:
        sign = 1
        while self._ahead[0].kind in ("+", "-"):
            sign *= -1 if self._take().kind == "-" else 1
        return sign

    def _is_value(self, place: int = 0) -> bool:
        token = self._ahead[place]
        return token.kind == "number" or token.text.lower() in _INFINITIES

    def _value(self) -> float:
        sign = self._sign()
        if not self._is_value():
            raise self._unexpected(self._take(), "a number")
        return sign * self._source.limit(self._take().text)

    def _each_sign(self) -> Iterator[int]:
        """Yield the sign of each term of a sum. Only the first may go without one."""
        if self._ahead[0].kind in ("name", "number", "["):
            yield 1
        while self._ahead[0].kind in ("+", "-"):
            yield self._sign()

    def _factor(self) -> float | None:
        return self._source.number(self._take().text) if self._ahead[0].kind == "number" else None

    def _terms(self, row: int) -> float:
        """Add a sum to a row, and return its constant."""
        entries: dict[int, float] = {}
        constant = 0.0
        for sign in self._each_sign():
            if self._skip("["):
                self._products(row, sign)
            elif (factor := self._factor()) is not None and self._ahead[0].kind != "name":
                constant += sign * factor
            else:
                column, value = self._column(), sign * (1.0 if factor is None else factor)
                entries[column] = entries.get(column, 0.0) + value
        self.matrix.add_entries(row, entries)
        return constant

    def _products(self, row: int, sign: int) -> None:
        for own in self._each_sign():
            factor, one = self._factor(), self._column()
            if self._skip("^"):
                other = one
                self._two("a square")
            else:
                other = (self._expect("*", "* or ^"), self._column())[1]
            value = sign * own * (1.0 if factor is None else factor)
            self.matrix.add_product(row, one, other, value / 2 if row == OBJECTIVE else value)
        self._expect("]", "]")
        if row == OBJECTIVE:
            self._expect("/", "'/ 2'")
            self._two("'/ 2'")

    def _two(self, what: str) -> None:
        if self._factor() != 2:
            raise self._source.error(f"only {what} is supported here.")

    def _leading_limit(self) -> tuple[str, float] | None:
        """Read `number <=`, if that comes next, as the relation of what follows to the number."""
        place = int(self._ahead[0].kind in ("+", "-"))
        if not (self._is_value(place) and self._ahead[place + 1].kind == "relation"):
            return None
        value = self._value()
        return {"<": ">", ">": "<", "=": "="}[self._relation()], value

    def _relation(self) -> str:
        return self._expect("relation", "+, -, <=, >= or =").strip("=") or "="

    def _limits(self, first: tuple[str, float] | None) -> dict[str, float]:
        """Return the limits before and after a sum or a variable, as those on its two sides."""
        given = [first] if first else []
        if not first or (self._ahead[0].kind == "relation"):
            given.append((self._relation(), self._value()))
        sides = [(side, value) for kind, value in given for side in kind.replace("=", "<>")]
        if len(limits := dict(sides)) < len(sides):
            raise self._source.error("the two relations must be both <= or both >=.")
        if limits.get(">") == math.inf or limits.get("<") == -math.inf:
            raise self._source.error("no value can meet this limit.")
        return limits

    def _row(self) -> None:
        matrix, label = self.matrix, self._label()
        row = matrix.add_row(label or "", -math.inf, math.inf)
        if label and self._labels.setdefault(label, row) != row:
            raise self._source.error(f"there is a row {quoted(label)} already.")
        first = self._leading_limit()
        constant, limits = self._terms(row), self._limits(first)
        matrix.row_lower[row] = limits.get(">", -math.inf) - constant
        matrix.row_upper[row] = limits.get("<", math.inf) - constant
        following = self._ahead[0]
        if following.kind == "->" or (
            following.line == self._source.at and self._ahead[1].kind != ":"
        ):
            raise self._unexpected(self._take(), "the end of the line, after one number,")

    def _bound(self) -> None:
        first, column = self._leading_limit(), self._column()
        if not first and self._ahead[0].text.lower() == "free":
            limits = {">": -math.inf, "<": math.inf}
            self._take()
        else:
            limits = self._limits(first)
        self.matrix.lower[column] = limits.get(">", self.matrix.lower[column])
        self.matrix.upper[column] = limits.get("<", self.matrix.upper[column])

    def _set(self) -> None:
        sets = self.matrix.sets
        name = self._label()
        if self._ahead[0].text.upper() in ("S1", "S2") and self._ahead[1].kind == "::":
            sets.append(OrderedSet(name or f"sos{len(sets) + 1}", int(self._take().text[1])))
            self._take()
        elif name is None or not sets:
            raise self._unexpected(self._take(), "S1:: or S2::, or variable:weight,")
        else:
            add_member(self._source, sets[-1], self.matrix.column(name), self._value())

    def _finish(self) -> None:
        matrix = self.matrix
        if not matrix.columns:
            raise self._source.error("the model has no variables.")
        matrix.integer |= self._binary
        for column in self._binary:
            matrix.lower[column] = max(matrix.lower[column], 0.0)
            matrix.upper[column] = min(matrix.upper[column], 1.0)
        for row in (row for row, name in enumerate(matrix.rows) if not name):
            name = f"c{row}"
            while name in self._labels:
                name += "_"
            matrix.rows[row] = name

"""Work out the arithmetic with which MATPOWER cases convert their units.

It knows numbers, names, subscripts, + - * / ^ and a few functions. Nothing is run.
"""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from ...core.arrays import Floats

LONGEST_FORMULA = 2_000
MOST_STEPS = 200_000_000

_TOKEN = re.compile(
    r"\s*((?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?|[A-Za-z]\w*(?:\.\w+)*|\.[*/^]|\S)",
    re.ASCII,
)
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "true": 1.0, "false": 0.0}
_FUNCTIONS = {
    **{"sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log},
    **{"sin": np.sin, "cos": np.cos, "tan": np.tan},
    **{"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan},
}
_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}

#: The rows and columns of a matrix that subscripts pick, as NumPy takes them.
Cells = tuple[np.ndarray, ...]


class UnreadError(Exception):
    """A formula is outside what is read. The message is a clause that says why."""


class Calculator:
    """Evaluates formulas. Every value is a matrix; `find` gives that of a name, or None."""

    def __init__(self, find: Callable[[str], Floats | None]) -> None:
        self._find = find
        self._tokens: list[str] = []
        self._ends: list[int] = []
        self._steps = 0

    def value(self, formula: str) -> Floats:
        self._start(formula)
        with np.errstate(all="ignore"):
            value = self._sum()
        self._expect("")
        return value

    def cells(self, subscripts: str, matrix: Floats) -> Cells:
        """Return the cells that a text such as "(:, [3 4])" picks."""
        self._start(subscripts)
        cells = self._subscripts(matrix)
        self._expect("")
        return cells

    def count(self, cells: int) -> None:
        """Add to the work done, which is limited."""
        self._steps += cells + 1_000
        if self._steps > MOST_STEPS:
            raise UnreadError("the file has too much arithmetic")

    def _start(self, formula: str) -> None:
        if len(formula) > LONGEST_FORMULA or formula.count("(") > 50:
            raise UnreadError("it is too long")
        # In a list, "a -b" is two entries and "a - b" is one.
        formula = re.sub(r"(?<=[\w.])\s+(?=[-+][\w.][^][()]*\])", ",", formula)
        if re.search(r"\[[^]]*\n", formula):
            raise UnreadError("a list with names in it runs over several lines")
        self._tokens, self._ends = ["", *_TOKEN.findall(formula)[::-1]], []

    def _take(self, *wanted: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in wanted else ""

    def _expect(self, wanted: str) -> None:
        if self._tokens[-1] != wanted:
            found = self._tokens[-1]
            raise UnreadError(f"{found!r} is not understood there" if found else "it is cut short")
        self._tokens.pop()

    def _sum(self) -> Floats:
        value = self._product()
        while sign := self._take("+", "-"):
            value = self._apply(sign, value, self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed(self._power)
        while sign := self._take("*", "/", ".*", "./"):
            value = self._apply(sign, value, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Floats]) -> Floats:
        factor = 1.0
        while sign := self._take("+", "-"):
            factor *= -1 if sign == "-" else 1
        return factor * operand()

    def _power(self) -> Floats:
        value = self._operand()
        while sign := self._take("^", ".^"):  # MATLAB's powers go from left to right
            value = self._apply(sign, value, self._signed(self._operand))
        return value

    def _apply(self, sign: str, left: Floats, right: Floats) -> Floats:
        one_left, one_right = left.size == 1, right.size == 1
        by_cell = {"*": one_left or one_right, "/": one_right, "^": one_left and one_right}
        if not by_cell.get(sign, one_left or one_right or left.shape == right.shape):
            raise UnreadError(f"{sign!r} does not go cell by cell there")
        self.count(max(left.size, right.size))
        return np.asarray(_OPERATIONS[sign[-1]](left, right))

    def _operand(self, *, in_a_list: bool = False) -> Floats:
        if self._take("("):
            value = self._sum()
            self._expect(")")
            return value
        if not in_a_list and self._take("["):
            return self._list()
        token = self._tokens[-1]
        if not re.match(r"\.?\w", token, re.ASCII):
            self._expect("a value")
        self._tokens.pop()
        if not token[0].isalpha() and token[0] != "_":
            return np.array([[float(token.lower().replace("d", "e"))]])
        if token == "end" and self._ends:
            return np.array([[float(self._ends[-1])]])
        has_brackets = self._tokens[-1] == "("
        if has_brackets and in_a_list:
            raise UnreadError("a list may hold only numbers and names")
        if (known := self._find(token)) is not None:
            self.count(0 if has_brackets else known.size)
            return known[self._subscripts(known)] if has_brackets else known
        if token in _FUNCTIONS and has_brackets:
            argument = self._operand()
            self.count(10 * argument.size)
            return np.asarray(_FUNCTIONS[token](argument))
        if token == "repmat" and has_brackets:
            return self._repeated()
        if token in _CONSTANTS:
            return np.array([[_CONSTANTS[token]]])
        raise UnreadError(f"{token[:40]!r} is not known")

    def _repeated(self) -> Floats:
        arguments = []
        for mark in "(,,":
            self._expect(mark)
            arguments.append(self._sum())
        self._expect(")")
        matrix, *times = arguments
        if not all(one.size == 1 and 0 < one.item() < 1e6 and not one.item() % 1 for one in times):
            raise UnreadError("repmat needs two whole numbers")
        rows, columns = (int(one.item()) for one in times)
        self.count(100 * matrix.size * rows * columns)
        return np.tile(matrix, (rows, columns))

    def _list(self) -> Floats:
        """Read "[a -b, 3:5]", or the same with rows between semicolons."""
        rows: list[list[float]] = [[]]
        may_have_a_sign = True
        while not self._take("]"):
            entry = partial(self._operand, in_a_list=True)
            part = self._range(partial(self._signed, entry) if may_have_a_sign else entry)
            if len(part) != 1:
                raise UnreadError("a list may hold only numbers and names")
            self.count(100 * part.size)
            rows[-1] += part[0].tolist()
            mark = self._take(",", ";")
            rows += [[]] if mark == ";" else []
            may_have_a_sign = bool(mark)
        rows = [row for row in rows if row] or [[]]
        if any(len(row) != len(rows[0]) for row in rows):
            raise UnreadError("the rows of a list differ in length")
        return np.array(rows)

    def _range(self, operand: Callable[[], Floats]) -> Floats:
        first = operand()
        if not self._take(":"):
            return first
        last = operand()
        if first.size != 1 or last.size != 1 or not abs(last - first).item() < 1e6:
            raise UnreadError("a range needs one number at each end")
        self.count(int(abs(last - first).item()))
        return first + np.arange(np.floor(last - first).item() + 1)

    def _subscripts(self, matrix: Floats) -> Cells:
        self._expect("(")
        rows = self._subscript(matrix.shape[0])
        self._expect(",")
        columns = self._subscript(matrix.shape[1])
        self._expect(")")
        self.count(len(rows) * len(columns))
        return np.ix_(rows, columns)

    def _subscript(self, size: int) -> np.ndarray:
        if self._take(":"):
            return np.arange(size)
        self._ends.append(size)
        places = self._range(self._sum).ravel(order="F")
        self._ends.pop()
        if (wrong := ~((places >= 1) & (places <= size) & (places % 1 == 0))).any():
            raise UnreadError(f"the subscript {places[wrong][0]:g} is not one of 1 to {size}")
        return places.astype(np.intp) - 1

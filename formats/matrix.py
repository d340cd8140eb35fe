"""A model as solvers' files hold it: named columns and rows, and the entries between them."""

import math
from array import array
from dataclasses import dataclass, field
from typing import Any

#: The row that holds the objective.
OBJECTIVE = 0
#: A nonlinear term in prefix order: ("number", value), ("variable", index), or an operation's
#: name with the count of its arguments.
Formula = list[tuple[str, Any]]


@dataclass
class OrderedSet:
    """At most `level` of the columns are not zero, and those are neighbours by weight."""

    name: str
    level: int
    weights: dict[int, float] = field(default_factory=dict)


@dataclass
class Matrix:
    """Optimise row 0 plus a constant, with every other row and every column within its limits."""

    #: 1 to minimise, and −1 to maximise.
    sense: int = 1
    constant: float = 0.0
    columns: dict[str, int] = field(default_factory=dict)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    integer: set[int] = field(default_factory=set)
    #: The columns that may also be zero, outside their limits.
    semi: set[int] = field(default_factory=set)
    starts: dict[int, float] = field(default_factory=dict)
    rows: list[str] = field(default_factory=lambda: ["objective"])
    row_lower: list[float] = field(default_factory=lambda: [-math.inf])
    row_upper: list[float] = field(default_factory=lambda: [math.inf])
    #: The linear entries, each at most once.
    entry_rows: "array[int]" = field(default_factory=lambda: array("q"))
    entry_columns: "array[int]" = field(default_factory=lambda: array("q"))
    entry_values: "array[float]" = field(default_factory=lambda: array("d"))
    #: By row, the coefficient of each product of two columns, the lesser first.
    products: dict[int, dict[tuple[int, int], float]] = field(default_factory=dict)
    formulas: dict[int, Formula] = field(default_factory=dict)
    #: Formulas that later ones use as variables, numbered on from the columns.
    defined: dict[int, Formula] = field(default_factory=dict)
    sets: list[OrderedSet] = field(default_factory=list)
    #: How the file was read, where solvers read it differently.
    notes: list[str] = field(default_factory=list)

    @property
    def is_linear(self) -> bool:
        """Whether every row is. The columns may be discrete."""
        return not (self.products or self.formulas)

    def column(self, name: str, lower: float = 0.0, upper: float = math.inf) -> int:
        """Return a column's index, and add it with these limits if it is new."""
        index = self.columns.setdefault(name, len(self.columns))
        if index == len(self.lower):
            self.lower.append(lower)
            self.upper.append(upper)
        return index

    def add_row(self, name: str, lower: float, upper: float) -> int:
        """Add a row with no entries, and return its index."""
        self.rows.append(name)
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return len(self.rows) - 1

    def add_entries(self, row: int, entries: dict[int, float]) -> None:
        """Add a row's coefficients, by column."""
        self.entry_rows.extend([row] * len(entries))
        self.entry_columns.extend(entries)
        self.entry_values.extend(entries.values())

    def add_product(self, row: int, one: int, other: int, value: float) -> None:
        """Add `value` times the product of two columns to a row."""
        products, pair = self.products.setdefault(row, {}), (min(one, other), max(one, other))
        products[pair] = products.get(pair, 0.0) + value

    def by_row(self) -> list[dict[int, Any]]:
        """Return each row's coefficients, by column."""
        found: list[dict[int, Any]] = [{} for _ in self.rows]
        entries = self.entry_rows, self.entry_columns, self.entry_values
        for row, column, value in zip(*entries, strict=True):
            found[row][column] = value
        return found

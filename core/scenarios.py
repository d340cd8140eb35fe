"""A finite set of weighted scenarios."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Floats, Indices
from .errors import InputError

# Wide enough for 1/9 written to sixteen digits, too narrow for a forgotten scenario.
_SUM_TOLERANCE = 1e-9


class Scenarios:
    """Columns of random values, one row per scenario, with a probability for each row.

    Without `probabilities` the rows are equally likely.
    """

    def __init__(
        self, columns: Mapping[str, ArrayLike], probabilities: ArrayLike | None = None
    ) -> None:
        self.columns: dict[str, NDArray[Any]] = {
            name: np.asarray(column) for name, column in columns.items()
        }
        for name, column in self.columns.items():
            _check_column(name, column)
        if probabilities is None:
            count = max((len(column) for column in self.columns.values()), default=1)
            probabilities = np.full(count, 1 / max(count, 1))
        self.probabilities = _checked_probabilities(probabilities)
        for name, column in self.columns.items():
            if len(column) != len(self):
                raise InputError(f"'{name}' has {len(column)} values for {len(self)} scenarios")

    def __len__(self) -> int:
        return len(self.probabilities)

    def row(self, index: int) -> dict[str, Any]:
        """Return one scenario as a mapping from names to plain Python values."""
        return {name: column.item(index) for name, column in self.columns.items()}

    def take(self, rows: ArrayLike, weights: Floats | None = None) -> "Scenarios":
        """Return some rows, with their own probabilities or `weights`, scaled to sum to 1."""
        chosen = np.asarray(rows, dtype=np.intp)
        mass = self.probabilities[chosen] if weights is None else weights
        return Scenarios({n: c[chosen] for n, c in self.columns.items()}, mass / mass.sum())

    def order(self) -> Indices:
        """Return the rows in the order of their values."""
        numeric = list(self.numeric().values())[:4]
        return np.lexsort(numeric[::-1]) if numeric else np.arange(len(self))

    def quantile_rows(self, levels: Floats) -> Indices:
        """Return the rows at these cumulative probabilities, in the order of their values."""
        order = self.order()
        return order[np.searchsorted(np.cumsum(self.probabilities[order])[:-1], levels, "right")]

    def numeric(self) -> dict[str, Floats]:
        """Return the columns that hold plain numbers."""
        return {
            n: c.astype(float, copy=False) for n, c in self.columns.items() if c.dtype.kind in "fiu"
        }

    def varying(self) -> dict[str, Floats]:
        """Return those of them that differ between rows."""
        return {name: column for name, column in self.numeric().items() if np.ptp(column) > 0}


def from_pairs(pairs: Iterable[Any]) -> Scenarios:
    """Make scenarios from (probability, scenario) pairs. The values may be of any type."""
    probabilities: list[Any] = []
    rows: list[Mapping[str, Any]] = []
    for place, pair in enumerate(pairs, 1):
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[1], Mapping)):
            raise InputError(f"scenario {place} is {pair!r}; expected (probability, mapping)")
        if rows and pair[1].keys() != rows[0].keys():
            raise InputError(
                f"scenario {place} names {list(pair[1])}, but scenario 1 names {list(rows[0])}"
            )
        probabilities.append(pair[0])
        rows.append(pair[1])
    names = rows[0] if rows else ()
    return Scenarios({name: _column([row[name] for row in rows]) for name in names}, probabilities)


def describe(scenario: Mapping[str, Any]) -> str:
    """Return a scenario in a few words, for messages."""
    shown = [
        f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value!r}"
        for name, value in list(scenario.items())[:6]
    ]
    return ", ".join(shown + ["..."] * (len(scenario) > 6)) or "with no random values"


def _column(values: list[Any]) -> NDArray[Any]:
    if all(isinstance(v, int | float | np.number) and not isinstance(v, bool) for v in values):
        return np.array(values)
    column = np.empty(len(values), dtype=object)
    for index, value in enumerate(values):
        column[index] = value
    return column


def _check_column(name: str, column: NDArray[Any]) -> None:
    if column.ndim != 1:
        raise InputError(f"'{name}' must hold one value per scenario, not shape {column.shape}")
    if column.dtype.kind == "f" and not np.isfinite(column).all():
        place = int(np.argmin(np.isfinite(column)))
        raise InputError(f"'{name}' is {column[place]} in scenario {place + 1}; it must be finite")


def _checked_probabilities(given: ArrayLike) -> Floats:
    try:
        probabilities = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"probabilities must be numbers: {error}") from None
    if probabilities.ndim != 1 or not probabilities.size:
        raise InputError("there must be at least one scenario, each with one probability")
    bad = ~((probabilities >= 0) & (probabilities <= 1 + _SUM_TOLERANCE))
    if bad.any():
        place = int(np.argmax(bad))
        raise InputError(
            f"the probability of scenario {place + 1} is {probabilities[place]}; "
            "it must be between 0 and 1"
        )
    total = float(probabilities.sum())
    if abs(total - 1) > _SUM_TOLERANCE:
        raise InputError(f"the probabilities add up to {total:.12g}; they must add up to 1")
    return np.asarray(probabilities / total)

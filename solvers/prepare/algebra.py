"""A scaled problem as plain data, for the solvers that need its formulas and not just its values.

It is linear in its columns. Those are the variables, and after them the atoms, each of which is
one nonlinear operation on affine forms of earlier columns. This module needs NumPy alone, so that
a child process can read it quickly.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.arrays import Floats, Indices, Mask
from ..compile.tape import apply

#: A constant, and the coefficients by column.
Form = tuple[float, tuple[tuple[int, float], ...]]
#: An operation of the tape, and its arguments.
Atom = tuple[str, tuple[Form, ...]]


@dataclass(frozen=True)
class Algebra:
    """Minimise cost · columns, within bounds on the variables and on the rows."""

    lower: Floats
    upper: Floats
    whole: Mask
    atoms: tuple[Atom, ...]
    cost: Floats
    #: The matrix, in the order of its rows.
    rows: Indices
    columns: Indices
    entries: Floats
    row_lower: Floats
    row_upper: Floats

    @property
    def row_starts(self) -> Indices:
        """Where each row's entries begin, and last where they all end."""
        return np.searchsorted(self.rows, np.arange(len(self.row_lower) + 1))

    def expand(
        self,
        variables: Sequence[Any],
        library: Any,
        add: Callable[[list[Any]], Any] = sum,
        power: Callable[[Any, Any], Any] = operator.pow,
    ) -> list[Any]:
        """Return every column, as numbers or as a modelling library's expressions."""
        values = list(variables)
        for operation, forms in self.atoms:
            operands = [_affine(form, values, add) for form in forms]
            is_power = operation == "**"
            values.append(power(*operands) if is_power else apply(operation, operands, library))
        return values

    def columns_at(self, z: Floats) -> Floats:
        """Return every column's value. Variables that z leaves out, which cost nothing, are 0."""
        padded = np.append(z, np.zeros(len(self.lower) - len(z)))
        with np.errstate(all="ignore"):
            return (
                np.array(self.expand(list(padded), np), dtype=np.float64) if self.atoms else padded
            )

    def variables_under(self, form: Form) -> list[int]:
        """Return the variables on which a form depends."""
        found, count = {column for column, _ in form[1]}, len(self.lower)
        for place in reversed(range(count, len(self.cost))):
            if place in found:
                found.update(k for _, terms in self.atoms[place - count][1] for k, _ in terms)
        return sorted(k for k in found if k < count)

    def row_terms(self) -> Iterator[tuple[float, list[tuple[int, float]], float]]:
        """Yield each row's lower limit, its coefficients by column, and its upper limit."""
        pairs = list(zip(self.columns.tolist(), self.entries.tolist(), strict=True))
        limits = zip(self.row_lower.tolist(), self.row_upper.tolist(), strict=True)
        for (lower, upper), (first, last) in zip(limits, pairwise(self.row_starts), strict=True):
            yield lower, pairs[first:last], upper


def moved_atom(atom: Atom, places: Indices, units: Floats) -> Atom:
    """Return the atom once each column has moved to a new place, and has a new unit."""
    return atom[0], tuple(
        (constant, tuple((int(places[k]), float(units[k] * value)) for k, value in terms))
        for constant, terms in atom[1]
    )


def _affine(form: Form, values: list[Any], add: Callable[[list[Any]], Any]) -> Any:
    constant, terms = form
    parts = [values[column] if factor == 1 else factor * values[column] for column, factor in terms]
    parts += [constant] * bool(constant or not parts)
    return parts[0] if len(parts) == 1 else add(parts)

"""What `derive` returns. Formulas are texts in Python's syntax, as docs/derive.md describes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Match = Literal["identical", "matches", "differs"]


@dataclass(frozen=True)
class Unknown:
    """A value with no closed form: the one zero of `equation` from `low` to `high`."""

    name: str
    equation: str
    low: str
    high: str


@dataclass(frozen=True)
class Detail:
    """Duals, or the second stage in some scenarios."""

    condition: str
    values: Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class Written:
    """A regime as it is shown, which may use any of the derivation's definitions."""

    condition: str
    first_stage: Mapping[str, str]
    objective: str
    unknown: Unknown | None = None
    details: tuple[Detail, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Difference:
    """One item in which the claim differs, and a point at which it does."""

    quantity: str
    #: The claim's own formula there, if it could be read.
    formula: str | None = None
    #: A sentence, which the formula `by` completes if there is one.
    how: str
    by: str | None = None
    at: Mapping[str, float]
    claimed: float | None = None
    derived: float | None = None
    reproduce: str | None = None


@dataclass(frozen=True, kw_only=True)
class Regime:
    """Where one set of formulas gives the optimum. `sympy.sympify` reads the first four fields."""

    condition: str
    first_stage: Mapping[str, str]
    objective: str
    equations: tuple[str, ...] = ()
    claim: Match | None = None
    differences: tuple[Difference, ...] = ()
    #: Parameters well inside it.
    example: Mapping[str, float]
    written: Written


@dataclass(frozen=True, kw_only=True)
class Derivation:
    """What all regimes share."""

    #: The parameters that are symbols.
    ranges: Mapping[str, tuple[Any, ...]]
    #: Names for sums and repeated parts, each after those that it uses.
    definitions: Mapping[str, str] = field(default_factory=dict)
    #: The numbers of alike members, which formulas read as a(i); and the names for each x[i].
    data: Mapping[str, Sequence[float]] = field(default_factory=dict)
    members: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Whether the regimes cover the ranges.
    is_complete: bool = False

"""A follower's optimality conditions, as constraints of its leader's model.

They are those of Karush, Kuhn and Tucker: each variable's slope of f + Σ y·g is complementary to
its bounds, and each multiplier y to its row. The slope of max(a, b) is λa′ + (1 − λ)b′, with λ in
[0, 1] complementary to b − a.

Every best reply meets them, so the leader's model is a relaxation. Its optimum is the game's if
the replies there are indeed the best, which is tested afterwards. No convexity is assumed.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core import expr as expressions
from pyomo.mpec import ComplementarityList, complements

from ...solvers.compile.internals import MaxExpression, MinExpression

_SLOPES: dict[str, Callable[[Any], Any]] = {
    "exp": pyo.exp,
    "log": lambda x: 1 / x,
    "sqrt": lambda x: 0.5 / pyo.sqrt(x),
}


class NoConditionsError(Exception):
    """A follower's best replies need not meet such conditions."""


def add_conditions(
    block: Any, loss: Any, own: Sequence[Any], rows: Sequence[tuple[Any, ...]]
) -> None:
    """Add those of minimising `loss` in the variables `own`, within rows (low, body, high)."""
    if block.component("pairs") is None:
        block.multipliers, block.level = pyo.VarList(), pyo.ConstraintList()
        block.pairs = ComplementarityList()
    slopes = _Slopes(block)
    for low, body, high in rows:
        if low is not None and (
            low is high or (_is_number(low) and _is_number(high) and low == high)
        ):
            loss = loss + block.multipliers.add() * body
            continue
        ends = [(side, end) for side, end in ((1, low), (-1, high)) if end is not None]
        for slack in (side * (body - end) for side, end in ends):
            (price := block.multipliers.add()).setlb(0)
            block.pairs.add(complements(price >= 0, slack >= 0))
            loss = loss - price * slack
    for x in own:
        if not x.is_continuous():
            raise NoConditionsError
        slope = slopes.of(loss, x)
        low, high = (
            end if _may_bind(slope, x, end, side) else None
            for end, side in ((x.lower, 1), (x.upper, -1))
        )
        if low is None and high is None:
            block.level.add((0, slope, 0))
        elif low is None or high is None:
            gap, outwards = (x - low, slope) if high is None else (high - x, -slope)
            block.pairs.add(
                complements(gap >= 0, expressions.InequalityExpression((0, outwards), False))
            )
        else:
            block.pairs.add(complements(pyo.inequality(low, x, high), slope))


def _is_number(term: Any) -> bool:
    return not hasattr(term, "is_expression_type")


def _may_bind(slope: Any, x: Any, end: Any, side: int) -> bool:
    """A bound never binds if the loss always falls away from it. That spares a binary."""
    if end is None:
        return False
    with suppress(ArithmeticError, ValueError, TypeError, PyomoException):
        there = side * expressions.replace_expressions(slope, {id(x): end})
        if not _is_number(there) and any(expressions.identify_mutable_parameters(there)):
            return True
        most = there if _is_number(there) else compute_bounds_on_expr(there)[1]
        return most is None or not most < 0
    return True


class _Slopes:
    """Differentiates in symbols. The number 0 stands for a slope that is not there."""

    def __init__(self, block: Any) -> None:
        self._block = block
        self._shares: dict[tuple[int, int], tuple[Any, Any]] = {}

    def of(self, term: Any, x: Any) -> Any:
        if _is_number(term) or not term.is_expression_type():
            return int(term is x)
        parts = list(term.args)
        inner = [self.of(part, x) for part in parts]
        moving = [k for k, slope in enumerate(inner) if not (type(slope) is int and slope == 0)]
        if not moving:
            return 0
        if isinstance(term, MaxExpression | MinExpression):
            side = 1 if isinstance(term, MaxExpression) else -1
            slope, best = inner[0], parts[0]
            for k in range(1, len(parts)):
                slope = self._kink(term, k, side * (parts[k] - best), slope, inner[k])
                best = type(term)((best, parts[k]))
            return slope
        if isinstance(term, expressions.AbsExpression):
            return self._kink(term, 1, -parts[0], inner[0], -inner[0])
        return sum(_partial(term, parts, k) * inner[k] for k in moving)

    def _kink(self, term: Any, place: int, lead: Any, first: Any, second: Any) -> Any:
        """The slope is the second where `lead` is positive, and the first where it is negative."""
        if (key := (id(term), place)) not in self._shares:
            (share := self._block.multipliers.add()).bounds = 0, 1
            self._block.pairs.add(complements(pyo.inequality(0, share, 1), lead))
            self._shares[key] = share, term  # holding the term keeps its id from being reused
        return second + self._shares[key][0] * (first - second)


def _partial(term: Any, parts: Sequence[Any], k: int) -> Any:
    """Return the slope of one operation in its argument k."""
    if isinstance(term, expressions.SumExpression) or term.is_named_expression_type():
        return 1
    if isinstance(term, expressions.NegationExpression):
        return -1
    if isinstance(term, expressions.ProductExpression):
        return parts[1 - k]
    if isinstance(term, expressions.DivisionExpression):
        return -term / parts[1] if k else 1 / parts[1]
    if isinstance(term, expressions.PowExpression):
        return term * pyo.log(parts[0]) if k else parts[1] * parts[0] ** (parts[1] - 1)
    if term.getname() in _SLOPES:
        return _SLOPES[term.getname()](parts[0])
    raise NoConditionsError

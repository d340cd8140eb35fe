"""Write disjunctions, ordered sets, logic and complementarity as rows that binaries can lift.

Each becomes rows of the form `Expr_if(lifted >= 1, 0, excess) <= 0`, which say just what the model
says. No big M is chosen here, where it is not known which of the other rows always hold.
"""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr as expressions
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity

from ...core.errors import InputError
from .internals import complementary
from .program import CONDITIONAL, added_name

#: The Block of all that is added. Its members are indexed by their flat names.
ADDED = "_stochcheck_logic"
LOGICAL = (Disjunct, Disjunction, pyo.LogicalConstraint, pyo.SOSConstraint, Complementarity)


def flat_name(component: Any) -> str:
    """Return the name of a variable or a row. A truth value's binary has the truth value's."""
    name = str(component.name)
    return str(component.index()) if name.startswith(ADDED) else name


def with_binaries(model: Any) -> Any:
    """Return a copy of the model, whose rows outside any Disjunct say all that it says."""
    model = model.clone()
    writer = _Writer()
    model.add_component(ADDED, writer.block)
    writer.add(model, 0)
    for disjunct in _active(model, Disjunct, (pyo.Block, Disjunct)):
        if disjunct.name not in writer.disjuncts:
            raise InputError(f"the Disjunct '{disjunct.name}' stands in no active Disjunction")
    return model


def sides(constraint: Any) -> tuple[Any, Any, Any]:
    """Return a constraint's lower limit, its body and its upper limit."""
    if hasattr(constraint, "_complementarity"):  # only Pyomo's NL writer reads this mark
        raise InputError(
            f"'{constraint.name}' is a Complementarity in the form of mpec.nl, which cannot be "
            "checked. Leave the transformation out"
        )
    try:
        lower, body, upper = constraint.to_bounded_expression()
    except ValueError:
        raise InputError(
            f"'{constraint.name}' is a range with a variable at an end; write it as two constraints"
        ) from None
    return lower, body, upper


def _active(block: Any, kind: Any, within: Any = pyo.Block) -> list[Any]:
    return list(block.component_data_objects(kind, active=True, descend_into=within))


class _Writer:
    """`lifted` counts the Disjuncts around a rule that are not chosen. At 0 the rule holds."""

    def __init__(self) -> None:
        self.block = pyo.Block(concrete=True)
        self.block.binaries = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        self.block.rows = pyo.Constraint(pyo.Any)
        self.disjuncts: set[str] = set()

    def add(self, block: Any, lifted: Any) -> None:
        for ordered in _active(block, pyo.SOSConstraint):
            self._ordered_set(ordered, lifted)
        for pair in _active(block, Complementarity):
            self._complementarity(pair, lifted)
        for rule in _active(block, pyo.LogicalConstraint):
            self._at_most(rule.name, 1, self._truth(rule.name, rule.expr), lifted)
        for disjunction in _active(block, Disjunction):
            chosen = sum(self._disjunct(each, lifted) for each in disjunction.disjuncts)
            self._row(disjunction.name, 1, chosen, 1 if disjunction.xor else None, lifted)

    def _disjunct(self, disjunct: Any, lifted: Any) -> Any:
        """Add the rules of a Disjunct, and return its binary."""
        binary = disjunct.binary_indicator_var
        self.disjuncts.add(disjunct.name)
        if not disjunct.active:
            if not binary.fixed or binary.value:
                raise InputError(
                    f"the Disjunct '{disjunct.name}' is deactivated, but may still be chosen. "
                    "Activate it, or fix its indicator_var to False"
                )
            return binary
        for objective in _active(disjunct, pyo.Objective):
            raise InputError(f"the objective '{objective.name}' stands inside a Disjunct")
        lifted = lifted + (1 - binary)
        for row in _active(disjunct, pyo.Constraint):
            self._row(row.name, *sides(row), lifted)
        self.add(disjunct, lifted)
        return binary

    def _ordered_set(self, ordered: Any, lifted: Any) -> None:
        """In an SOS of level k, one run of k neighbours is chosen, and the rest are zero."""
        members = [member for member, _ in sorted(ordered.get_items(), key=lambda item: item[1])]
        name, level = ordered.name, ordered.level
        if len(members) > level:
            runs = [self._binary(name) for _ in members[level - 1 :]]
            self._row(name, 1, sum(runs), 1, 0)
            for place, member in enumerate(members):
                is_in_run = sum(runs[max(place - level + 1, 0) : place + 1])
                self._row(name, 0, member, 0, lifted + is_in_run)

    def _complementarity(self, pair: Any, lifted: Any) -> None:
        """Of two inequalities, both hold and one is tight.

        Beside l ≤ v ≤ u, a term f may be positive only where v = l, and negative only where v = u.
        """
        name, ranged = pair.name, complementary(pair)
        for value, body in (each for each in ranged if len(each) == 2):  # an equation
            return self._row(name, value, body, value, lifted)
        slacks = [body - low for low, body, _ in ranged if low is not None]
        slacks += [high - body for _, body, high in ranged if high is not None]
        if len(slacks) != 2:
            raise InputError(f"the Complementarity '{name}' needs exactly two finite limits")
        first, second = slacks
        free = [body for low, body, high in ranged if low is None and high is None]
        for slack in (first, second):
            self._at_most(name, 0, slack, lifted)
        for slack, other in [(first, free[0]), (second, -free[0])] if free else [(first, second)]:
            is_tight = self._binary(name)
            self._at_most(name, slack, 0, lifted + (1 - is_tight))
            self._at_most(name, other, 0, lifted + is_tight)

    def _truth(self, name: str, term: Any) -> Any:
        """Return a linear term that is 1 where a logical one is true, and otherwise 0."""
        if getattr(term, "ctype", None) is pyo.BooleanVar:
            return self._binary_of(term)
        if not getattr(term, "is_potentially_variable", bool)():
            return int(bool(pyo.value(term)))
        if term.is_named_expression_type():
            return self._truth(name, term.expr)
        kind, arguments = type(term), list(getattr(term, "args", []))
        if kind in _COUNTS:
            least, most = pyo.ceil(arguments[0]), pyo.floor(arguments[0])
            truths = [self._truth(name, argument) for argument in arguments[1:]]
            enough = self._at_least(name, least, truths) if _COUNTS[kind][0] else 1
            return enough - (self._at_least(name, most + 1, truths) if _COUNTS[kind][1] else 0)
        truths = [self._truth(name, argument) for argument in arguments]
        match term:
            case expressions.NotExpression():
                return 1 - truths[0]
            case expressions.AndExpression():
                return self._at_least(name, len(truths), truths)
            case expressions.OrExpression():
                return self._at_least(name, 1, truths)
            case expressions.ImplicationExpression():
                return self._at_least(name, 1, [1 - truths[0], truths[1]])
            case expressions.XorExpression() | expressions.EquivalenceExpression():
                differ = sum(truths) - 2 * self._at_least(name, 2, truths)
                return differ if kind is expressions.XorExpression else 1 - differ
        raise InputError(f"'{name}' holds {term}, which is no truth value. Put it in a Disjunct")

    def _at_least(self, name: str, count: Any, truths: Sequence[Any]) -> Any:
        holds = self._binary(name)
        self._at_most(name, count, sum(truths), 1 - holds)
        self._at_most(name, sum(truths), count - 1, holds)
        return holds

    def _binary_of(self, truth: Any) -> Any:
        if truth.get_associated_binary() is None:
            truth.associate_binary_var(self.block.binaries[truth.name])
        if truth.fixed:
            truth.get_associated_binary().fix(int(truth.value))
        return truth.get_associated_binary()

    def _binary(self, host: str) -> Any:
        return self.block.binaries[added_name(host, "holds", len(self.block.binaries))]

    def _row(self, host: str, lower: Any, body: Any, upper: Any, lifted: Any) -> None:
        if lower is not None:
            self._at_most(host, lower, body, lifted)
        if upper is not None:
            self._at_most(host, body, upper, lifted)

    def _at_most(self, host: str, low: Any, high: Any, lifted: Any) -> None:
        name, excess = added_name(host, "row", len(self.block.rows)), low - high
        if not isinstance(lifted, int):
            name, excess = added_name(name, CONDITIONAL), pyo.Expr_if(lifted >= 1, 0, excess)
        self.block.rows[name] = None, excess, 0


#: Whether each way of counting sets a least number, and whether a greatest.
_COUNTS = {
    expressions.AtLeastExpression: (True, False),
    expressions.AtMostExpression: (False, True),
    expressions.ExactlyExpression: (True, True),
}

"""Every name of Pyomo's that is relied on here and is not part of its documented interface.

When a new release of Pyomo breaks something, look here first. `make floors` tests the oldest.
"""

from typing import Any

from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.base.range import NumericRange
from pyomo.core.expr.numeric_expr import (
    MaxExpression,
    MinExpression,
    NPV_MaxExpression,
    NPV_MinExpression,
)
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.core.kernel.block import IBlock
from pyomo.opt.solver import SystemCallSolver

KernelBlock = IBlock

__all__ = [
    "ActiveComponent",
    "KernelBlock",
    "MaxExpression",
    "MinExpression",
    "NPV_MaxExpression",
    "NPV_MinExpression",
    "NumericRange",
    "SystemCallSolver",
    "add_solution",
    "complementary",
    "solutions_of",
]


def add_solution(results: Any) -> tuple[Any, Any]:
    """Return a new solution of these results, and the symbols by which a model will load it."""
    entry = results.solution.add()
    entry._cuid = False
    results._smap = SymbolMap()
    return entry, results._smap


def complementary(pair: Any) -> list[tuple[Any, ...]]:
    """Return each side of a Complementarity as (low, body, high), or as (value, body)."""
    return [pair._canonical_expression(side) for side in pair._args]


def solutions_of(block: Any) -> Any:
    """Return what loads results into a model. A Block gets one, as it does from Pyomo's writers."""
    if not hasattr(block, "solutions"):
        block.solutions = ModelSolutions(block)
    return block.solutions

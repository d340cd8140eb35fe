"""HiGHS and SCIP, which come as wheels and run in a child process."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any

from ..compile.classify import Kind
from ..prepare.export import export
from . import child
from .interface import Branching, Request, Run
from .native import highs, scip
from .native.options import check

#: SCIP's effort on a problem without integers, whose point is polished whether it is proved or not.
_NODES, _GAP = 2_000, 1e-7


@dataclass
class Highs:
    """Linear problems, with or without integers. It gives multipliers and a bound."""

    options: Mapping[str, Any] = field(default_factory=dict)
    name: str = "highs"

    def refusal(self, kind: Kind) -> str | None:
        """Say why it cannot take this class of problem, or return None."""
        if kind.operations:
            return "HiGHS takes only linear models"
        return _unready("HiGHS", "highspy", highs.configured, self.options)

    def solve(self, request: Request) -> Run:
        """Run once."""
        branching = request.branching
        algebra = branching.algebra if branching else export(request.problem)
        return child.call(
            "HiGHS", highs.solve, algebra, branching, self.options, loud=bool(self.options)
        )


@dataclass
class Scip:
    """Nonlinear problems, with or without integers. It gives a bound, but no multipliers."""

    options: Mapping[str, Any] = field(default_factory=dict)
    name: str = "scip"

    def refusal(self, kind: Kind) -> str | None:
        """Say why it cannot take this class of problem, or return None."""
        for operation in sorted(kind.operations - scip.OPERATIONS):
            term = "Expr_if" if operation in ("if", "<", "<=", "==") else operation
            return f"SCIP does not take {term} of a variable"
        return _unready("SCIP", "pyscipopt", scip.configured, self.options)

    def solve(self, request: Request) -> Run:
        """Run once."""
        branching = request.branching
        if branching is None:
            count = len(request.problem.weights)
            branching = Branching(export(request.problem), _NODES, _GAP * count)
        loud = any(name.startswith("display/") for name in self.options)
        return child.call("SCIP", scip.solve, branching, self.options, loud=loud)


def _unready(
    title: str, package: str, configured: Callable[[Any], Any], options: Mapping[str, Any]
) -> str | None:
    if find_spec(package) is None:
        return f"{title} is not installed. Install it with: pip install {package}"
    if options:
        child.call(title, check, configured, options)
    return None

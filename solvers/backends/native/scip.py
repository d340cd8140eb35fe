"""One run of SCIP."""

import math
from collections import Counter
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from ....core.status import Status
from ...prepare.algebra import Algebra
from ...prepare.entropy import with_entropy
from ...tolerances import UNDERFLOW
from ..interface import Branching, Run
from .options import set_options

#: The operations that it knows, or that are written here in terms of those.
OPERATIONS = frozenset(
    {"+", "-", "*", "/", "**", "exp", "log", "log10", "sqrt", "fabs", "fmax", "fmin"}
    | {"sin", "cos", "tan", "sinh", "cosh", "tanh"}
)
_OPTIONS: Mapping[str, Any] = {
    "display/verblevel": 0,
    "numerics/feastol": 1e-8,
    # Its own IPOPT has aborted the process on large models, and the points are polished anyway.
    "nlp/disable": True,
    # Multiplied out, a square no longer shows that it is never negative.
    "expr/pow/expandmaxexponent": 1,
    "misc/catchctrlc": False,
}
#: A bound further out than this, in the variable's own size, only spoils the relaxations.
_FAR = 1e7
#: One node may add so many cuts, and so many more for each column and row.
_LEAST_WORK, _WORK_BY_SIZE = 500, 30
_ENDINGS = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "inforunbd": Status.UNBOUNDED,
}


def configured(options: Mapping[str, Any]) -> Any:
    """Return SCIP with these options, or name the one that it refuses."""
    import pyscipopt

    scip = pyscipopt.Model()

    def assign(name: str, value: Any) -> None:
        if type(scip.getParam(name)) is int and float(value) % 1:
            raise ValueError
        scip.setParam(name, value)

    set_options("SCIP", {**_OPTIONS, **options}, assign, scip.getParams)
    return scip


def solve(branching: Branching, options: Mapping[str, Any]) -> Run:
    """Solve to global optimality, as far as the nodes allow."""
    algebra, start = with_entropy(branching.algebra, branching.known)
    work = _LEAST_WORK + _WORK_BY_SIZE * (len(algebra.cost) + len(algebra.row_lower))
    limits = {"limits/absgap": branching.gap, "limits/totalnodes": branching.nodes}
    scip = configured({**limits, "lp/iterlim": 100 * work, **options})
    variables, curved = _build(scip, algebra)
    _limit_cuts(scip, work)
    if start is not None and len(start) == len(variables):
        known, count = scip.createSol(), len(variables)
        costs = algebra.cost[count:] @ np.nan_to_num(algebra.columns_at(start)[count:])
        for variable, value in zip([*variables, curved], [*start, costs], strict=True):
            scip.setSolVal(known, variable, float(value))
        scip.addSol(known)
    try:
        scip.optimizeNogil()
        ending = scip.getStatus().replace("userinterrupt", "cutlimit")
    except Exception as error:  # trouble in one node's LP leaves the best point and the bound
        ending = str(error).removeprefix("SCIP: ").rstrip("!")
    bound = scip.getDualbound()
    status = _ENDINGS.get(ending, Status.LIMIT if ending.endswith("limit") else Status.ERROR)
    best = scip.getBestSol() if scip.getNSols() else None
    own = variables[: len(branching.algebra.lower)]
    return Run(
        None if best is None else np.array([best[variable] for variable in own]),
        None,
        f"SCIP: {ending.replace('limit', ' limit')}",
        status,
        (-math.inf if scip.isInfinity(-bound) else bound)
        if status not in (Status.INFEASIBLE, Status.UNBOUNDED)
        else None,
        timed_out=ending == "timelimit",
    )


def _limit_cuts(scip: Any, most: int) -> None:
    """Stop at a node that never ends. On an unbounded relaxation, SCIP adds cuts for ever."""
    from pyscipopt import SCIP_EVENTTYPE

    cuts: Counter[int] = Counter()

    def count(model: Any, _: Any) -> None:
        node = model.getNTotalNodes()
        cuts[node] += 1
        if cuts[node] > most:
            model.interruptSolve()

    scip.attachEventHandlerCallback(count, [SCIP_EVENTTYPE.ROWADDEDSEPA])


def _build(scip: Any, algebra: Algebra) -> tuple[list[Any], Any]:
    """Add the problem. Return its variables, and one that bounds the objective's atoms."""
    from pyscipopt import quicksum
    from pyscipopt.scip import VarExpr

    count = len(algebra.lower)
    variables = [
        scip.addVar(
            vtype="I" if whole else "C",
            lb=None if lower < -_FAR and not whole else max(lower, -scip.infinity()),
            ub=None if upper > _FAR and not whole else min(upper, scip.infinity()),
            obj=cost,
        )
        for lower, upper, whole, cost in zip(
            *(part.tolist() for part in (algebra.lower, algebra.upper, algebra.whole)),
            algebra.cost[:count].tolist(),
            strict=True,
        )
    ]
    # As general expressions, which unlike polynomials are not multiplied out.
    library = _library()
    leaves = [VarExpr(variable) for variable in variables] if algebra.atoms else []
    atoms = algebra.expand(leaves, library, _sum, library.power)[count:]

    def body(terms: list[tuple[int, float]]) -> Any:
        straight = quicksum(value * variables[column] for column, value in terms if column < count)
        bent = [value * atoms[column - count] for column, value in terms if column >= count]
        return _sum([*bent, straight])

    for lower, terms, upper in algebra.row_terms():
        expression = body(terms)
        if lower == upper:
            scip.addCons(expression == lower)
            continue
        if math.isfinite(lower):
            scip.addCons(expression >= lower)
        if math.isfinite(upper):
            scip.addCons(expression <= upper)
    costly = [(column, c) for column, c in enumerate(algebra.cost[count:].tolist(), count) if c]
    curved = scip.addVar(lb=None if costly else 0.0, obj=1.0)
    if costly:
        scip.addCons(body(costly) - curved <= 0)
    return variables, curved


def _sum(parts: list[Any]) -> Any:
    """Add by halves, since each addition copies the terms so far."""
    half = len(parts) // 2
    return _sum(parts[:half]) + _sum(parts[half:]) if half else parts[0]


def _library() -> SimpleNamespace:
    from pyscipopt import cos, exp, log, sin

    def power(base: Any, exponent: Any) -> Any:
        if isinstance(exponent, float):
            return base**exponent
        # This holds for a positive base alone. With any other, `relaxation` gives the bound.
        is_number = isinstance(base, float)
        return exp(exponent * (math.log(abs(base) or UNDERFLOW) if is_number else log(base)))

    return SimpleNamespace(
        exp=exp,
        log=log,
        sin=sin,
        cos=cos,
        fabs=abs,
        power=power,
        tan=lambda a: sin(a) / cos(a),
        sinh=lambda a: (exp(a) - exp(-a)) / 2,
        cosh=lambda a: (exp(a) + exp(-a)) / 2,
        tanh=lambda a: 1 - 2 / (exp(2 * a) + 1),
        fmax=lambda a, b: (a + b + abs(a - b)) / 2,
        fmin=lambda a, b: (a + b - abs(a - b)) / 2,
    )

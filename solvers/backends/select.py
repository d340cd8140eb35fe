"""Choose the solvers for a class of problem."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...core.errors import InputError
from ..compile.classify import Kind
from .external import External, program_on_path
from .interface import Backend, SolverFaultError
from .ipopt import EMBEDDED, Ipopt
from .packaged import Highs, Scip


@dataclass(frozen=True)
class Route:
    """The solvers of one problem. `name` is the one whose answer is reported."""

    name: str
    #: For what is continuous, which includes a problem whose integers are fixed.
    local: Backend
    #: For the choice of the integers.
    branching: Backend | None = None
    #: A solver with no options of the user's, whose bound holds for this class of problem.
    prover: Backend | None = None
    #: Why there is none.
    unprovable: str | None = None


def select(kind: Kind, name: str | None, options: Mapping[str, Any]) -> Route:
    """Return the route that the user named, or else the one that suits the problem."""
    provers: list[Backend] = [Scip()] if kind.operations else [Highs(), Scip()]
    refusals = [prover.refusal(kind) for prover in provers]
    prover = provers[refusals.index(None)] if None in refusals else None
    unprovable = None if prover else refusals[0]
    if name is None and kind.integer and prover is None:
        raise InputError(f"'{kind.integer}' is an integer variable, but {unprovable}")
    name = name or (prover.name if kind.integer and prover else EMBEDDED)
    chosen = _named(name, options, kind)
    try:
        refusal = chosen.refusal(kind)
    except SolverFaultError as fault:
        refusal = str(fault)
    if refusal:
        raise InputError(refusal)
    if not kind.integer:
        return Route(name, chosen, None, prover, unprovable)
    local: Backend = Highs() if isinstance(chosen, Highs) else Ipopt()
    return Route(name, local, chosen, prover, unprovable)


def _named(name: str, options: Mapping[str, Any], kind: Kind) -> Backend:
    if name == EMBEDDED:
        return Ipopt(options)
    # Pyomo's own interface to HiGHS also takes quadratics, though not beside integers.
    if name == "highs" and (kind.integer or not kind.operations):
        return Highs(options)
    if name in ("scip_direct", "scip_persistent") or (name == "scip" and not program_on_path(name)):
        return Scip(options)
    return External(name, options)

"""Completes the statement of a certificate's case with its proofs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import fmpq

from ...core.arrays import Floats
from ...kernel.algebra import RANDOM
from ...kernel.claims import PROOF, attained_in, prove_wrong, read_claim
from ...kernel.expectation import Expectation
from ...kernel.limits import UnprovedError
from ...kernel.model import Model
from ...kernel.reading import fields, number, numbers
from .cuts import Cutter
from .local import Vector
from .numbers import short
from .proofs import Proof, Prover


class Finder:
    """Finds the proofs of one statement. Points have a line per scenario, as a solution's do."""

    def __init__(self, statement: dict[str, Any], report: Callable[[str], None]) -> None:
        self._statement, self._report = statement, report
        self._model, self._rtol = Model(statement["model"]), number(statement["rtol"])
        self._is_right = statement["verdict"] == "agree"

    def finite(self, points: Sequence[Floats], is_feasible: bool = True) -> Proof:
        """Prove the claim on the whole problem. The first point is the solver's optimum."""
        every = range(len(self._model.scenarios))
        problem = self._model.problem(every)
        claim = read_claim(self._statement, "first_stage", self._rtol, self._model.sense, problem)
        prover = Prover(problem, claim, [self._vector(x, every, True) for x in points])
        return prover.right() if self._is_right else prover.wrong(is_feasible)

    def continuous(self, solutions: Sequence[Sequence[tuple[float, Floats]]]) -> Proof:
        """Prove it over the law, from each scenario's solutions at some values of that."""
        model = self._model
        assert model.law is not None
        expectation = Expectation(model, model.law)
        master = expectation.master([])
        claim = read_claim(self._statement, "first_stage", self._rtol, model.sense, master)
        starts = [
            [self._vector({s: x}, [s], True) | {RANDOM: short(theta)} for theta, x in own]
            for s, own in enumerate(solutions)
        ]
        cutter = Cutter(expectation, claim, self._rtol, starts, self._report)
        return cutter.right() if self._is_right else cutter.wrong()

    def later(self, first_stage: Any, claims: list[dict[str, Any]], x: Floats) -> list[Any]:
        """Prove all of these claims on the later stages right, or one of them wrong."""
        model, first, found = self._model, numbers(first_stage), []
        for count, own in enumerate(claims, 1):
            if count % 500 == 0:
                self._report(f"the recourse of scenario {count:,} of {len(claims):,}")
            chosen = range(len(model.scenarios)) if own["scenario"] is None else [own["scenario"]]
            problem = model.problem(chosen, first)
            given = fields(own, ("scenario", "values", "duals", "floors"))
            claim = read_claim(given, "values", self._rtol, model.sense, problem)
            prover = Prover(problem, claim, [self._vector(x, chosen, False)])
            if self._is_right:
                found.append(own | {"proof": prover.right()})
                continue
            try:
                proof = prover.wrong()
                prove_wrong(problem, claim, fields(proof, PROOF), attained_in(problem))
                return [own | {"proof": proof}]
            except UnprovedError:
                if count == len(claims):
                    raise
        return found

    def _vector(self, x: Any, chosen: Sequence[int], has_first_stage: bool) -> Vector:
        """Return a point by the columns of the problem of some scenarios."""
        model = self._model
        values = {(v, 0): x[chosen[0]][v] for v in range(model.first_stage * has_first_stage)}
        for s in chosen:
            for v in model.scenarios[s].form.variables:
                if v >= model.first_stage:
                    values.setdefault((v, model.nodes[v][s] if v in model.nodes else s), x[s][v])
        known = np.nan_to_num(list(values.values()), posinf=0, neginf=0).tolist()
        return {j: fmpq(*value.as_integer_ratio()) for j, value in enumerate(known)}

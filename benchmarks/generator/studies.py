"""From a seed to a study, and the verdict that it deserves."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo

from stochcheck import Study

from .disguises import DISGUISES, Disguised
from .families import FAMILIES, optimal_cost
from .laws import Finite, Uniform

SAMPLED_SHARE = 0.1
DISGUISED_SHARE = 0.3  # the chance of each disguise
RIGHT_SHARE = 0.4
LEAST_SLIP = 0.002
#: The families whose optimum is known only for a finite law.
_FINITE = ("tie", "trucks")


@dataclass(frozen=True)
class Generated:
    study: Study
    family: str
    disguises: tuple
    sampled: bool
    #: "right", or what is wrong: "decision", "objective", "recourse" or "dual".
    claim: str
    slip: float
    #: The optimal first stage, in so far as it is unique.
    optimum: dict
    #: Which parts of the claim are given.
    form: str = "whole"

    def is_optimum(self, first_stage):
        """Whether a first stage is at the right local optimum, and has the right integers."""
        rel = 0.02 if self.sampled else 1e-3
        return all(abs(first_stage[n] - x) <= rel * unit for n, (x, unit) in self.optimum.items())

    @property
    def verdict(self):
        return "agree" if self.claim == "right" else "disagree"


def generate(seed, families=FAMILIES, in_part=False):
    """The seeds take the families in turn, and draw all else at random."""
    random = np.random.default_rng(seed)
    family = list(families)[seed % len(families)]
    sampled = family not in _FINITE and random.random() < SAMPLED_SHARE
    law = Uniform() if sampled else Finite(random)
    disguises = tuple(name for name in DISGUISES if random.random() < DISGUISED_SHARE)
    currency = float(10 ** random.uniform(-6, 6)) if "units" in disguises else 1.0
    parts = [Disguised(families[family](random, law), "", currency, disguises, random)]
    if "large neighbour" in disguises:
        other = FAMILIES[random.choice([name for name in FAMILIES if name != "tie"])](random, law)
        large = currency * float(10 ** random.uniform(3, 12))
        parts.append(Disguised(other, "_large", large, disguises, random))
    constant = currency * float(10 ** random.uniform(3, 13)) * ("constant" in disguises)
    sense = -1 if "maximise" in disguises else 1

    def model(p, scenario):
        m = pyo.ConcreteModel()
        cost = constant + sum(part.add_to(m, scenario["z"]) for part in parts)
        m.goal = pyo.Objective(expr=sense * cost, sense=sense)
        return m

    subject = parts[0]
    wrong = _what_is_wrong(subject.piece, random)
    # Half of the slips are within ten times the least.
    size = LEAST_SLIP * float(10 ** (random.uniform(0, 1) + random.choice([0, 1.5])))
    slip = {wrong: float(random.choice([1 + size, 1 / (1 + size)]))}
    first_stage = {n: x for part in parts for n, x in part.in_units(part.piece.best).items()}
    cost = constant + sum(part.currency * optimal_cost(part.piece, law) for part in parts)
    claim = {"first_stage": first_stage, "objective": sense * cost * slip.get("objective", 1)}
    if wrong == "decision":
        moved = subject.in_units({"x": _moved(subject.piece, slip[wrong], random)})
        claim = {"first_stage": first_stage | moved}

    claim, form = _in_part(claim, wrong, sense * cost, random) if in_part else (claim, "whole")

    def recourse(p, first_stage, scenario):
        piece, z = subject.piece, scenario["z"]
        v = SimpleNamespace(**{n: first_stage[n] / subject.units[n] for n in piece.best})
        found = {
            "recourse": subject.in_units(piece.recourse(v, z)),
            "dual": subject.duals_in_units(piece.duals(v, z), sense),
        }
        return {n: x * slip.get(kind, 1) for kind, part in found.items() for n, x in part.items()}

    study = Study(
        first_stage=list(first_stage),
        cases={"base": {}},
        uncertainty=lambda p: law.uncertainty(),
        model=model,
        claim=lambda p: claim,
        recourse=None if wrong == "decision" else recourse,
    )
    optimum = {
        name + part.tag: (x * part.units[name], (abs(x) or 1) * part.units[name])
        for part in parts
        for name, x in part.piece.best.items()
        if not part.piece.flat
    }
    return Generated(study, family, disguises, sampled, wrong, slip[wrong] - 1, optimum, form)


def _in_part(claim, wrong, optimum, random):
    """Return a part of the claim that is as right or as wrong as the whole, and its name."""
    forms = ["whole", "one decision"] + ["objective alone", "bound"] * (wrong != "decision")
    form = str(random.choice(forms))
    if form == "one decision":
        return claim | {"first_stage": {"x": claim["first_stage"]["x"]}}, form
    if form == "objective alone":
        return {"objective": claim["objective"]}, form
    if form == "whole":
        return claim, form
    if wrong == "objective":
        side, value = ("least" if claim["objective"] > optimum else "most"), claim["objective"]
    else:
        side, slack = random.choice(["least", "most"]), random.choice([0, 0.01, 10]) * abs(optimum)
        value = optimum + (slack if side == "most" else -slack)
    return {f"objective_at_{side}": value}, form


def _what_is_wrong(piece, random):
    if random.random() < RIGHT_SHARE:
        return "right"
    v, kinds = SimpleNamespace(**piece.best), ["decision", "decision", "objective"]
    # At the upper end of a tie no scenario need have a shortage, which leaves nothing to spoil.
    if not piece.flat:
        kinds += ["recourse"] * 2 * bool(piece.recourse(v, 1)) + ["dual"] * 2 * bool(
            piece.duals(v, 1)
        )
    return str(random.choice(kinds))


def _moved(piece, factor, random):
    """Return a value of x that is not optimal."""
    if piece.decoy is not None and random.random() < 0.5:
        return piece.decoy
    if piece.flat:
        return piece.flat[factor > 1] * factor
    return piece.best["x"] * factor or abs(factor - 1)

"""Alters stored certificates field by field, and knows when what is accepted is false."""

import json
import random
from collections import Counter
from fractions import Fraction
from pathlib import Path

import mpmath

from stochcheck.kernel.certificate import Proved
from stochcheck.kernel.limits import MalformedError
from support.certificates import outcome, real, run
from support.proofs import SHELF, TIES

STORED = Path(__file__).parents[1] / "kernel" / "stored"
_WORDS = ["leaf", "split", "kink", "rows", "objective", "range", "slopes", "tangent", "bowl"]
_WORDS += ["curvature", "+", "*", "/", "-", "max", "min", "abs", "exp", "log", "sqrt"]
_JUNK = [None, True, [], {}, "", "1/0", "nan", -1, 2**70, "1e1999", [[]], 1.5]


def stored(verdict):
    return json.loads((STORED / f"{verdict}.json").read_text("utf-8"))["cases"]


def places(value):
    """Yield each container inside a value, with each of its keys."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def alter(part, draw):
    """Change one field of a part of a case, in place."""
    owner, key = draw.choice(list(places(part)) or [([None], 0)])
    value = owner[key]
    if draw.random() < 0.05:
        owner[key] = json.loads(json.dumps(draw.choice(_JUNK)))
    elif isinstance(value, list) and value:
        at, copy = draw.randrange(len(value)), json.loads(json.dumps(draw.choice(value)))
        owner[key] = value[:at] + draw.choice([[], [copy], [copy, value[at]]]) + value[at + 1 :]
    elif value in _WORDS:
        owner[key] = draw.choice(_WORDS)
    elif type(value) is int and draw.random() < 0.6:
        owner[key] = value + draw.choice([-1, 1])
    else:
        try:
            number = Fraction(str(value))
        except (ValueError, ZeroDivisionError):
            number = Fraction(1)
        step = Fraction(
            draw.choice([-1, 1]) * draw.choice([1, 2, 5]), 10 ** draw.choice([0, 1, 3, 30])
        )
        owner[key] = str(draw.choice([0, -number, number * (1 + step), number + step]))


def falsified(case, draw):
    """Make a true statement false, by the known optimum, and keep its proof."""
    known, factor = SHELF[case["name"]], draw.choice([0.5, 0.9988, 1.0012, 1.01])
    right = {"first_stage": known.first_stage, "objective": known.objective, "duals": known.duals}
    if case["verdict"] == "disagree":
        return case | draw.choice([right, {"verdict": "agree"}])
    ways = [{"verdict": "disagree"}, {"objective": known.objective * factor}]
    for key in ("duals",) if case["name"] in TIES else ("first_stage", "duals"):
        for name, value in (right[key] or {}).items():
            ways += [{key: right[key] | {name: value * factor}}] * bool(value)
    return case | draw.choice(ways)


def is_contradicted(case, proved, draw):
    """Whether mpmath finds a feasible point that an accepted `agree` says cannot be."""
    given, centre = case["model"], list(SHELF[case["name"]].first_stage.values())
    if len(given["scenarios"]) != 1 or given["law"] or len(given["variables"]) != len(centre):
        return False
    form, (low, high) = given["forms"][0], sorted(given["sense"] * real(e) for e in proved.optimum)
    for _ in range(40):
        steps = [draw.choice([0, 0.002, 0.1, 1, 1, 3]) * draw.randint(-2, 2) for _ in centre]
        x = [real(repr(round(value + step, 12))) for value, step in zip(centre, steps, strict=True)]
        if (values := run(form, x, given["scenarios"][0][2])) is None:
            continue
        ranges = [(x[v], *limits) for v, *limits in form["variables"] or ()]
        ranges += [(values[body], *limits) for _, body, *limits in form["constraints"] or ()]
        is_feasible = all(
            (a is None or values[a] <= value) and (b is None or value <= values[b])
            for value, a, b in ranges
        ) and all(
            x[v] in map(real, rest)
            if kind == "members"
            else (x[v] - real(rest[0])) % real(rest[1]) == 0
            for v, (kind, *rest) in given["discrete"] or ()
        )
        is_near = all(
            real(limits.low) <= x[given["variables"].index(name)] <= real(limits.high)
            for name, limits in proved.claim.values.items()
        )
        if is_feasible and values[form["objective"]] < (low if is_near else high) - 1e-30:
            return True
    return False


@mpmath.workdps(60)
def tamper(seeds):
    """Return how the kernel answers an altered certificate for each seed. "false" is a fault."""
    cases = [json.dumps(case) for verdict in ("agree", "disagree") for case in stored(verdict)]
    counts = Counter()
    for seed in seeds:
        draw = random.Random(seed)
        case, way = json.loads(cases[seed % len(cases)]), draw.choice(["claim", "proof", "model"])
        case["model"] = {"law": None, "discrete": None} | case["model"]
        way = way if case["verdict"] == "agree" else "claim"
        case = falsified(case, draw) if way == "claim" else case
        for _ in range(draw.choice([1, 1, 2, 4])):
            alter(case["model" if way == "model" else "proof"], draw)
        try:
            found = outcome(case)
        except MalformedError:
            counts["malformed"] += 1
            continue
        if not isinstance(found, Proved):
            counts["not proved"] += 1
            continue
        if way == "model":
            is_false = is_contradicted(case, found, draw)
        else:
            least = SHELF[case["name"]].objective
            is_false = way == "claim" or not (
                real(found.optimum.low) - 1e-12 <= least <= real(found.optimum.high) + 1e-12
            )
        counts[f"false, with seed {seed}" if is_false else "still proved"] += 1
    return counts

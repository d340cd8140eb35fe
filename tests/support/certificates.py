"""Writes certificates, and evaluates their models with mpmath and nothing of the kernel."""

import ast
import json
import operator
from contextlib import contextmanager

import mpmath
from flint import fmpq

from stochcheck.kernel.certificate import FORMAT, Proved, check_file
from stochcheck.kernel.intervals import INFINITY, MINUS_INFINITY, Interval
from stochcheck.kernel.limits import working
from stochcheck.kernel.model import Model
from stochcheck.kernel.reading import number

FREE, POSITIVE = (None, None), (0, None)
_SYMBOLS = {ast.Add: "+", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_SYMBOLS |= {ast.Lt: "<", ast.LtE: "<=", ast.Eq: "=="}


def model(objective, variables, rows=None, *, scenarios=None, first_stage=None, sense=1, **more):
    """Return a certificate's model. In formulas `t` is the random value, and `a` and `b` are data.

    `rows` maps a name to (lower, body, upper), and `scenarios` lists (weight, data).
    """
    tape, names, rows = [], list(variables), rows or {}
    scenarios = scenarios or [(1, [])]

    def add(*node):
        tape.append(list(node))
        return len(tape) - 1

    def walk(node):
        match node:
            case ast.Constant(value):
                return add("number", value)
            case ast.Name(name) if name in names:
                return add("variable", names.index(name))
            case ast.Name(name):
                return add("random") if name == "t" else add("data", "ab".index(name))
            case ast.UnaryOp(_, operand):
                return add("-", walk(operand))
            case ast.BinOp(left, ast.Sub(), right):
                return add("+", walk(left), add("-", walk(right)))
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
                return add(_SYMBOLS[type(op)], walk(left), walk(right))
            case ast.IfExp(test, body, otherwise):
                return add("if", walk(test), walk(body), walk(otherwise))
        return add(node.func.id, *map(walk, node.args))

    def place(text):
        return None if text is None else walk(ast.parse(str(text), mode="eval").body)

    form = {
        "data": len(scenarios[0][1]),
        "objective": place(objective if sense == 1 else f"-({objective})"),
        "variables": [[v, *map(place, limits)] for v, limits in enumerate(variables.values())],
        "constraints": [
            [r, place(body), place(low), place(high)]
            for r, (low, body, high) in enumerate(rows.values())
        ],
        "tape": tape,
    }
    return {
        "sense": sense,
        "variables": names,
        "first_stage": len(names) if first_stage is None else first_stage,
        "constraints": list(rows),
        "forms": [form],
        "scenarios": [[weight, 0, list(data)] for weight, data in scenarios],
        **more,
    }


def case(given, verdict, first_stage=None, proof=None, **more):
    """Return a certificate's case."""
    own = {"name": "base", "verdict": verdict, "rtol": 0.001, "first_stage": first_stage or {}}
    return own | dict.fromkeys(("duals", "floors")) | {"model": given, "proof": proof} | more


def file_of(*cases):
    return json.dumps({"format": FORMAT, "cases": list(cases)}).encode()


def outcome(given):
    """Return what a case proves, or why it does not."""
    return check_file(file_of(given))[0][1]


def is_proved(given):
    return isinstance(outcome(given), Proved)


@contextmanager
def at_work():
    with working(10**9), mpmath.workdps(120):
        yield


def problem(*arguments, **keywords):
    """Return the kernel's problem of all of a model's scenarios."""
    read = Model(model(*arguments, **keywords))
    return read.problem(range(len(read.scenarios)))


def formula(text, names="xyz"):
    """Return the kernel's formula of a text in x, y, z and t."""
    return problem(text, dict.fromkeys(names, FREE), law=["normal", 0, 1]).objective


def q(value):
    return value if isinstance(value, fmpq) else number(value)


def interval(low, high):
    return Interval(
        MINUS_INFINITY if low is None else q(low), INFINITY if high is None else q(high)
    )


def box(*limits):
    return {j: interval(*each) for j, each in enumerate(limits)}


def real(end):
    """Return a number of the kernel's, or of a file's, as one of mpmath's."""
    if end is INFINITY or end is MINUS_INFINITY:
        return mpmath.inf if end is INFINITY else -mpmath.inf
    top, _, bottom = str(end).partition("/")
    return mpmath.mpf(top) / mpmath.mpf(bottom or 1)


def encloses(values, value, slack=1e-100):
    """The slack is for mpmath's own rounding, and is far below the kernel's."""
    margin = slack * (1 + abs(value)) if abs(value) > 1e-30 else slack * abs(value) + slack**1.1
    return real(values.low) - margin <= value <= real(values.high) + margin


_OPERATIONS = {
    **{"-": operator.neg, "*": operator.mul, "/": operator.truediv, "**": operator.pow},
    **{"<": operator.lt, "<=": operator.le, "==": operator.eq, "max": max, "min": min, "abs": abs},
    **{"+": lambda *terms: sum(terms), "if": lambda test, then, other: then if test else other},
}


def run(form, x, data=(), t=None):
    """Return the value of every node, or None if one is undefined."""
    values = []
    for operation, *operands in form["tape"]:
        if operation in ("number", "variable", "data", "random"):
            source = {"variable": x, "data": data}.get(operation)
            value = t if operation == "random" else operands[0]
            value = value if source is None else source[value]
            values.append(value if isinstance(value, mpmath.mpf) else real(value))
            continue
        function = _OPERATIONS.get(operation) or getattr(mpmath, operation)
        try:
            value = mpmath.mpmathify(function(*(values[place] for place in operands)) + 0)
        except ZeroDivisionError:
            return None
        if not (isinstance(value, mpmath.mpf) and mpmath.isfinite(value) and abs(value) < 1e300):
            return None
        values.append(value)
    return values


def value_of(text, x=(0, 0, 0), t=0):
    """Return the value of a formula in x, y, z and t, or None where it is undefined."""
    form = model(text, dict.fromkeys("xyz", FREE))["forms"][0]
    values = run(form, x, t=t)
    return values and values[form["objective"]]

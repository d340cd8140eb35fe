"""Mutation testing of the kernel: `python benchmarks/mutants.py [FILE...]`, as in `claims points`.

Each mutant changes one operation of one function. A forked process runs the kernel's tests that
call that function, the quickest first, until one fails. It lists the mutants that survive.
"""

import ast
import gc
import os
import resource
import sys
import time
from collections import defaultdict
from pathlib import Path
from types import CodeType, FunctionType

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).parents[1]
#: A test that takes longer than this many seconds is run only for the files that it is about.
QUICK = 0.15
ABOUT = {"intervals": "test_intervals"} | dict.fromkeys(
    ("algebra", "ranges", "convexity", "tape", "blocks", "pieces", "laws"), "test_formulas"
)
PAIRS = [("low", "high"), ("plus", "minus"), ("meet", "hull"), ("min", "max"), ("all", "any")]
PAIRS += [("ZERO", "ONE"), ("INFINITY", "MINUS_INFINITY"), ("NONNEGATIVE", "NONPOSITIVE")]
PAIRS += [("floor", "ceil"), ("lower", "upper"), ("bisect_left", "bisect_right")]
SWAPS = dict(PAIRS) | {b: a for a, b in PAIRS}
OPERATORS = {
    **{ast.Lt: [ast.LtE, ast.Gt], ast.LtE: [ast.Lt, ast.GtE], ast.Gt: [ast.GtE, ast.Lt]},
    **{ast.GtE: [ast.Gt, ast.LtE], ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq]},
    **{ast.Add: [ast.Sub], ast.Sub: [ast.Add], ast.Mult: [ast.Div], ast.Div: [ast.Mult]},
}


def variants(node):
    """Yield what a node may be replaced with."""
    match node:
        case ast.Expr(ast.Call(ast.Name("require") | ast.Attribute(_, "expect"))) | ast.Raise():
            yield ast.Pass()
        case ast.Compare(left, operators, rest):
            for k, operator in enumerate(operators):
                for other in OPERATORS.get(type(operator), ()):
                    yield ast.Compare(left, [*operators[:k], other(), *operators[k + 1 :]], rest)
        case ast.BinOp(left, operator, right):
            yield from (ast.BinOp(left, o(), right) for o in OPERATORS.get(type(operator), ()))
        case ast.BoolOp(operator, values):
            for k in range(len(values)):
                rest = values[:k] + values[k + 1 :]
                yield rest[0] if len(rest) == 1 else ast.BoolOp(operator, rest)
        case ast.UnaryOp(ast.USub() | ast.Not(), operand):
            yield operand
        case ast.Attribute(value, name, ast.Load()) if name in SWAPS:
            yield ast.Attribute(value, SWAPS[name], ast.Load())
        case ast.Name(name, ast.Load()) if name in SWAPS:
            yield ast.Name(SWAPS[name], ast.Load())


def places(node):
    """Yield each node inside another with a way to replace it. Counts of work are passed over."""
    for field, value in ast.iter_fields(node):
        for k, child in enumerate(value if isinstance(value, list) else [value]):
            is_count = isinstance(child, ast.Call) and getattr(child.func, "id", "") == "spend"
            if (
                isinstance(child, ast.AST)
                and not is_count
                and field not in ("returns", "annotation")
            ):
                if isinstance(value, list):
                    yield child, lambda new, value=value, k=k: value.__setitem__(k, new)
                else:
                    yield child, lambda new, field=field: setattr(node, field, new)
                yield from places(child)


def code_named(code, name):
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    found = (each if each.co_qualname == name else code_named(each, name) for each in inner)
    return next(filter(None, found), None)


def mutants(path):
    """Yield a function's name, its mutated code, and a description."""
    tree = ast.parse(path.read_text("utf-8"))
    owners = [("", tree), *((f"{c.name}.", c) for c in tree.body if isinstance(c, ast.ClassDef))]
    for prefix, owner in owners:
        for function in (each for each in owner.body if isinstance(each, ast.FunctionDef)):
            for node, put in list(places(function)):
                for new in variants(node):
                    put(ast.fix_missing_locations(ast.copy_location(new, node)))
                    code = code_named(compile(tree, path, "exec"), prefix + function.name)
                    put(node)
                    said = f"{node.lineno}: {ast.unparse(node)[:70]}  ->  {ast.unparse(new)[:70]}"
                    yield prefix + function.name, code, said


def passes(item):
    return not any(report.failed for report in runtestprotocol(item, log=False))


class Mutation:
    """Takes the place of pytest's own loop over the tests."""

    def __init__(self, stems):
        self._stems, self._callers, self._seconds = stems, defaultdict(set), {}

    def pytest_runtestloop(self, session):
        for item in session.items:
            called, started = set(), time.process_time()
            sys.setprofile(lambda frame, event, _, called=called: called.add(frame.f_code))
            assert passes(item), item.nodeid
            sys.setprofile(None)
            self._seconds[item] = time.process_time() - started
            for code in called:
                self._callers[Path(code.co_filename).stem, code.co_qualname].add(item)
        live = {
            (each.__module__.rpartition(".")[2], each.__code__.co_qualname): each
            for each in gc.get_objects()
            if isinstance(each, FunctionType) and "stochcheck.kernel." in (each.__module__ or "")
        }
        gc.freeze()
        count = survivors = 0
        for stem in self._stems:
            for name, code, said in mutants(ROOT / "kernel" / f"{stem}.py"):
                count += 1
                if self._survives(live[stem, name], code, stem, name):
                    survivors += 1
                    print(f"{stem}:{said}", flush=True)
        print(f"{survivors} of {count} mutants survive")
        return True

    def _survives(self, function, code, stem, name):
        items = sorted(self._callers[stem, name], key=self._seconds.get)
        if not (child := os.fork()):
            resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
            resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
            function.__code__ = code
            chosen = (
                i for i in items if self._seconds[i] < QUICK or ABOUT.get(stem, "?") in i.nodeid
            )
            os._exit(not all(map(passes, chosen)))
        return os.waitpid(child, 0)[1] == 0


if __name__ == "__main__":
    every = sorted({path.stem for path in (ROOT / "kernel").glob("*.py")} - {"__init__", "limits"})
    options = [
        "-q",
        "-s",
        "--tb=no",
        "-m",
        "not slow",
        "-k",
        "not altered",
        "-p",
        "no:cacheprovider",
    ]
    sys.exit(
        pytest.main([*options, str(ROOT / "tests" / "kernel")], [Mutation(sys.argv[1:] or every)])
    )

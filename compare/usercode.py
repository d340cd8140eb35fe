"""Show an exception in a user's code at the user's own line."""

import ast
import re
import sysconfig
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..core.deadline import OutOfTimeError
from ..core.errors import InputError
from ..core.scenarios import describe

_NOT_THE_USERS = (
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
    str(Path(__file__).parents[1]),
)
_COMPARED = "Cannot convert non-constant Pyomo"
_BUILT_IN = re.compile(r"(?:\b(?:np|numpy)\.|(?<![\w.]))(min|max)(?:imum)?\(")
_IMPORT = "from stochcheck import maximum, minimum"


@contextmanager
def blame(what: str, scenario: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Turn an exception, or an exit, into an InputError that says `what` was running and where."""
    try:
        yield
    except (InputError, MemoryError, OutOfTimeError):
        raise
    except (Exception, SystemExit) as error:
        during = f"{what}, in the scenario {describe(scenario)}" if scenario else what
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [f for f in frames if f.lineno and _is_the_users(f.filename)]
        cause = f"{type(error).__name__}: {error}"
        if not theirs:
            # A bundled study refuses its parameters with a plain ValueError.
            raise InputError(
                str(error) if type(error) is ValueError else f"{during}: {cause}"
            ) from error
        place = theirs[-1]
        line = f"\n    {place.line}" if place.line else ""
        if _COMPARED in cause and place.line:
            cause = "Python cannot compare variables, which have no value until they are solved for"
            line += f"\n{_without_comparison(place.line)}"
        raise InputError(
            f"{place.filename}, line {place.lineno}, in {during}: {cause}{line}"
        ) from error


def _is_the_users(filename: str) -> bool:
    if filename.endswith((".pyx", ".pxi")) or filename.startswith("<frozen"):
        return False
    return not any(Path(filename).is_relative_to(root) for root in _NOT_THE_USERS)


def _without_comparison(line: str) -> str:
    """Return how to write a line that takes the least or greatest value, or that branches."""
    mended = line
    with suppress(SyntaxError):
        tree = ast.parse(line.rstrip(","))
        before = ast.dump(tree)
        if ast.dump(tree := _Extremes().visit(tree)) != before:
            mended = ast.unparse(tree)
    if (mended := _BUILT_IN.sub(r"\1imum(", mended)) != line:
        return f"Write instead:\n    {_IMPORT}\n    {mended}"
    return (
        "In place of `if`, write the choice with minimum, maximum or abs, or with a binary "
        f"variable. For example, `x - d if x > d else 0` is\n    {_IMPORT}\n    maximum(x - d, 0)"
    )


class _Extremes(ast.NodeTransformer):
    """Rewrites `a if a < b else b`, and `min` or `max` of one list."""

    def visit_IfExp(self, node: ast.IfExp) -> ast.expr:
        test, branches = self.generic_visit(node.test), [node.body, node.orelse]
        if not (isinstance(test, ast.Compare) and len(test.ops) == 1):
            return node
        sides = [ast.dump(side) for side in (test.left, test.comparators[0])]
        sides = sides if isinstance(test.ops[0], ast.Lt | ast.LtE) else sides[::-1]
        names = {tuple(sides): "minimum", tuple(sides[::-1]): "maximum"}
        name = names.get(tuple(map(ast.dump, branches)))
        is_ordered = isinstance(test.ops[0], ast.Lt | ast.LtE | ast.Gt | ast.GtE)
        return ast.Call(ast.Name(name), branches, []) if name and is_ordered else node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        if getattr(node.func, "id", "") in ("min", "max") and len(node.args) == 1:
            node.args = [ast.Starred(node.args[0])]
        return node

"""Read the text of a formula. A stored result may hold anything, so nothing else is let through."""

import ast
import re
from typing import Any

from ....core.errors import InputError

_ALLOWED = (
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Call, ast.Tuple),
    *(ast.Name, ast.Constant, ast.Load, ast.operator, ast.USub, ast.boolop, ast.cmpop),
)
_SYMBOL = re.compile(r"""Symbol\(('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")\)""")


def parsed(formula: str) -> Any:
    """Return the tree of a formula."""
    try:
        tree = ast.parse(formula, mode="eval").body
    except SyntaxError:
        raise InputError(f"{formula!r} is not a formula") from None
    for node in ast.walk(tree):
        if not isinstance(node, _ALLOWED) or not isinstance(
            getattr(node, "func", ast.Name("")), ast.Name
        ):
            raise InputError(f"{formula!r} is not a formula")
    return tree


def name_of(node: Any) -> str | None:
    """Return the name of a symbol, which is `Symbol('...')` if it is no identifier."""
    if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Symbol":
        return str(getattr(node.args[0], "value", ""))
    return node.id if isinstance(node, ast.Name) else None


def symbol(name: str) -> str:
    """Return the formula that is just this name."""
    return f"Symbol({name!r})"


def plain(formula: str) -> str:
    """Return a formula for a terminal."""
    return _SYMBOL.sub(
        lambda found: str(ast.literal_eval(found[1])), formula.replace(" == ", " = ")
    )

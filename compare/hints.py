"""How to write a line that takes the least or greatest of some variables, or branches on one."""

import ast
import re

_IMPORT = "from stochcheck import maximum, minimum"
_BUILT_IN = re.compile(r"(?:\b(?:np|numpy)\.|(?<![\w.]))(min|max)(?:imum)?\(")
_EXTREME = re.compile(r"(?:(?:np|numpy)\.[af]?)?(min|max)(?:imum)?")


def without_comparison(line: str) -> str:
    """Return the advice, with the mended line where there is one."""
    try:
        tree = ast.parse(line.rstrip(","))
    except SyntaxError:  # a part of a longer statement
        mended = _BUILT_IN.sub(r"\1imum(", line)
    else:
        before = ast.dump(tree)
        tree = _Extremes().visit(tree)
        mended = line if ast.dump(tree) == before else ast.unparse(tree)
    if mended != line and "\n" not in mended:
        return f"Write instead:\n    {_IMPORT}\n    {mended}"
    return (
        "Write the choice with minimum, maximum or abs, or with a binary variable. "
        f"For example, `x - d if x > d else 0` is\n    {_IMPORT}\n    maximum(x - d, 0)"
    )


class _Extremes(ast.NodeTransformer):
    """Rewrites `a if a < b else b`, and Python's and NumPy's own functions."""

    def visit_IfExp(self, node: ast.IfExp) -> ast.expr:
        test, branches = node.test, [node.body, node.orelse]
        if not (isinstance(test, ast.Compare) and len(test.ops) == 1):
            return node
        sides = [ast.dump(side) for side in (test.left, test.comparators[0])]
        sides = sides if isinstance(test.ops[0], ast.Lt | ast.LtE) else sides[::-1]
        names = {tuple(sides): "minimum", tuple(sides[::-1]): "maximum"}
        name = names.get(tuple(map(ast.dump, branches)))
        is_ordered = isinstance(test.ops[0], ast.Lt | ast.LtE | ast.Gt | ast.GtE)
        return _call(name, *branches) if name and is_ordered else node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        function, arguments = ast.unparse(node.func), node.args
        if function in ("np.clip", "numpy.clip") and len(arguments) == 3:
            return _call("minimum", _call("maximum", *arguments[:2]), arguments[2])
        if not (found := _EXTREME.fullmatch(function)):
            return node
        if len(arguments) == 1:
            (given,) = arguments
            arguments = (
                given.elts if isinstance(given, ast.List | ast.Tuple) else [ast.Starred(given)]
            )
        return _call(f"{found[1]}imum", *arguments)


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name), list(arguments), [])

"""A derivation as a Python function `claim(p)`, and as a study file around that."""

import ast
import builtins
import keyword
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from textwrap import fill
from typing import Any

from ....core.errors import InputError
from ...derivation import Derivation, Written
from ...reproduce import nearest_case
from ...results import Case, Record
from ...study import Study
from .syntax import name_of, parsed, symbol

_CIRCULAR = [f"{a}{f}{h}" for a in ("", "a") for f in ("sin", "cos", "tan") for h in ("", "h")]
_FUNCTIONS = {
    **{name: f"np.{name}({{0}})" for name in ("sqrt", "exp", "log", *_CIRCULAR)},
    **{name: f"special.{name}({{0}})" for name in ("gamma", "erf")},
    "Abs": "abs({0})",
    "Max": "max({all})",
    "Min": "min({all})",
    "Sum": "np.sum({0})",
    "LambertW": "lambertw({all})",
    "lowergamma": "(special.gamma({0}) * special.gammainc({all}))",
    "normal_cdf": "special.ndtr({0})",
    "normal_quantile": "special.ndtri({0})",
    "normal_pdf": "stats.norm.pdf({0})",
}
_RESERVED = {
    "p",
    "np",
    "special",
    "stats",
    "root",
    "integral",
    "lambertw",
    "DATA",
    "RANGES",
    *keyword.kwlist,
    *vars(builtins),
}
_HELPERS = {
    "lambertw(": """def lambertw(x, branch=0):
    return special.lambertw(x, branch).real if x >= -1 / np.e else np.nan
""",
    "integral(": """def integral(function, low, high):
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-13, full_output=True)[0]
""",
    "root(": '''def root(function, low, high):
    """Return the zero of a function that changes sign once from low to high."""
    if np.isfinite(high - low):
        grid = np.linspace(low, high, 5)
    else:
        steps = np.geomspace(1e-9, 1e12, 43)
        grid = next(filter(np.isfinite, (low, high, 0))) + np.r_[-steps[::-1], 0, steps]
        grid = grid[(low <= grid) & (grid <= high)]
    values = np.array([function(x) for x in grid])
    for k in np.flatnonzero((values[:-1] * values[1:] <= 0) & (values[1:] != 0)):
        return optimize.brentq(function, grid[k], grid[k + 1], xtol=1e-300, disp=False)
    sizes = np.abs(values)  # on a border, rounding may put the zero just outside
    return grid[sizes.argmin()] if sizes.min() <= 1e-12 * sizes.max() else np.nan
''',
}


class _Source:
    """Writes formulas in NumPy. Each of the user's names becomes an identifier of its own."""

    def __init__(self, derivation: Derivation) -> None:
        self._derivation = derivation
        self._names: dict[str, str] = {}

    def identifier(self, name: str) -> str:
        if name not in self._names:
            own = re.sub(
                r"\W|^(?=[\d_])|^$", "v" if name[:1] in "_0123456789" else "_", name, flags=re.ASCII
            )
            while own in _RESERVED or own in self._names.values():
                own += "_"
            self._names[name] = own
        return self._names[name]

    def __call__(self, formula: str) -> str:
        return ast.unparse(self._translated(parsed(formula)))

    def _translated(self, node: Any) -> Any:
        if isinstance(node, ast.Name) and node.id in ("pi", "oo"):
            return ast.Name("np.pi" if node.id == "pi" else "np.inf")
        if (name := name_of(node)) is not None:
            return ast.Name(self.identifier(name))
        if isinstance(node, ast.Call):
            return ast.Name(self._call(name_of(node.func) or "", node.args))
        for field, child in ast.iter_fields(node):
            if isinstance(child, ast.expr):
                setattr(node, field, self._translated(child))
            elif isinstance(child, list):
                setattr(node, field, [self._translated(each) for each in child])
        return node

    def _call(self, function: str, arguments: list[Any]) -> str:
        if function in self._derivation.data:
            return f"DATA[{function!r}]"
        if function == "Integral":
            term, variable, low, high = (
                ast.unparse(self._translated(a)) for a in (arguments[0], *arguments[1].elts)
            )
            return f"integral(lambda {variable}: {term}, {low}, {high})"
        texts = [ast.unparse(self._translated(each)) for each in arguments]
        if function in _FUNCTIONS:
            return _FUNCTIONS[function].format(*texts, all=", ".join(texts))
        return f"{self.identifier(function)}({', '.join(texts)})"

    def regime(self, count: int, written: Written, is_rest: bool) -> list[str]:
        """The last regime of a complete derivation takes all that is left, its border too."""
        lines, unknown = [], written.unknown
        if unknown:
            own, equation, low, high = map(
                self, (unknown.name, unknown.equation, unknown.low, unknown.high)
            )
            lines.append(f"{own} = root(lambda {own}: {equation}, {low}, {high})")
        lines += ["return {", '    "first_stage": {']
        for name, formula in written.first_stage.items():
            flat = self._derivation.members.get(name)
            each = (
                f"**dict(zip({list(flat or ())!r}, {self(formula)} + np.zeros({len(flat or ())})))"
            )
            lines.append(f"        {each}," if flat else f"        {name!r}: {self(formula)},")
        lines += [
            "    },",
            f'    "objective": {self(written.objective)},',
            f'    "regime": "{int(count)}",',
            "}",
        ]
        if is_rest or written.condition == "True":
            return lines
        test = self(written.condition)
        early = int(bool(unknown) and own in re.findall(r"\w+", test))
        return [*lines[:early], f"if {test}:", *(f"    {line}" for line in lines[early:])]


def _functions(case: Case) -> str:
    """Return `claim`, after all that it needs."""
    derivation = case.derivation or Derivation(ranges={})
    source, body = _Source(derivation), []
    body += [f"{source(symbol(name))} = np.float64(p[{name!r}])" for name in derivation.ranges]
    body += [
        "if not all(low <= p[name] <= high for name, (low, high, *_) in RANGES.items()):",
        "    return None",
    ]
    regimes = [
        line
        for count, regime in enumerate(case.regimes, 1)
        for line in source.regime(
            count, regime.written, derivation.is_complete and count == len(case.regimes)
        )
    ]
    for name, meaning in reversed(list(derivation.definitions.items())):
        if source(name).partition("(")[0] in re.findall(r"\w+", " ".join(regimes)):
            line = f"def {source(name)}:\n        return" if "(" in name else f"{source(name)} ="
            regimes.insert(0, f"{line} {source(meaning)}")
    claim = "\n    ".join(['@np.errstate(all="ignore")\ndef claim(p):', *body, *regimes]) + "\n"
    data = [
        fill(
            f"{name!r}: np.array({[*map(float, values)]!r}),",
            100,
            initial_indent="    ",
            subsequent_indent="        ",
        )
        for name, values in derivation.data.items()
    ]
    ranges = {
        name: (*(n if isinstance(n, int) else float(n) for n in ends[:2]), *map(str, ends[2:]))
        for name, ends in derivation.ranges.items()
    }
    head = "\n".join([f"RANGES = {ranges!r}", *(["DATA = {", *data, "}"] if data else []), ""])
    return "\n\n".join([head, *(text for name, text in _HELPERS.items() if name in claim), claim])


def _imports(code: str) -> str:
    used = [name for name in ("integrate", "optimize", "special", "stats") if f"{name}." in code]
    return "import numpy as np\n" + f"from scipy import {', '.join(used)}\n" * bool(used)


def evaluator(case: Case) -> Callable[[Mapping[str, Any]], Any]:
    """Return the function `claim` of the study file."""
    names: dict[str, Any] = {}
    exec(_imports(code := _functions(case)) + code, names)
    return names["claim"]  # type: ignore[no-any-return]


def study_file(result: Record, study: Study | None, path: Path) -> str:
    """Return a study with the derived claim, which takes all else from the original."""
    if study is None or study.target is None:
        raise InputError(
            "a derived study needs an original to load: derive a file or a bundled study"
        )
    (case,), target = result.cases, repr(study.target)
    if study.files:
        place = Path(os.path.relpath(Path(study.target).resolve(), path.resolve().parent))
        target = f"Path(__file__).resolve().parent / {place.as_posix()!r}"
    name, changes = nearest_case(study, case.parameters) or (next(iter(study.cases)), {})
    points = [
        f"    {f'regime {k}'!r}: BASE | {dict(r.example)!r}," for k, r in enumerate(case.regimes, 1)
    ]
    lines = [
        f"ORIGINAL = stochcheck.load({target})",
        f"BASE = dict(ORIGINAL.cases[{name!r}])" + f" | {dict(changes)!r}" * bool(changes),
    ]
    lines += ["CASES = {", *(points or ['    "base": BASE,']), "}"]
    taken = {"FIRST_STAGE": not study.is_deterministic, "uncertainty": not study.is_deterministic}
    taken |= {
        key: bool(getattr(study, key.lower()))
        for key in ("SCALES", "IN_EXPECTATION", "chance", "risk", "stages")
    }
    lines += [f"{key} = ORIGINAL.{key.lower()}" for key, is_taken in taken.items() if is_taken]
    code = _functions(case)
    return (
        '"""The solution that `stochcheck derive` found, as a claim on the original model.\n\n'
        'It holds within RANGES, with the other parameters as in BASE.\n"""\n\n'
        + "from pathlib import Path\n\n" * bool(study.files)
        + f"{_imports(code)}\nimport stochcheck\n\n"
        + "\n".join([*lines, code])
        + "\n\ndef model(p, s):\n    return ORIGINAL.model(p, s)\n"
    )

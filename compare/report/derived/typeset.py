"""Set a formula in LaTeX, or in MathML, which a browser shows with no script or font to fetch."""

import ast
from collections.abc import Collection
from html import escape
from typing import Any

from ..printable import printable
from ..tables import GREEK, greek_name, latex_text
from .syntax import name_of, parsed

_GREEK = {greek_name(letter): letter for letter in GREEK}
_ACCENTED = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýßÀÁÂÄÅÆÇÈÉÑÖØÜ"
_SIGNS = {"Add": "+", "Sub": "−", "LtE": "≤", "GtE": "≥", "Eq": "=", "Lt": "<", "Gt": ">"}
_FUNCTIONS = {
    "normal_cdf": "Φ",
    "normal_pdf": "φ",
    "LambertW": "W",
    "gamma": "Γ",
    "lowergamma": "γ",
}
_IN_LATEX = {
    "−": "-",
    "≤": r"\le",
    "≥": r"\ge",
    "∞": r"\infty",
    "∑": r"\sum",
    "∫": r"\int",
    "·": r"\cdot",
    "×": r"\times",
    " ": r"\,",
}


class Latex:
    """Sets formulas in LaTeX with amsmath. A subclass has other words for the same layout."""

    forms = {  # noqa: RUF012
        "row": "{0}",
        "number": "{0}",
        "fraction": r"\frac{{{0}}}{{{1}}}",
        "root": r"\sqrt{{{0}}}",
        "power": "{{{0}}}^{{{1}}}",
        "index": "{0}_{{{1}}}",
        "limits": "{0}_{{{1}}}^{{{2}}}",
        "brackets": r"\left({0}\right)",
    }

    def __init__(self, data: Collection[str] = ()) -> None:
        self._data = data

    def __call__(self, formula: str) -> str:
        """Return the formula, without the marks that begin and end mathematics."""
        return self._set(parsed(formula))

    def _sign(self, sign: str) -> str:
        return _IN_LATEX.get(sign, sign)

    def _word(self, word: str, is_upright: bool = False) -> str:
        if word in GREEK and len(word) == 1:
            return rf"\{greek_name(word)}"
        if len(word) == 1 and word.isascii() and word.isalnum() and not is_upright:
            return word
        # pdfLaTeX stops at a letter that it has no font for.
        known = (c if c.isascii() or c in GREEK or c in _ACCENTED else ascii(c)[1:-1] for c in word)
        return rf"\text{'normal' if is_upright else 'it'}{{{latex_text(''.join(known))}}}"

    def _form(self, kind: str, *parts: str) -> str:
        return self.forms[kind].format(*parts)

    def _row(self, *parts: str) -> str:
        return self._form("row", " ".join(parts))

    def _name(self, name: str) -> str:
        name = printable(name)
        stem, bracket, index = name.partition("[")
        if not (stem and bracket and index.endswith("]")):
            stem = name.rstrip("0123456789")
            stem, index = (
                (stem, f"{name[len(stem) :]}]") if stem in _GREEK or len(stem) == 1 else (name, "]")
            )
        word, index = self._word(_GREEK.get(stem, stem)), index[:-1]
        if not index:
            return word
        is_digits = index.isascii() and index.isdecimal()
        return self._form(
            "index",
            word,
            self._form("number", index) if is_digits else self._word(index, index != "i"),
        )

    def _grouped(self, node: Any, loose: tuple[type, ...] = (ast.Add, ast.Sub, ast.USub)) -> str:
        is_loose = isinstance(getattr(node, "op", None), loose) or isinstance(node, ast.IfExp)
        return self._form("brackets", self._set(node)) if is_loose else self._set(node)

    def _set(self, node: Any) -> str:
        if isinstance(node, ast.Name) and node.id == "oo":
            return self._sign("∞")
        if (name := name_of(node)) is not None:
            return self._name(name)
        match node:
            case ast.Constant(str(text)):
                return self._word(printable(text), True)
            case ast.Constant(size):
                digits, _, tens = str(size if isinstance(size, int | float) else "").partition("e")
                number = self._form("number", digits)
                if not tens:
                    return number
                ten = self._form("power", *(self._form("number", str(n)) for n in (10, int(tens))))
                return self._row(number, self._sign("×"), ten)
            case ast.UnaryOp(_, operand):
                return self._row(self._sign("−"), self._grouped(operand))
            case ast.BinOp(left, ast.Div(), right):
                return self._form("fraction", self._set(left), self._set(right))
            case ast.BinOp(left, ast.Pow(), right):
                return self._form(
                    "power", self._grouped(left, (ast.operator, ast.USub)), self._set(right)
                )
            case ast.BinOp(left, ast.Mult(), right):
                return self._row(
                    self._grouped(left, (ast.Add, ast.Sub)),
                    self._times(left, right),
                    self._grouped(right),
                )
            case ast.BinOp(left, operation, right):
                return self._row(
                    self._set(left),
                    self._sign(_SIGNS[type(operation).__name__]),
                    self._grouped(right),
                )
            case ast.Compare(left, operations, others):
                signs = (self._sign(_SIGNS[type(each).__name__]) for each in operations)
                return self._row(
                    self._set(left),
                    *(f"{s} {self._set(o)}" for s, o in zip(signs, others, strict=True)),
                )
            case ast.BoolOp(operation, values):
                word = self._word(f" {type(operation).__name__.lower()} ", True)
                return self._row(f" {word} ".join(self._grouped(v, (ast.boolop,)) for v in values))
            case ast.IfExp(test, then, otherwise):
                words = self._word(" if ", True), self._word(", else ", True)
                return self._row(
                    self._set(then), words[0], self._set(test), words[1], self._set(otherwise)
                )
        return self._call(node.func.id, node.args)

    def _times(self, left: Any, right: Any) -> str:
        """Two words in a row would read as one."""
        while isinstance(left, ast.BinOp) and isinstance(left.op, ast.Mult):
            left = left.right
        right = (
            right.left if isinstance(right, ast.BinOp) and isinstance(right.op, ast.Pow) else right
        )
        stems = [(name_of(each) or "").rstrip("0123456789") for each in (left, right)]
        has_word = any(len(stem) > 1 and stem not in _GREEK for stem in stems)
        return self._sign(
            "·" if isinstance(right, ast.Constant) or (has_word and stems[0]) else " "
        )

    def _call(self, function: str, arguments: list[Any]) -> str:
        if function in ("Sum", "Integral"):
            variable, low, high = map(self._set, arguments[1].elts)
            if function == "Sum":
                sign = self._form(
                    "limits", self._sign("∑"), self._row(variable, self._sign("="), low), high
                )
                return self._row(sign, self._grouped(arguments[0]))
            sign = self._form("limits", self._sign("∫"), low, high)
            return self._row(
                sign, self._grouped(arguments[0]), self._sign(" "), self._word("d", True), variable
            )
        first, *rest = map(self._set, arguments)
        if function == "sqrt":
            return self._form("root", first)
        if function == "exp" and len(text := ast.unparse(arguments[0])) < 32 and "/" not in text:
            return (
                self._word("e", True)
                if text == "1"
                else self._form("power", self._word("e", True), first)
            )
        if function in self._data:
            return self._form("index", self._name(function), first)
        name = self._word(_FUNCTIONS[function]) if function in _FUNCTIONS else self._name(function)
        if function.islower() and function.isalpha() and function not in _FUNCTIONS:
            name = self._word(function, True)
        if function == "normal_quantile":
            name = self._form("power", self._word("Φ"), self._set(parsed("-1")))
        if function == "LambertW" and rest:
            name, rest = self._form("index", name, rest[0]), []
        return self._row(
            name, self._form("brackets", self._row(self._sign(",").join([first, *rest])))
        )


class MathML(Latex):
    """Sets formulas in MathML Core."""

    forms = {  # noqa: RUF012
        "row": "<mrow>{0}</mrow>",
        "number": "<mn>{0}</mn>",
        "fraction": "<mfrac>{0}{1}</mfrac>",
        "root": "<msqrt>{0}</msqrt>",
        "power": "<msup>{0}{1}</msup>",
        "index": "<msub>{0}{1}</msub>",
        "limits": "<munderover>{0}{1}{2}</munderover>",
        "brackets": "<mrow><mo>(</mo>{0}<mo>)</mo></mrow>",
    }

    def _sign(self, sign: str) -> str:
        return '<mspace width="0.17em"></mspace>' if sign == " " else f"<mo>{escape(sign)}</mo>"

    def _word(self, word: str, is_upright: bool = False) -> str:
        tag = "mtext" if is_upright else "mi"
        return f"<{tag}>{escape(word).replace(' ', '&#160;')}</{tag}>"

"""Writes out the model of a certificate that the kernel has read, so that it cannot be misread."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

#: A model is written out if that takes no more characters than this.
_MOST_SHOWN = 1_500
_INFIX = ("+", "*", "/", "**", "<", "<=", "==")
_ORDINARY = re.compile(
    r"(?!(random|data)\b)[A-Za-z_][\w.]*(\[[\w.,]*\][\w.]*)*(@[0-9]+)?", re.ASCII
)


class _TooLongError(Exception):
    pass


def named(name: str) -> str:
    """Return a name, in quotes if it could be taken for a number or a formula."""
    return name if _ORDINARY.fullmatch(name) else repr(name)


def described(model: Mapping[str, Any]) -> Iterator[str]:
    """Yield a model's size and digest, and its formulas if they are short."""
    digest = hashlib.sha256(json.dumps(model, sort_keys=True).encode()).hexdigest()[:32]
    counts = [
        f"{len(model[key]):,} {key if len(model[key]) != 1 else key[:-1]}"
        for key in ("variables", "constraints", "scenarios")
    ]
    yield f"The model in the file has {', '.join(counts)}. Its digest is {digest}."
    if law := model.get("law"):
        yield "  the law of random: " + json.dumps(law).replace('"', "")[1:-1]
    if len(model["forms"]) == 1 and not model.get("nodes"):
        lines, length = [], 0
        try:
            for line in _formulas(model, model["forms"][0]):
                lines.append(line)
                _require_short(length := length + len(line))
        except _TooLongError:
            return
        yield from lines


def _require_short(length: int) -> None:
    if length > _MOST_SHOWN:
        raise _TooLongError


def _texts(model: Mapping[str, Any], tape: list[Any]) -> list[str]:
    texts: list[str] = []
    _require_short(len(tape))
    for operation, *operands in tape:
        if operation == "number":
            text = re.sub(r"\.0$", "", str(operands[0]))
            texts.append(f"({text})" if "/" in text or text.startswith("-") else text)
        elif operation == "variable":
            texts.append(named(model["variables"][operands[0]]))
        elif operation in ("data", "random"):
            texts.append(f"data[{operands[0]}]" if operands else operation)
        else:
            parts = [texts[place] for place in operands] or ["0"]
            _require_short(sum(map(len, parts)))
            if operation in _INFIX:
                texts.append("(" + f" {operation} ".join(parts) + ")")
            else:
                texts.append(
                    f"(-{parts[0]})" if operation == "-" else f"{operation}({', '.join(parts)})"
                )
    return texts


def _formulas(model: Mapping[str, Any], form: Mapping[str, Any]) -> Iterator[str]:
    texts = _texts(model, form["tape"])

    def between(body: str, low: int | None, high: int | None) -> str:
        if low is not None and low == high:
            return f"{body} == {texts[low]}"
        ends = ([] if place is None else [texts[place]] for place in (low, high))
        return " <= ".join([*next(ends), body, *next(ends)])

    operation, *operands = form["tape"][form["objective"]]
    if model["sense"] == 1:
        yield f"  minimise {texts[form['objective']]}"
    else:
        own = texts[operands[0]] if operation == "-" else f"-{texts[form['objective']]}"
        yield f"  maximise {own}"
    averaged, discrete = set(model.get("averaged") or ()), dict(model.get("discrete") or ())
    for row, body, low, high in form.get("constraints") or ():
        mean = " on average" * (row in averaged)
        yield f"  {named(model['constraints'][row])}: {between(texts[body], low, high)}{mean}"
    for v, low, high in form.get("variables") or ():
        facts = ["later"] * (v >= model["first_stage"])
        facts += [" ".join(map(str, discrete[v]))] if v in discrete else []
        yield f"  {', '.join([between(named(model['variables'][v]), low, high), *facts])}"

"""What is said of a derivation, in order. The terminal, the page and LaTeX all set this."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ...derivation import Difference, Regime
from ...results import Case, Record, Table
from ..words import assignments, shown
from .syntax import plain, symbol

_CLAIMS = {
    "identical": "The claim is identical.",
    "matches": "The claim matches, to 1e-12 or to rounding.",
    "differs": "",
    None: "",
}
_LEGEND = {
    "normal_": "Φ and φ are the standard normal distribution function and its density.",
    "LambertW": "W is Lambert's function.",
    "lowergamma": "γ(a, x) is the lower incomplete gamma function.",
}


class Math(str):
    """A formula among words."""


#: Words and formulas.
Sentence = tuple[str, ...]


@dataclass(frozen=True)
class Block:
    """A heading, and what stands under it."""

    heading: Sentence
    lines: list[Sentence]


def setting(case: Case) -> Sentence:
    """Return for which parameters it all holds."""
    ranges = case.derivation.ranges if case.derivation else {}
    parts = ["For"]
    for name, (low, high, *_) in ranges.items():
        parts += [Math(f"{low:.12g} <= {symbol(name)} <= {high:.12g}"), ","]
    fixed = assignments({name: v for name, v in case.parameters.items() if name not in ranges})
    return (*parts, f"with {fixed}:") if fixed else (*parts[:-1], ":")


def blocks(case: Case, in_full: bool, with_claim: bool = True) -> Iterator[Block]:
    """Yield each regime, and then the definitions. `in_full` adds the duals and the recourse."""
    said = []
    for count, regime in enumerate(case.regimes, 1):
        title, condition = f"Regime {count}", regime.written.condition
        heading = ("Throughout",) if condition == "True" else (f"{title}, where", Math(condition))
        said.append(
            Block(heading, [*_formulas(regime, in_full), *(_claim(regime) if with_claim else ())])
        )
    yield from said
    used = " ".join(
        part
        for b in said
        for line in (b.heading, *b.lines)
        for part in line
        if isinstance(part, Math)
    )
    lines: list[Sentence] = []
    for name, meaning in reversed(
        list(case.derivation.definitions.items() if case.derivation else ())
    ):
        if name.partition("(")[0] in used:
            lines.insert(0, (Math(f"{name} == {meaning}"),))
            used += meaning
    for name, values in case.derivation.data.items() if case.derivation and lines else ():
        listed = ", ".join([*map(shown, values[:3]), "...", shown(values[-1])])
        lines.append((Math(f"{name}(i)"), f"= {listed}, from the model's own numbers"))
    if lines:
        yield Block(("Here",), lines)


def legend(case: Case) -> list[str]:
    """Say what the letters of typeset functions stand for."""
    return [
        meaning
        for name, meaning in _LEGEND.items()
        if name in repr((case.derivation, [r.written for r in case.regimes]))
    ]


def _equal(name: str, formula: str) -> Math:
    return Math(f"{symbol(name)} == {f'({formula})' if ' if ' in formula else formula}")


def _formulas(regime: Regime, in_full: bool) -> Iterator[Sentence]:
    written = regime.written
    for name, formula in (*written.first_stage.items(), ("objective", written.objective)):
        if plain(formula) != name:
            yield (_equal(name, formula),)
    if unknown := written.unknown:
        sides = [
            side for side in (unknown.low, unknown.name, unknown.high) if side.lstrip("-") != "oo"
        ]
        within = ("with", Math(" <= ".join(sides))) if sides[1:] else ()
        yield Math(unknown.name), "is the one root", *within, "of", Math(f"{unknown.equation} == 0")
    for detail in written.details if in_full else ():
        when = () if detail.condition == "True" else ("if", Math(detail.condition))
        yield from [(*when, ":")] if when else ()
        yield from (
            (*[" "] * bool(when), _equal(name, formula)) for name, formula in detail.values.items()
        )


def _claim(regime: Regime) -> Iterator[Sentence]:
    yield from [(_CLAIMS[regime.claim],)] if _CLAIMS[regime.claim] else ()
    for difference in regime.differences:
        yield from _difference(difference)


def _difference(found: Difference) -> Iterator[Sentence]:
    has: Sentence = (
        "The claim differs."
        if found.claimed is None
        else f"The claim differs in {found.quantity}.",
    )
    if found.formula is not None:
        has = "The claim has", _equal(found.quantity, found.formula), "."
    yield *has, *filter(None, [found.how]), *((Math(found.by), ".") if found.by else ())
    place = ", ".join(f"{name}={size:.15g}" for name, size in found.at.items())
    if found.claimed is None or found.derived is None:
        yield (" ", f"That is at {place}.")
        return
    digits = next(
        (n for n in range(6, 17) if f"{found.claimed:.{n - 2}g}" != f"{found.derived:.{n - 2}g}"),
        17,
    )
    yield " ", f"At {place} it gives {found.claimed:.{digits}g}, not {found.derived:.{digits}g}."


def joined(
    sentence: Sentence, words: Callable[[str], str] = str, math: Callable[[str], str] = plain
) -> str:
    """Set a sentence, with no space before a stop."""
    pieces = ("" if k == 0 or part in tuple(".,:") else " " for k, part in enumerate(sentence))
    return "".join(
        gap + (math if isinstance(part, Math) else words)(part)
        for gap, part in zip(pieces, sentence, strict=True)
    )


def formula_table(result: Record) -> Table:
    """Return one row for each formula."""
    rows = [
        [count, regime.condition, name, formula, "; ".join(regime.equations) or None, regime.claim]
        for case in result.cases
        for count, regime in enumerate(case.regimes, 1)
        for name, formula in (*regime.first_stage.items(), ("objective", regime.objective))
    ]
    columns = ("regime", "condition", "quantity", "formula", "equations", "claim")
    return Table(name="formulas", title="Formulas", columns=columns, rows=rows)

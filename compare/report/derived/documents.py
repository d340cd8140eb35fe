"""A derivation as lines for a terminal, as a part of a page, and as a proposition in LaTeX."""

from collections.abc import Iterator
from html import escape

from ...results import Case
from ..printable import printable
from ..tables import latex_text
from .statement import Math, blocks, joined, legend, setting
from .typeset import Latex, MathML

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amsthm,graphicx}
\newtheorem{proposition}{Proposition}
% A formula that is wider than the line is made smaller.
\newsavebox{\formulabox}
\newcommand{\formula}[1]{\sbox{\formulabox}{$\displaystyle #1$}%
  \ifdim\wd\formulabox>\linewidth\resizebox{\linewidth}{!}{\usebox{\formulabox}}%
  \else\usebox{\formulabox}\fi}
\begin{document}
\begin{proposition}\upshape\raggedright\setlength{\lineskiplimit}{4pt}\setlength{\lineskip}{6pt}"""


def lines(case: Case, in_full: bool) -> Iterator[tuple[int, str, str]]:
    """Yield each line's indent, its text and its style."""
    if case.regimes:
        yield 0, joined(setting(case)), "dim"
    for block in blocks(case, in_full):
        yield from [(0, "", ""), (0, f"{joined(block.heading)}:", "bold")]
        yield from ((4 if line[0] == " " else 2, joined(line).lstrip(), "") for line in block.lines)
    if case.regimes:
        yield from [(0, "", ""), *((0, note, "dim") for note in case.notes)]


def html(case: Case) -> str:
    """Return the formulas as HTML with MathML."""
    mathml = MathML(case.derivation.data if case.derivation else ())

    def paragraph(sentence: tuple[str, ...], tag: str = "p") -> str:
        text = joined(
            sentence,
            lambda t: escape(printable(t)),
            lambda f: f'<math displaystyle="true">{mathml(f)}</math>',
        )
        return f'<{tag} class="formula{" inner" * (sentence[0] == " ")}">{text}</{tag}>'

    found = [paragraph(setting(case))] * bool(case.regimes)
    for short, full in zip(blocks(case, False), blocks(case, True), strict=False):
        is_regime = short.heading != ("Here",)
        found += [
            paragraph(short.heading, "h3"),
            *map(paragraph, short.lines if is_regime else full.lines),
        ]
        if is_regime and len(full.lines) > len(short.lines):
            first = next(
                (
                    k
                    for k, (a, b) in enumerate(zip(short.lines, full.lines, strict=False))
                    if a != b
                ),
                len(short.lines),
            )
            more = full.lines[first : first + len(full.lines) - len(short.lines)]
            found += [
                "<details><summary>Duals and recourse</summary>",
                *map(paragraph, more),
                "</details>",
            ]
    return "\n".join(
        [
            *found,
            *(f'<p class="quiet">{escape(printable(n))}</p>' for n in (*legend(case), *case.notes)),
        ]
    )


def latex(case: Case) -> str:
    """Return a document with one proposition, which has a case for each regime."""
    typeset = Latex(case.derivation.data if case.derivation else ())

    def sentence(parts: tuple[str, ...]) -> str:
        return joined(
            parts,
            lambda t: latex_text(printable(t).encode("ascii", "backslashreplace").decode()),
            lambda f: rf"\formula{{{typeset(f)}}}",
        )

    found = [_PREAMBLE, sentence(setting(case))]
    said = list(blocks(case, False, with_claim=False))
    if cases := said[: len(case.regimes)]:
        found.append(r"\begin{enumerate}" if cases[1:] else r"\begin{itemize}")
        for block in cases:
            condition = [part for part in block.heading if isinstance(part, Math)]
            heading = sentence(
                ("If", *condition, ",", "the optimum is") if condition else ("The optimum is",)
            )
            found += [
                rf"\item{'' if cases[1:] else '[]'} {heading}",
                *(rf"  \par {sentence(line)}" for line in block.lines),
            ]
        found.append(r"\end{enumerate}" if cases[1:] else r"\end{itemize}")
    for block in said[len(cases) :]:
        found += ["Here", *(rf"  \par {sentence(line)}" for line in block.lines)]
    is_complete = case.derivation and case.derivation.is_complete
    found += [rf"\par {latex_text(note)}" for note in legend(case)]
    found += [] if is_complete else [r"\par No formula was derived for the rest of these ranges."]
    return "\n".join([*found, r"\end{proposition}", r"\end{document}", ""])

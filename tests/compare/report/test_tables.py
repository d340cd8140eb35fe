import csv
import io
import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from stochcheck.compare.report.tables import to_csv, to_latex, to_markdown
from stochcheck.compare.results import Table
from stochcheck.core.errors import InputError
from support import results


def table_of(*cells):
    return Table(name="t", title="", columns=("name", "size"), rows=[[c, -1.5e-7] for c in cells])


def read_csv(text):
    return list(csv.reader(io.StringIO(text.removeprefix("\ufeff"))))


def test_the_csv_holds_what_the_frame_holds(tmp_path):
    result = results.sweep()
    result.save(tmp_path / "gaps.CSV")
    read = pd.read_csv(tmp_path / "gaps.CSV", float_precision="round_trip")
    pd.testing.assert_frame_equal(read, result.to_frame(), rtol=1e-14, atol=0, check_dtype=False)
    first, gap = read.iloc[0], result.cases[0].gaps[0]
    assert (first["cost"], first["quantity"], first["claim"]) == (1, "order", 169)
    assert (first["gap"], first["solver_error"]) == pytest.approx(
        (gap.total, gap.solver), rel=1e-14, abs=0
    )
    assert len(read) == 15 * 4


def test_a_case_with_no_figures_keeps_its_row():
    frame = results.result("check", [replace(results.unsolved(), claim=None)]).to_frame()
    assert list(frame["verdict"]) == ["inconclusive"]
    assert frame["gap"].dtype == float and frame["gap"].isna().all()


def test_commands_that_judge_nothing_have_their_own_columns():
    assert list(results.solve().to_frame()) == ["case", "kind", "quantity", "solver"]
    assert list(results.plan().to_frame()) == ["case", "regime", "kind", "quantity", "claim"]
    assert results.value().to_frame().set_index("quantity")["solver"]["evpi"] == 522.32


def test_a_parameter_may_have_the_name_of_a_column():
    result = results.result("sweep", [results.case(parameters={"scale": 2.0})], varied=("scale",))
    first = result.to_frame().iloc[0]
    assert (first["parameter_scale"], first["scale"]) == (2, 175)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-2+3", "@SUM(A1)", " =1+1"])
def test_a_spreadsheet_runs_no_text(text):
    assert read_csv(to_csv([text], [[text, -2.0]])) == [[f"'{text}"], [f"'{text}", "-2.0"]]


def test_csv_writes_numpy_numbers_as_numbers_and_nan_as_nothing():
    row = [np.float64(0.1), np.int64(-3), math.nan, None, np.str_("θ")]
    text = to_csv("abcde", [row])
    assert text.startswith("\ufeff")
    assert read_csv(text)[1] == ["0.1", "-3", "", "", "θ"]


@given(st.text(st.characters(categories=["L", "N", "P", "S"], max_codepoint=0x17F), min_size=1))
def test_markdown_shows_text_as_it_is(text):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    tokens = parser.parse(to_markdown(table_of(text, *results.HOSTILE[:3])))
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {piece.type for cell in cells for piece in cell} == {"text"}
    shown = ["".join(piece.content for piece in cell) for cell in cells]
    assert shown[2::2] == [text, *results.HOSTILE[:3]]
    assert set(shown[3::2]) == {"-1.5e-07"}


def test_latex_escapes_text_and_sets_numbers_as_mathematics():
    lines = to_latex(table_of(r"[a]_b & 5% \input{x} <θ>")).splitlines()
    assert lines[0] == r"\begin{tabular}{lr}"
    assert lines[4] == (
        r"{[}a{]}\_b \& 5\% \textbackslash{}input\{x\} \textless{}$\theta$\textgreater{}"
        r" & $-1.5 \times 10^{-7}$ \\"
    )


@pytest.mark.parametrize(("name", "divider"), [("gaps.md", r"\|"), ("gaps.tex", "&")])
def test_no_name_adds_a_column(tmp_path, name, divider):
    results.hostile().save(tmp_path / name)
    lines = (tmp_path / name).read_text(encoding="utf-8").splitlines()
    counts = [len(re.findall(rf"(?<!\\){divider}", line)) for line in lines]
    assert len(set(counts) - {0}) == 1
    assert "<script>" not in "".join(lines)


def test_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.json, \.html, \.xml, \.csv, \.md, \.tex"):
        results.check().save(tmp_path / "gaps.xlsx")

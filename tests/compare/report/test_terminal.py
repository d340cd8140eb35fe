import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from stochcheck.compare.report.terminal import MOST_ROWS, render, render_parts
from stochcheck.compare.report.words import Rough, shown
from stochcheck.compare.results import Gap, Table, Verdict
from stochcheck.compare.settings import Settings
from stochcheck.core import deadline
from support import results


def words(result):
    return " ".join(result.to_text(verbose=True).split())


@pytest.mark.parametrize("width", [60, 100])
@pytest.mark.parametrize("kind", results.KINDS)
def test_every_kind_of_result_fits(kind, width):
    for verbose in (False, True):
        lines = render(results.KINDS[kind](), verbose=verbose, width=width).splitlines()
        assert max(cell_len(line) for line in lines if "Reproduce:" not in line) <= width


@pytest.mark.parametrize("count", [1, 3, 6, 40])
def test_the_short_form_stays_short_and_keeps_the_largest_gap(count):
    gaps = [Gap(quantity=f"x[{k}]", scale=1.0, total=1e-4 * (k == 70)) for k in range(99)]
    cases = [results.case(5 + k, gaps=(*results.case().gaps, *gaps)) for k in range(count)]
    text = str(results.result("check", cases))
    assert len(text.splitlines()) <= 25 and text.count("\n---") == 1
    assert "x[70]" in text and "1.0e-04" in text


def test_a_disagree_leads_with_its_evidence_and_keeps_the_notes():
    assert str(results.check()).splitlines()[:3] == [
        "cost=20, price=25 (regime open): disagree",
        "  The solver's order beats the claim.",
        "  Reproduce: stochcheck check mine.py --set cost=20 --set price=25",
    ]
    assert "Read 24 rows." in str(results.check())


def test_how_a_file_was_read_is_left_to_the_long_form():
    case = results.case(notes=("spot.price: prices.csv, column 'DE': 24 rows.",))
    result = results.result("check", [case], inputs={"data/prices.csv": "0" * 64})
    assert "24 rows" in words(result) and "24 rows" not in str(result)
    assert "how the files were read" in " ".join(str(result).split())


@pytest.mark.parametrize(
    ("advice", "options", "wanted"),
    [
        ({"--max-variables": "640"}, "--max-variables 40", "--max-variables 640"),
        ({"--rtol": "2.5e-05"}, "--seed 1", "--seed 1 --rtol 2.5e-05"),
        ({"--scenarios": None, "--sampler": None}, "--scenarios 40 --plain", "--plain"),
        (
            {"--solver": None, "--solver-option": None},
            "--solver-option a=1 --plain --solver-option b=2",
            "--plain",
        ),
        (None, "--plain", "--plain -v"),
    ],
)
def test_an_inconclusive_leads_with_the_command_that_it_advises(advice, options, wanted):
    start = "stochcheck check 'my study.py'"
    case = results.case(verdict=Verdict.INCONCLUSIVE, advice=advice, reproduce=f"{start} {options}")
    result = results.result("check", [case], settings=Settings(scenarios=40))
    assert str(result).splitlines()[1] == f"  Run next: {start} {wanted}"


def test_a_sweep_that_ran_out_of_time_is_resumed_with_more():
    late = results.case(verdict=Verdict.INCONCLUSIVE, reason=deadline.MESSAGE)
    result = results.result("sweep", [late], settings=Settings(time_limit=5))
    assert "Run next: stochcheck sweep mine.py --seed 7 --time-limit 20 --resume" in str(result)


def test_a_check_shows_both_sides_the_split_and_how_it_was_solved():
    text = words(results.check())
    assert "cost=10, price=25 (regime open): agree Every gap is within 0.001." in text
    assert "order 115 115.0003 3.5e-04 3.5e-04 1.0e-09 2.0e-06" in text
    assert "short sold -3.0e-08" in text
    assert "1,600 scenarios (midpoint); global optimum; compiled once" in text
    assert "Not solved (infeasible). The constraint 'stock' cannot hold." in text
    assert text.endswith("Verdict: disagree. There were 4 cases.")


def test_evidence_and_command_are_shown_only_where_the_claim_is_in_doubt():
    right, wrong = (words(results.result("check", [results.case(error=e)])) for e in (0, 0.05))
    for evidence in (
        "regret on these scenarios is 0.84",
        "order 0.31 infeasible",
        "Reproduce: stochcheck",
    ):
        assert evidence in wrong and evidence not in right


def test_a_long_command_stays_on_one_line():
    command = "stochcheck check " + " ".join(f"--set name{k}=0.{k}" for k in range(20))
    assert command in str(results.result("check", [results.case(error=0.05, reproduce=command)]))


def test_a_long_sweep_is_cut_but_keeps_the_points_that_disagree():
    result = results.sweep(100)
    points = result.to_text(verbose=True).split("\n\n")[0]
    assert points.count("disagree") == sum(c.verdict == "disagree" for c in result.cases) > 2
    assert f"and {100 - MOST_ROWS} more rows" in points
    assert "cost 25 open closed 20.5 nowhere" in words(result)


def test_a_long_first_stage_is_cut_but_keeps_its_largest_gap():
    gaps = [Gap(quantity=f"x[{k}]", scale=1.0, total=0.5 if k == 70 else 0.0) for k in range(99)]
    text = words(results.result("check", [results.case(gaps=tuple(gaps))]))
    assert "x[70] 0.5 0.5" in text and "x[69]" not in text


def test_a_hunt_shows_its_counterexample_and_not_every_point():
    text = str(results.hunt())
    assert text.startswith("Counterexample cost=24, price=25")
    assert len(text.splitlines()) < 40


def test_each_value_is_explained_in_a_line():
    rows = re.findall(r"^  ([A-Z]+) +(\S+)  \w.{30,}$", str(results.value()), re.MULTILINE)
    assert [name for name, _ in rows] == ["RP", "EV", "EEV", "WS", "VSS", "EVPI"]
    assert dict(rows)["EEV"] == "infeasible"


def test_users_text_is_neither_markup_nor_an_escape_code():
    text = str(results.hostile())
    assert "[bold red]x[/bold red] :smile:" in text
    assert r"\x1b[2J\x07" in text
    assert "\x1b" not in text
    coloured = render(results.hostile(), colour=True)
    assert set(re.findall(r"\x1b\[[\d;]*(.)", coloured)) == {"m"}


@given(st.text(max_size=300))
def test_any_name_fits_and_steers_nothing(name):
    case = results.case(decision=name, regime=name, name=name, reason=name)
    result = results.result("check", [case, replace(case, regime="b")])
    for line in f"{result}\n{result.to_text(verbose=True)}".split("\n"):
        assert cell_len(line) <= 100
        assert not re.search(r"[\x00-\x1f\x7f-\x9f\u202e]", line)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=30))
def test_a_wide_table_is_split_and_no_number_is_broken(numbers):
    columns = ("name", *(f"a long heading {k}" for k in range(len(numbers))))
    table = Table(name="wide", title="", columns=columns, rows=[["row " * 20, *numbers]])
    text = render_parts([table])
    assert max(map(len, text.splitlines())) <= 100
    assert set(map(shown, numbers)) <= set(text.split())


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (300.53214, "300.5321"),
        (-0.0, "0"),
        (123456789.4, "123456789"),
        (1.2345678e-9, "1.234568e-09"),
        (Rough(2.345e-4), "2.3e-04"),
        (Rough(-8.751), "-8.75"),
        (float("nan"), ""),
    ],
)
def test_numbers_are_shown_to_a_useful_length(number, text):
    assert shown(number) == text


def test_the_long_form_gives_the_bound_on_each_sampling_error():
    gap = Gap(quantity="order", scale=100.0, total=0.5, sampling_bound=0.75)
    text = words(results.result("check", [results.case(gaps=(gap,))]))
    assert re.search(r"gap/scale sampling bound -+ order \S+ \S+ 0.5 5.0e-03 0.75 ", text)


@pytest.mark.parametrize("count", [1, 2])
def test_a_claim_without_regimes_is_not_summed_up_by_regime(count):
    cases = [replace(results.case(5 + k), regime=None) for k in range(count)]
    result = results.result("check", cases)
    for text in (words(result), result._repr_html_()):
        assert "regime" not in text and ("Worst gap" in text) == (count > 1)

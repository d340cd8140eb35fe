import json
import shlex

import pytest

from stochcheck.cli.main import run
from stochcheck.cli.running import exit_code
from stochcheck.compare.result import Result
from stochcheck.compare.results import NOT_SOLVED, Case
from stochcheck.compare.settings import Settings


def document(tmp_path, *words):
    assert run([*words, "--json", str(tmp_path / "out.json")]) == 0
    return json.loads((tmp_path / "out.json").read_text())


def test_value_writes_its_six_measures(tmp_path):
    (case,) = document(tmp_path, "value", "farmer", "--case", "textbook")["cases"]
    assert list(case["value"]) == ["rp", "ev", "eev", "ws", "vss", "evpi"]
    assert case["value"]["vss"] == pytest.approx(1150)


@pytest.mark.parametrize(
    "line",
    [
        "value newsvendor --case salvage --scenarios 8 --plan order=90 --replications 3 "
        "--batch 8 --confidence 0.9 --no-convergence",
        "solve farmer --case textbook --cvar 0.5 --cvar-weight 0.3 --frontier",
    ],
)
def test_the_command_in_a_result_repeats_it(tmp_path, line):
    first = document(tmp_path, *line.split())
    assert first["cases"][0]["tables"]
    assert document(tmp_path, *shlex.split(first["reproduce"])[1:]) == first


def test_a_measure_that_was_not_solved_exits_3_and_an_infeasible_one_0():
    for word, code in [(NOT_SOLVED, 3), ("infeasible", 0)]:
        cases = (Case(name="base", parameters={}, absent={"eev": word}),)
        assert (
            exit_code(Result(command="value", target="", settings=Settings(), cases=cases)) == code
        )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("value farmer --plan claim --plan mean", "expected NAME=VALUE"),
        ("solve farmer --frontier", "--cvar LEVEL"),
        ("solve farmer --cvar-weight 0.5", "--cvar LEVEL"),
        ("solve farmer --cvar 0.9 --method ph", "extensive"),
    ],
)
def test_options_that_do_not_go_together_are_refused(capfd, line, message):
    assert run(line.split()) == 2
    assert message in capfd.readouterr().err

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stochcheck.compare.report.schema import to_json
from stochcheck.compare.result import Result
from stochcheck.compare.results import Claimed, Gap, Table, Verdict
from stochcheck.core.errors import InputError
from support import results

STORED = Path(__file__).parent / "schema-1"


def written(result):
    return json.loads(to_json(result.to_dict()), parse_constant=pytest.fail)


@pytest.mark.parametrize("kind", results.KINDS)
def test_every_kind_of_result_is_read_back_as_it_was(kind):
    result = results.KINDS[kind]()
    read = Result.from_dict(written(result))
    assert read.to_dict() == result.to_dict() == written(result)
    assert str(read) == str(result)
    assert read.verdict is result.verdict


def test_a_check_has_the_published_keys():
    document = written(results.check())
    assert (document["schema"], document["verdict"]) == (1, "disagree")
    case = document["cases"][0]
    assert case["parameters"] == {"cost": 10.0, "price": 25.0}
    assert (case["scenarios"], case["regime"], case["verdict"]) == (1600, "open", "agree")
    assert case["claim"].items() >= {"first_stage": {"order": 115.0}, "objective": 1050.0}.items()
    assert case["solver"]["status"] == "optimal"
    assert case["gaps"][0].keys() >= {"quantity", "scale", "total", "sampling", "solver"}
    assert case["gaps"][1]["sampling"] is None
    assert case["tables"]["prices"]["rows"][0] == [1, 30.0]


def test_a_case_that_was_not_solved_has_nulls_and_no_gaps():
    case = written(results.check())["cases"][-1]
    solver = case["solver"]
    assert (solver["status"], solver["first_stage"], solver["objective"]) == (
        "infeasible",
        None,
        None,
    )
    assert case["gaps"] == []


def test_each_command_leaves_out_what_it_does_not_know():
    solve, plan = written(results.solve()), written(results.plan())
    assert "verdict" not in solve and "verdict" not in plan
    assert not solve["cases"][0].keys() & {"claim", "gaps", "verdict"}
    assert not plan["cases"][0].keys() & {"solver", "gaps", "verdict"}
    assert not written(results.check()).keys() & {"borders", "tried", "counterexample"}


def test_a_command_keeps_its_own_keys_when_they_are_empty():
    assert written(replace(results.sweep(), borders=()))["borders"] == []
    assert written(replace(results.hunt(), counterexample=None))["counterexample"] is None
    assert written(results.hunt())["counterexample"]["verdict"] == "disagree"
    assert written(results.value())["cases"][0]["value"]["eev"] is None
    partial = written(results.result("check", [results.case(claim=None, partial=True)]))
    assert (partial["cases"][0]["claim"], partial["cases"][0]["partial"]) == (None, True)


def test_numbers_that_are_not_finite_are_null_and_can_be_read():
    case = results.case(
        claim=Claimed(first_stage={"order": math.inf}, objective=math.nan),
        gaps=(Gap(quantity="order", scale=math.inf, total=np.float64("nan")),),
    )
    document = written(results.result("check", [case]))
    claim = document["cases"][0]["claim"]
    assert (claim["first_stage"], claim["objective"]) == ({"order": None}, None)
    assert math.isnan(Result.from_dict(document).cases[0].gaps[0].total)


def test_parameters_that_are_not_json_are_described():
    loop = []
    loop.append(loop)
    parameters = {
        "count": np.int64(3),
        "flag": np.True_,
        "short": np.array([[1.0, np.nan]]),
        "long": np.zeros(5000),
        "demand": stats.beta(2, b=5),
        "file": Path("a.csv"),
        "rule": math.sqrt,
        "thing": object(),
        "keys": {(1, 2): {"b", "a"}},
        "loop": loop,
    }
    document = written(results.result("check", [results.case(parameters=parameters)]))
    assert document["cases"][0]["parameters"] == {
        "count": 3,
        "flag": True,
        "short": [[1.0, None]],
        "long": "<5000 values>",
        "demand": "beta(2, b=5)",
        "file": "a.csv",
        "rule": "<sqrt>",
        "thing": "<object>",
        "keys": {"(1, 2)": ["a", "b"]},
        "loop": [[[[[["<1 values>"]]]]]],
    }


def test_findings_are_never_shortened_or_overwritten():
    claim = Claimed(first_stage={f"x[{k}]": float(k) for k in range(3000)})
    case = results.case(claim=claim, tables=(results.prices(3000), results.prices(2)))
    found = written(results.result("check", [case]))["cases"][0]
    assert len(found["claim"]["first_stage"]) == 3000
    assert [len(table["rows"]) for table in found["tables"].values()] == [3000, 2]


CELLS = st.none() | st.booleans() | st.integers() | st.text() | st.floats(-1e300, 1e300)


@given(st.lists(st.tuples(CELLS, CELLS), max_size=4))
def test_cells_keep_their_type_and_every_digit(rows):
    table = Table(name="any", title="Any", columns=("a", "b"), rows=rows)
    read = Result.from_dict(written(replace(results.solve(), tables=(table,))))
    assert [repr(tuple(row)) for row in read.tables[0].rows] == list(map(repr, rows))


def holds(new, old):
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("command", ["check", "solve", "plan", "sweep", "hunt", "value"])
def test_results_of_the_first_release_still_open(command):
    """The stored files stand for users' own, so they are never written again."""
    document = json.loads((STORED / f"{command}.json").read_text())
    result = Result.from_dict(document)
    assert holds(result.to_dict(), document)
    assert result.cases[0].parameters["price"] == 25


def test_keys_of_a_later_release_are_passed_over():
    document = written(results.check())
    document["later"] = document["cases"][0]["later"] = document["settings"]["later"] = 1
    assert Result.from_dict(document).verdict is Verdict.DISAGREE


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"schema": 2}, "schema 2"),
        ({"verdict": "fine"}, "at verdict"),
        ({"cases": [{"parameters": {}}]}, "at cases.0.name"),
        ({"cases": "none"}, "at cases"),
        ({"tables": {"a": 3}}, "at tables.0"),
        ({"settings": {"rtol": 7}}, "rtol is 7"),
    ],
)
def test_what_is_not_a_result_is_refused_with_its_place(change, message):
    with pytest.raises(InputError, match=message):
        Result.from_dict(written(results.check()) | change)

"""Whole files: stored ones, which are never rewritten; altered ones; and ones that are none."""

import ast
import json
import sys
from pathlib import Path

import pytest

import stochcheck.kernel
from stochcheck.kernel import certificate
from stochcheck.kernel.certificate import FORMAT, Proved, check_file
from stochcheck.kernel.limits import MalformedError, OutOfWorkError, spend, working
from stochcheck.kernel.reading import number
from support.certificates import FREE, at_work, case, file_of, model, outcome, real
from support.proofs import SHELF
from support.tampering import STORED, stored, tamper

HONEST = case(
    model("x", {"x": (1, 2)}),
    "agree",
    {"x": 1},
    {"point": {"values": [1]}, "level": 1, "steps": [["objective", [], []], ["leaf"]]},
)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_stored_certificates_hold(path):
    for given, found in check_file(path.read_bytes()):
        assert isinstance(found, Proved), given["name"]
        if found.optimum and given["name"] in SHELF:
            low, high = map(real, found.optimum)
            assert low - 1e-12 <= SHELF[given["name"]].objective <= high + 1e-12


def test_every_problem_of_the_shelf_is_stored():
    assert [given["name"] for given in stored("agree")] == list(SHELF)


@pytest.mark.parametrize("count", [400, pytest.param(20_000, marks=pytest.mark.slow)])
def test_no_altered_certificate_proves_a_false_statement(count):
    counts = tamper(range(count))
    assert counts.keys() == {"malformed", "not proved", "still proved"}


def test_a_number_means_what_is_written():
    with at_work():
        assert number(0.1) == number("0.1") == number("1e-1") == number("1/10")
        assert number("-1.50E+2") == -150
        assert number("-0.5") * 2 == -1
    longer = file_of(HONEST).replace(b'"values": [1]', b'"values": [0.99999999999999999999]')
    assert "outside a variable's bounds" in check_file(longer)[0][1]


@pytest.mark.parametrize(
    "given",
    [True, None, [], "", "1/0", "0x1", "1_0", "٣", "1 ", "1e2001", "1" * 2001, float("inf")],
)
def test_what_is_no_number(given):
    with at_work(), pytest.raises(MalformedError):
        number(given)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "not JSON"),
        (b"\xff", "not JSON"),
        (b"[" * 100_000, "too deeply"),
        (b"[]", "an object"),
        (b'{"format": "stochcheck-certificate/2", "cases": []}', "the format"),
        (json.dumps({"format": FORMAT, "cases": []}).encode(), "at least one case"),
        (file_of(HONEST).replace(b'"rtol"', b'"rtol": 0.5, "rtol"'), "same key twice"),
        (file_of(HONEST, HONEST | {"objectiv": 5}), "in case 2, expected one of the keys"),
        (file_of(HONEST | {"verdict": "right"}), "a verdict"),
        (file_of(HONEST | {"name": None}), "a short string"),
        (file_of(HONEST | {"outside": [[]]}), "a short string"),
        (
            file_of(HONEST | {"proof": {"ray": {"values": [[1] * 41]}}, "verdict": "disagree"}),
            "degree",
        ),
        (file_of(HONEST | {"rtol": 1}), "an rtol"),
        (file_of(HONEST | {"rtol": 0}), "an rtol"),
        (file_of(HONEST | {"floors": {"first_stage": {"x": -1}}}), "a floor"),
        (file_of(HONEST | {"proof": {"point": {"values": [[1, 1]]}}}), "numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_certificate(content, words):
    with pytest.raises(MalformedError, match=words):
        check_file(content)


def with_form(**changes):
    return {"forms": [HONEST["model"]["forms"][0] | changes]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sense": 2}, "1 or -1"),
        ({"sense": True}, "1 or -1"),
        ({"variables": ["x", "x"]}, "names that differ"),
        ({"first_stage": 2}, "an index"),
        ({"scenarios": []}, "at least one scenario"),
        ({"scenarios": [[2, 0, []], [-1, 0, []]]}, "positive weight"),
        ({"scenarios": [[1, 0, []], [0, 0, []]]}, "positive weight"),
        ({"scenarios": [[1, -1, []]]}, "an index"),
        ({"scenarios": [[1, 0, [1]]]}, "0 items"),
        ({"discrete": [[0, ["lattice", 0, 0]]]}, "positive step"),
        ({"discrete": [[0, ["lattice", 0, 1]], [0, ["members", 1]]]}, "ascending"),
        ({"nodes": [[0, [0]]]}, "later variable"),
        ({"law": ["normal", 0, 0]}, "positive scale"),
        ({"law": ["gamma", 0, 1, -1]}, "shapes from"),
        ({"law": ["gamma", 0, 1, 1e9]}, "shapes from"),
        ({"law": ["polygon"]}, "follow one another"),
        ({"law": ["polygon", [0, 2, 1, 1], [1, 3, 1, 1]]}, "follow one another"),
        ({"law": ["polygon", [0, 1, 2, -1]]}, "positive density"),
        ({"law": ["polygon", [0, 1, 0, 0]]}, "positive density"),
        ({"law": ["polygon", [1, 0, 1, 1]]}, "positive density"),
        ({"law": ["normal", 0, 1], "constraints": ["c"], "averaged": [0]}, "no law with"),
        (model("t", {"x": FREE}), "a law for"),
        (with_form(tape=[["-", 0]]), "an index"),
        (with_form(tape=[["eval", "1"]]), "one of"),
        (with_form(tape=[[]]), "one of"),
        (with_form(tape=[[[]]]), "one of"),
        (with_form(objective="0"), "an index"),
        (with_form(variables=[[0, -1, None]]), "an index"),
        (with_form(variables=[[0, None, -1]]), "an index"),
        ({"variables": ["x" * 2001]}, "a short string"),
        (model("t + x", {"x": FREE}), "a law for"),
        (with_form(variables=[]), "its form lists"),
        (with_form(variables=[[0, 1, 2], [0, None, None]]), "ascending"),
        (model("x ** 10001", {"x": FREE}), "an exponent"),
        (model("exp(" * 41 + "x" + ")" * 41, {"x": FREE}), "nested"),
        (
            with_form(tape=[["number", 3], *(["*", k, k] for k in range(60)), ["variable", 0]]),
            "bits",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_model_that_is_none(changes, words):
    with pytest.raises(MalformedError, match=words):
        outcome(HONEST | {"model": HONEST["model"] | changes})


def test_a_file_that_is_too_large(monkeypatch):
    monkeypatch.setattr(certificate, "MOST_BYTES", 100)
    with pytest.raises(MalformedError, match="more than 100 bytes"):
        check_file(file_of(HONEST))


def test_a_small_file_cannot_ask_for_much_work(monkeypatch):
    monkeypatch.setattr(certificate, "BASE_WORK", 0)
    monkeypatch.setattr(certificate, "WORK_PER_BYTE", 1)
    tape = [["variable", 0], ["number", 1], ["number", 2], *[["+", 0, 1]] * 300]
    large = with_form(tape=tape) | {"scenarios": [[1, 0, []]] * 300}
    with pytest.raises(OutOfWorkError):
        outcome(HONEST | {"model": HONEST["model"] | large})


def test_work_is_counted_and_watched():
    beats = []
    with working(50_000, lambda: beats.append(1)):
        for _ in range(50):
            spend(1000)
        with pytest.raises(OutOfWorkError):
            spend(1)
    assert len(beats) == 3


def test_the_kernel_imports_only_itself_flint_and_the_standard_library():
    for path in Path(stochcheck.kernel.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom) and getattr(node, "level", 0) != 1:
                names = [getattr(node, "module", None) or alias.name for alias in node.names]
                assert {name.split(".")[0] for name in names} <= {"flint", *sys.stdlib_module_names}

"""The basis `certified`, from a study to its file and back."""

import json
import math
import os
import subprocess
from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo
import pytest
from scipy import stats

import stochcheck
from stochcheck import InputError, Result, Study, maximum
from stochcheck.cli.main import run
from stochcheck.core import deadline
from stochcheck.solvers.certify.cases import Finder
from support.certificates import case as by_hand
from support.certificates import file_of, model
from support.program import COMMAND
from support.shelf import one_variable

STORED = Path(__file__).parents[2] / "kernel" / "stored"
GALLERY = Path(__file__).parents[3] / "examples" / "literature"


def newsvendor(law, slip=0.0):
    """A shortage costs four times an order, so the best order is the upper quartile."""
    claimed = float(law.ppf(0.75)) * (1 + slip)
    return one_variable(lambda m, s: m.x + 4 * maximum(s["z"] - m.x, 0), claimed, {"z": law})


def certain(build, **claim):
    def built(p):
        m = pyo.ConcreteModel()
        build(m)
        return m

    return Study(model=built, claim=lambda p: claim, cases={"base": {}})


def round_trip(study, path, **options):
    (case,) = stochcheck.check(study, certificate=path, **options).cases
    return case, stochcheck.verify(path)


def test_a_default_check_is_certified_and_no_effort_changes_nothing_else():
    (case,) = stochcheck.check("farmer", case="textbook").cases
    (plain,) = stochcheck.check("farmer", case="textbook", proof_effort=0).cases
    assert (case.basis, plain.basis) == ("certified", "numerical")
    assert replace(case, basis=plain.basis, reproduce=plain.reproduce) == plain


@pytest.mark.parametrize("plain", [False, True])
def test_the_file_states_the_claim_and_its_recourse(tmp_path, plain):
    result = stochcheck.check(
        "farmer", case="textbook", certificate=tmp_path / "a.json", plain=plain
    )
    found = stochcheck.verify(tmp_path / "a.json")
    assert found.verdicts == ("agree",) and result.settings.require == "certified"
    assert "acres[corn] = 80.0: from 79.92 to 80.0800800801" in str(found)
    assert "18 later values in 3 of the 3 scenarios" in str(found)
    assert "The optimal objective is 108390 to 12 digits" in str(found)
    assert Result.from_dict(result.to_dict()).cases[0].basis == "certified"


def test_a_wrong_recourse_is_refuted_in_one_scenario(tmp_path):
    farmer = stochcheck.load("farmer")

    def recourse(*given):
        return {name: value * 0.99 for name, value in farmer.recourse(*given).items()}

    case, found = round_trip(
        replace(farmer, recourse=recourse), tmp_path / "a.json", case="textbook"
    )
    assert (case.verdict, case.basis, found.verdicts) == ("disagree", "certified", ("disagree",))
    assert "It is wrong: at that first stage, in scenario" in str(found)


@pytest.mark.parametrize(
    "law",
    [
        stats.uniform(2, 5),
        stats.norm(loc=9, scale=2),
        *(
            pytest.param(law, marks=pytest.mark.slow)
            for law in (
                stats.triang(0.3, 1, 4),
                stats.triang(1, scale=3),
                stats.expon(1, 2),
                stats.gamma(2.5, scale=3),
                stats.lognorm(0.4, 1, scale=5),
                stats.weibull_min(c=1.7, scale=4),
                stats.beta(2, 3.5, 1, 6),
                stats.rv_histogram(([1, 5, 2], [0, 1, 3, 7]), density=False)(2, 3),
            )
        ),
    ],
    ids=lambda law: law.dist.name,
)
def test_each_law_gives_the_quantile_and_the_cost_that_scipy_does(law, tmp_path):
    order = law.ppf(0.75)
    cost = order + 4 * law.expect(lambda z: z - order, lb=order)
    claim = {"first_stage": {"x": order}, "objective": cost}
    study = replace(newsvendor(law), claim=lambda p: claim)
    assert round_trip(study, tmp_path / "a.json")[1].verdicts == ("agree",)
    assert round_trip(newsvendor(law, 0.01), tmp_path / "a.json")[1].verdicts == ("disagree",)


def test_a_sample_that_was_asked_for_keeps_its_basis():
    study = newsvendor(stats.uniform(2, 5))
    assert stochcheck.check(study, scenarios=400, rtol=0.05).basis == "sampled"


def test_a_proof_settles_what_a_sample_leaves_open():
    study, options = newsvendor(stats.uniform(2, 5)), {"scenarios": 64, "rtol": 0.005}
    assert stochcheck.check(study, **options).verdict == "inconclusive"
    found = stochcheck.check(study, **options, require="certified")
    assert (found.verdict, found.basis) == ("agree", "certified")


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (newsvendor(stats.logistic(9, 1)), "does not know the distribution of 'z'"),
        (newsvendor(stats.poisson(3)), "the rarest values of 'z' were left out"),
        (GALLERY / "inventory_joint_service.py", "chance constraint"),
    ],
)
def test_what_cannot_be_proved_is_withheld_by_name_and_does_not_verify(study, words, tmp_path):
    case, found = round_trip(study, tmp_path / "a.json", rtol=0.01)
    assert (case.verdict, case.basis) == ("inconclusive", None)
    assert "would be agree" in case.reason and words in case.reason
    assert not found and found.verdicts == (None,)


def test_the_kernel_has_the_last_word(monkeypatch):
    monkeypatch.setattr(Finder, "finite", lambda *_: {"point": {"values": [190.0]}, "steps": []})
    study = GALLERY / "inventory_eoq.py"
    assert stochcheck.check(study).basis == "numerical"
    assert "the kernel refused the proof" in stochcheck.check(study, require="certified").reason


def test_a_search_that_breaks_down_spoils_no_default_verdict(monkeypatch):
    monkeypatch.setattr(Finder, "finite", lambda *_: 1 / 0)
    found = stochcheck.check(GALLERY / "inventory_eoq.py")
    assert (found.verdict, found.basis) == ("agree", "numerical")


def test_the_time_limit_ends_a_search_and_spoils_no_default_verdict(monkeypatch):
    def late(*_):
        raise deadline.OutOfTimeError

    monkeypatch.setattr(Finder, "finite", late)
    study = GALLERY / "inventory_eoq.py"
    assert stochcheck.check(study).verdict == "agree"
    assert stochcheck.check(study, require="certified").reason.endswith(deadline.MESSAGE)


@pytest.mark.parametrize(("side", "fault"), [(1, "no feasible point"), (-1, "unbounded")])
def test_a_model_without_an_optimum(side, fault, tmp_path):
    def build(m):
        m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
        m.row = pyo.Constraint(expr=side * (m.x + m.y) <= -1)
        m.cost = pyo.Objective(expr=m.x - m.y)

    case, found = round_trip(certain(build, objective=-1), tmp_path / "a.json")
    assert case.basis == "certified" and fault in str(found)


def test_a_python_rule_is_named_as_outside(tmp_path):
    case, found = round_trip("newsvendor", tmp_path / "a.json", case="textbook")
    assert case.basis == "certified" and "outside the certificate" in case.notes[-1]
    assert "Outside this certificate, and not proved: recourse." in str(found)


def test_the_exit_codes_of_verify(tmp_path, capsys):
    path, document = tmp_path / "a.json", json.loads((STORED / "farmer.json").read_text("utf-8"))
    assert run(["verify", str(STORED / "farmer.json")]) == 0
    document["cases"][0] |= {"objective": 110_000, "name": "x\n\x1b[2J"}
    path.write_text(json.dumps(document), "utf-8")
    assert run(["verify", str(path)]) == 1
    printed = capsys.readouterr().out
    assert "NOT PROVED" in printed and "\x1b" not in printed
    path.write_text("{}", "utf-8")
    assert run(["verify", str(path)]) == run(["verify", str(tmp_path / "none.json")]) == 2
    with pytest.raises(InputError, match="is not a certificate"):
        stochcheck.verify(path)


@pytest.mark.parametrize("name", ["agree", "disagree"])
def test_every_stored_statement_can_be_printed(name):
    found = stochcheck.verify(STORED / f"{name}.json")
    assert found and str(found).count(f"{name} is proved") == len(found.verdicts)


def test_a_printed_model_cannot_be_misread(tmp_path):
    given = model("8 / 7 + 3 ** 2 + x", {"x": (1, 1)}) | {"variables": ["5"]}
    (form,) = given["forms"]
    form["tape"][1], form["tape"][3], form["constraints"] = ["number", "1/2"], ["number", -3], None
    proof = {"point": {"values": [1]}, "steps": [["objective", [], []], ["leaf"]]}
    (tmp_path / "a.json").write_bytes(file_of(by_hand(given, "agree", {"5": 1}, proof)))
    printed = str(stochcheck.verify(tmp_path / "a.json"))
    assert "minimise (((8 / (1/2)) + ((-3) ** 2)) + '5')" in printed and "is exactly 26" in printed


def test_a_square_has_a_mean_over_an_endless_tail():
    study = one_variable(lambda m, s: (m.x - s["z"]) ** 2, 3, {"z": stats.norm(3, 2)})
    assert stochcheck.check(study).basis == "certified"


def test_verify_needs_no_solver_or_modelling_library(tmp_path):
    for library in ("pyomo", "casadi", "highspy", "pyscipopt", "scipy"):
        (tmp_path / f"{library}.py").write_text("raise ImportError", "utf-8")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [*COMMAND, "verify", str(STORED / "farmer.json")]
    assert subprocess.run(command, env=environment, capture_output=True).returncode == 0


def test_a_certificate_never_overwrites_its_study(tmp_path):
    path = tmp_path / "study.py"
    path.write_bytes((GALLERY / "inventory_eoq.py").read_bytes())
    assert run(["check", str(path), "--certificate", str(path)]) == 2
    with pytest.raises(InputError, match="is an input"):
        stochcheck.check(path, certificate=path)


@pytest.mark.slow
def test_workers_send_their_certificates_back(tmp_path):
    path = tmp_path / "a.json"
    assert (
        run(["check", str(GALLERY / "finance_kelly.py"), "--certificate", str(path), "--jobs", "2"])
        == 0
    )
    assert stochcheck.verify(path).verdicts == ("agree", "agree")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "regime", "profit"),
    [
        ("demand", "medium", 53.53733739),
        ("price", "high", 50.31348546),
        ("price", "low", 62.1945105),
    ],
)
def test_the_papers_regimes(form, regime, profit, tmp_path):
    options = {"case": regime, "changes": {"formulation": form}}
    _, found = round_trip("procurement", tmp_path / "a.json", **options)
    assert found.verdicts == ("agree",)
    (line,) = [each for each in str(found).splitlines() if "The optimal objective" in each]
    numbers = [float(word) for word in line.rstrip(".").split() if "." in word]
    assert min(numbers) - 1e-8 <= profit <= max(numbers) + 1e-8
    assert math.isclose(min(numbers), max(numbers), rel_tol=1e-5)

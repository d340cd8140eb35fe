"""What a verdict rests on, `require`, and the advice after an `inconclusive`."""

import ast
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pyomo.environ as pyo
import pytest
from scipy import stats

import stochcheck
from stochcheck import InputError, Result, Study
from support.shelf import one_variable
from support.textbook import check

COMPARE = Path(__file__).parents[3] / "compare"


def mean(claimed, law=(1.0, 3.0)):
    return one_variable(lambda m, s: (m.x - s["z"]) ** 2, claimed, {"z": law})


def two_wells(**claim):
    """The minima of (x² − 1)² are ±1, and the shift moves them."""

    def model(p):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=(-3, 6))
        m.cost = pyo.Objective(expr=((m.x - p["shift"]) ** 2 - 1) ** 2 + 5)
        return m

    cases, ranges = {"base": {"shift": 0.0}}, {"shift": (0, 1)}
    return Study(model=model, claim=lambda p: claim, cases=cases, ranges=ranges)


def not_certified(case):
    return "numerical" if case.basis == "certified" else case.basis


@pytest.mark.parametrize(("claimed", "verdict"), [(2, "agree"), (2.1, "disagree")])
def test_a_finite_set_needs_no_sampling_bound_and_a_sample_does(claimed, verdict):
    whole = check(mean(claimed), require="numerical")
    assert (whole.verdict, not_certified(whole)) == (verdict, "numerical")
    study = mean(claimed, stats.uniform(1, 2))
    sampled = check(study, sampler="sobol", require="sampled")
    assert sampled.verdict == verdict and sampled.basis in ("sampled", "certified")


def test_a_sampled_verdict_is_withheld_if_more_is_required():
    laws = {f"z{k}": stats.uniform(1, 2) for k in range(4)}
    study = one_variable(lambda m, s: (m.x - sum(s.values())) ** 2, 9, laws)
    assert (check(study).verdict, check(study).basis) == ("disagree", "sampled")
    case = check(study, require="numerical")
    assert (case.verdict, case.basis, case.witness) == ("inconclusive", None, None)
    assert "would be disagree, but its basis is sampled" in case.reason
    assert case.advice == {"--require": "sampled"}


@pytest.mark.parametrize(
    ("claim", "verdict", "basis"),
    [
        ({"objective": 5}, "agree", "local"),
        ({"objective": 4}, "disagree", "local"),
        ({"objective": 6}, "disagree", "numerical"),
        ({"first_stage": {"x": 1.5}}, "disagree", "numerical"),
    ],
)
def test_a_search_is_the_basis_unless_a_witness_makes_it_needless(claim, verdict, basis):
    case = check(two_wells(**claim), proof_effort=0)
    assert (case.verdict, not_certified(case)) == (verdict, basis)


def test_require_works_harder_for_a_proof():
    case = check(two_wells(objective=5), proof_effort=0, require="numerical")
    assert (case.verdict, not_certified(case), case.solver.optimum) == (
        "agree",
        "numerical",
        "global",
    )


def test_a_local_verdict_says_so_first_and_everywhere(tmp_path):
    result = stochcheck.check(two_wells(objective=5), proof_effort=0)
    for text in (result.to_text(), result.to_text(verbose=True), result.cases[0].reason):
        assert "local" in text.splitlines()[0]
    stored = result.to_dict()
    assert stored["basis"] == stored["cases"][0]["basis"] == "local"
    assert Result.from_dict(stored).cases[0].basis == "local"
    assert "local: a search found no better optimum" in result._repr_html_()
    result.save(tmp_path / "report.xml")
    (found,) = ElementTree.parse(tmp_path / "report.xml").iter("property")
    assert found.attrib == {"name": "basis", "value": "local"}


def test_every_command_that_judges_obeys_require():
    laws = {f"z{k}": stats.uniform(1, 2) for k in range(4)}
    study = one_variable(lambda m, s: (m.x - sum(s.values())) ** 2, 8, laws)
    study = replace(study, cases={"base": {"idle": 1.0}}, ranges={"idle": (1, 2)})
    options = {"scenarios": 128, "rtol": 0.05}
    for command, own in (
        (stochcheck.sweep, {"vary": {"idle": [1]}}),
        (stochcheck.hunt, {"budget": 2}),
    ):
        assert command(study, **own, **options).basis == "sampled"
        assert command(study, **own, **options, require="numerical").verdict == "inconclusive"
    with pytest.raises(AssertionError, match="its basis is sampled, and numerical is required"):
        stochcheck.assert_agrees(study, **options, require="numerical")
    with pytest.raises(InputError, match="Did you mean 'numerical'"):
        stochcheck.check(study, require="numeric")


@pytest.mark.parametrize("slip", [0, 4e-4, 1e-3, 1.5e-3, 4e-3])
def test_advice_on_the_tolerance_never_leads_back_or_passes_a_gap_that_shows(slip):
    """The 70% quantile of a uniform value is 1.7."""

    def cost(m, scenario):
        return 3 * m.x + 10 * stochcheck.maximum(scenario["z"] - m.x, 0)

    study, rtols = one_variable(cost, 1.7 * (1 + slip), {"z": stats.uniform(1, 1)}), [1e-3]
    while (case := check(study, scenarios=900, rtol=rtols[-1])).verdict == "inconclusive":
        if "--rtol" not in case.reason:
            break
        rtols.append(float(case.reason.partition("--rtol ")[2].rstrip(".")))
        assert len(set(rtols)) == len(rtols) < 4
    if slip > rtols[0]:
        assert max(rtols) < slip and case.verdict != "agree"
    if not slip:
        assert case.verdict == "agree"


def test_only_evidence_makes_the_records_that_a_verdict_reads():
    records = {"Enclosure", "Contest", "Rivalry", "Violation", "Attained", "Move", "NoOptimum"}
    makers = {
        path.relative_to(COMPARE).parts[0]
        for path in COMPARE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in records
    }
    assert makers == {"evidence", "games"}

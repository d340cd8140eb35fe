"""Solution files, the verdict on a solver's answer, and `cross`."""

import gzip
import json
import os
import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import highspy
import pyscipopt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stochcheck
from stochcheck import InputError, Result
from stochcheck.cli.main import run
from stochcheck.compare.cross import solvers
from stochcheck.core.status import Status
from stochcheck.formats.answers import Answer, read_answer
from stochcheck.formats.source import Source
from support.model_files import BAKERY, CAN

NAMES = ["loaves", "cakes", "dough"]
#: The point 0, 5, 0.5 in each format.
FORMATS = {
    "gurobi": "# Model a, b\n# Objective value = 50.25\nloaves 0\ncakes 5\ndough 0.5\n",
    "miplib": "=obj= 50.25\ncakes 5\ndough 5e-1\n",
    "scip": "solution status: optimal solution found\nobjective value: 50.25\n"
    "cakes  5 \t(obj:8)\ndough  0.5 \t(obj:0.5)\n",
    "cbc": "Optimal - objective value 50.25\n 0 oven 5 0\n 1 flour 45.5 0\n"
    " 1 cakes 5 8\n 2 dough 0.5 0\n",
    "highs": "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 50.25\n"
    "# Columns -2\ncakes 5 1\ndough 0.5 2\n",
    "glpk": "c Problem:\ns mip 2 3 o 50.25\ni 1 5\ni 2 45.5\nj 1 0\nj 2 5\nj 3 0.5\ne o f\n",
    "cplex": '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<CPLEXSolution><header objectiveValue="50.25"/>\n'
    '<variable name="loaves" value="0"/><variable name="cakes" value="5"/>\n'
    '<variable name="dough" value="0.5"/></CPLEXSolution>\n',
    "gurobi json": '{"SolutionInfo": {"Status": 2, "ObjVal": "50.25"}, "Vars": '
    '[{"VarName": "cakes", "X": "5"}, {"VarName": "dough", "X": 0.5}]}',
    "json": '{"first_stage": {"loaves": 0, "cakes": 5, "dough": 0.5}}',
    "csv": ',name,value\n0,loaves,0\n1,"cakes",5\n2,dough,0.5\n',
    "spreadsheet": "sep=;\nName;Wert;\nloaves;0;\ncakes;5;\ndough;0,5;\n;;\n",
    "reordered": "value,,name\n0,,loaves\n5,,cakes\n0.5,,dough\n",
    "tabs": "loaves\t0\ncakes\t5\ndough\t0.5\n",
}
SAVED = [
    str.encode,
    lambda text: text.replace("\n", " \r\n").encode("utf-8-sig"),
    lambda text: ("\n" + text.replace("\n", "\r").rstrip()).encode("utf-16"),
    lambda text: gzip.compress(text.encode()),
]
TRICKLE = (
    "min\n 1000 open + ship + 50 rush\nst\n need: ship + rush >= 10\n"
    " link: ship - 100000000 open <= 0\nbinary\n open\nend\n"
)
FLAT = "min\n x + y + 2 z\nst\n need: 3 x + 3 y + 3 z >= 10\nend\n"
NEGATED = "Optimal - objective value -50.5\n0 loaves 3 0\n1 cakes 3 0\n2 dough 3 0"
NEVER = "min\n x\nst\n x >= 2\n x <= 1\nend\n"


@pytest.mark.parametrize("kind", FORMATS)
def test_a_solution_reads_the_same_however_it_was_saved(saved, kind):
    for encode in SAVED:
        answer = read_answer(Source(saved("answer", encode(FORMATS[kind]))))
        assert answer.named(NAMES, ".lp") == {"loaves": 0, "cakes": 5, "dough": 0.5}
        assert answer.objective == (50.25 if "50.25" in FORMATS[kind] else None)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("name;value\nloaves;3\nkakes;3\n", "line 3: .*Did you mean 'cakes'"),
        ("loaves,3\ndough,0,5\n", "line 2: expected a name and a value"),
        ("loaves\t1,250\n", "two readings"),
        ("cakes 3\ncakes 4\n", "line 2: 'cakes' is given twice"),
        ('{"cakes": 3, "cakes": 4}', "twice"),
        ("dough,0,5\n", "line 1: expected a name and a value"),
        ("cakes nan\n", "finite"),
        ("# Objective value = 1\nloaves 3\n", "no value for 'cakes'"),
        ("<!DOCTYPE a><a/>", "DOCTYPE"),
        ("", "no solution"),
    ],
)
def test_a_doubtful_solution_is_refused(saved, content, said):
    with pytest.raises(InputError, match=said):
        stochcheck.check(saved("m.lp", BAKERY), claim=saved("answer", content))


@settings(max_examples=400, derandomize=True, deadline=None)
@given(
    st.sampled_from(list(FORMATS.values())),
    st.integers(0, 160),
    st.sampled_from([0, 1, 2, 5, 999]),
    st.sampled_from(["", "\n", " ", ",", ";", '"', "[]", "-", "9", "Options\n", "null", "#"]),
)
def test_a_damaged_solution_gives_values_or_a_clear_error(content, at, length, word):
    with suppress(InputError):
        answer = read_answer(Source(Path("answer"), content[:at] + word + content[at + length :]))
        assert answer.named(NAMES, ".lp").keys() <= set(NAMES)


@pytest.mark.parametrize(
    ("model", "answer", "verdict", "said"),
    [
        (BAKERY, "loaves 3\ncakes 2.9999999\ndough 3", "agree", "integers rounded"),
        (BAKERY, FORMATS["gurobi"], "disagree", "another point attains 50.5"),
        (BAKERY, "=obj= 60\nloaves 3\ncakes 3\ndough 3", "disagree", "stated as 60"),
        (BAKERY, "loaves 3\ncakes 2.9\ndough 3", "disagree", "integrality of cakes"),
        (BAKERY, "loaves 3\ncakes 3\ndough 3.5", "disagree", "bounds of dough by 0.5"),
        (BAKERY, "cakes 3", "agree", ""),
        (BAKERY, NEGATED, "agree", ""),
        (BAKERY, "=infeas=", "disagree", "a feasible point attains"),
        (BAKERY.replace("+ 10", "+ 1e9"), "loaves 0\ncakes 5\ndough 0.5", "disagree", ""),
        (TRICKLE, "open 1e-7\nship 10\nrush 0", "disagree", "row link by 10"),
        (FLAT, "x 1\ny 2.33333333\nz 1e-9", "agree", "within a solver's tolerance"),
        (FLAT, "x 1\ny 2.333\nz 0", "agree", ""),
        (FLAT, "x 1\ny 2.3\nz 0", "disagree", "row need by 0.1"),
        (FLAT, "x 1\ny 2.33233334\nz 0.001", "disagree", ""),
        (FLAT.replace(">= 10", ">= 3e-8"), "x 0\ny 0\nz 1e-8", "disagree", ""),
        (NEVER, "=infeas=", "agree", "and so it is"),
        (NEVER, "solution status: unbounded", "disagree", "it is infeasible"),
    ],
)
def test_an_answer_is_judged_on_the_model_as_written(saved, model, answer, verdict, said):
    result = stochcheck.check(saved("m.lp", model), claim=saved("answer", answer))
    assert (result.verdict, said in result.reason) == (verdict, True), result.reason
    assert "--claim" in result.cases[0].reproduce


@pytest.mark.parametrize(
    ("height", "verdict"), [(10.00000001, "agree"), (11, "disagree"), (9, "disagree")]
)
def test_an_ampl_answer_to_a_nonlinear_model(saved, height, verdict):
    answer = f"Ipopt: Solved\n\nOptions\n3\n1\n1\n0\n1\n1\n2\n2\n0.4\n5\n{height}\nobjno 0 0\n"
    assert stochcheck.check(saved("can.nl", CAN), claim=saved("can.sol", answer)).verdict == verdict


def test_a_claimed_objective_and_a_claimed_point_can_be_certified(saved, tmp_path):
    model, proof = saved("m.lp", BAKERY), tmp_path / "proof.json"
    assert stochcheck.check(model, claim_objective=50).verdict == "disagree"
    result = stochcheck.check(model, claim=saved("a", FORMATS["scip"]), certificate=proof)
    assert (result.basis, stochcheck.verify(proof).verdicts) == ("certified", ("disagree",))
    with pytest.raises(InputError, match="cannot be combined"):
        stochcheck.check(model, against=model, claim_objective=1)


@pytest.mark.parametrize("solver", ["highs", "scip", "glpsol", "cbc"])
def test_the_files_that_solvers_really_write(saved, tmp_path, solver):
    model, answer = str(saved("m.lp", FLAT.replace("end", "general\n x y\nend"))), tmp_path / "a"
    if solver == "highs":
        highs = highspy.Highs()
        highs.silent(), highs.readModel(model), highs.run(), highs.writeSolution(str(answer), 0)
    elif solver == "scip":
        scip = pyscipopt.Model()
        scip.hideOutput(), scip.readProblem(model), scip.optimize(), scip.writeBestSol(str(answer))
    elif shutil.which(solver):
        words = ["--lp", model, "-w"] if solver == "glpsol" else [model, "solve", "solu"]
        subprocess.run([solver, *words, answer], check=True, capture_output=True)
    else:
        pytest.skip(f"{solver} is not installed")
    assert stochcheck.check(model, claim=answer).verdict == "agree"


def crossed(capsys, *words):
    code = run(["cross", *map(str, words), "--json", "-"])
    return code, json.loads(capsys.readouterr().out)


@pytest.mark.slow
def test_cross_with_real_solvers(capsys, tmp_path):
    page = tmp_path / "page.html"
    words = "farmer", "--case", "textbook", "--solvers", "scip,highs", "--html", page
    code, found = crossed(capsys, *words)
    rows = [(r["name"], r["verdict"], abs(r["objective"])) for r in found["cases"][0]["solvers"]]
    assert (code, rows) == (0, [(n, "agree", pytest.approx(108_390)) for n in ("scip", "highs")])
    assert "the kernel has proved" in found["reason"]
    assert "highs" in page.read_text("utf-8")
    assert "seconds" in Result.from_dict(found).to_text()


def test_cross_refutes_a_false_infeasible_and_outlives_a_crash(saved, capsys, monkeypatch):
    runs = {
        "highs": solvers.Run(Status.INFEASIBLE, 0, Answer("", denials=(Status.INFEASIBLE,))),
        "scip": solvers.Run(Status.ERROR, 0, message="scip crashed"),
    }
    monkeypatch.setattr(solvers, "run", lambda name, *_: runs[name])
    table = saved("table.csv", "")
    code, found = crossed(
        capsys, saved("m.lp", BAKERY), "--solvers", "highs,scip", "--table", table
    )
    assert table.read_text("utf-8-sig").splitlines()[1].startswith("highs,infeasible")
    verdicts = [row["verdict"] for row in found["cases"][0]["solvers"]]
    assert (code, verdicts) == (1, ["disagree", "inconclusive"])


@pytest.mark.slow
def test_a_solver_that_dies_or_hangs_is_a_row():
    assert solvers.run("highs", lambda: os._exit(9), {}, 60).status is Status.ERROR
    assert solvers.run("highs", lambda: time.sleep(60), {}, 1).status is Status.LIMIT

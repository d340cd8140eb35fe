"""SMPS, against optima that can be worked out on paper, and export."""

import highspy
import pytest

import stochcheck
from stochcheck import InputError
from stochcheck.cli.main import run
from support.model_files import BAKERY, CAN, CORE, STOCH, TIME

#: Stock is bought in the second period at 1, or in the third at 3.
THREE = """NAME T
ROWS
 N cost
 L first
 L second
 G third
COLUMNS
 x first 1
 y cost 1 second 1
 y third 1
 z cost 3 third 1
RHS
 RHS second 100
ENDATA
"""
THREE_TIMES = "TIME T\nPERIODS\n x first A\n y second B\n z third C\nENDATA\n"


def solved(saved, stoch, core=CORE, time=TIME):
    saved("m.tim", time), saved("m.sto", f"STOCH M\n{stoch}\nENDATA\n")
    return stochcheck.solve(saved("m.cor", core)).cases[0]


@pytest.mark.parametrize(
    ("stoch", "objective"),
    [
        ("INDEP DISCRETE\n RHS need 10 TWO 0.75\n RHS need 20 TWO 0.25", 10 + 0.25 * 30),
        ("INDEP DISCRETE ADD\n RHS need 9 0.75\n RHS need 19 0.25", 10 + 0.25 * 30),
        ("INDEP DISCRETE\n late cost 0.2 TWO 0.5\n late cost 0.6 TWO 0.5", 0.4),
        ("INDEP DISCRETE\n now need 2 TWO 0.5\n now need 4 TWO 0.5", 0.5),
        ("INDEP DISCRETE\n LO B late 0 TWO 0.5\n LO B late 2 TWO 0.5", 1 + 3),
        ("INDEP DISCRETE\n RHS cost 2 TWO 0.5\n RHS cost 4 TWO 0.5", 1 - 3),
        # The second outcome keeps the first's cost, and not the core's.
        (
            "BLOCKS DISCRETE\n BL B TWO 0.5\n RHS need 2\n late cost 0.5\n"
            " BL B TWO 0.5\n RHS need 4",
            1.5,
        ),
        ("SCENARIOS\n SC a ROOT 0.5 ONE\n late cost 0.5\n SC b a 0.5 TWO\n RHS need 3", 1),
    ],
)
def test_two_stages(saved, stoch, objective):
    assert solved(saved, stoch).solver.objective == pytest.approx(objective)


def test_a_continuous_law_is_sampled(saved):
    case = solved(saved, "INDEP UNIFORM\n RHS need 0 TWO 30")
    assert case.solver.first_stage["now"] == pytest.approx(20, rel=1e-2)
    assert case.solver.objective == pytest.approx(25, rel=1e-3)


@pytest.mark.parametrize(("branches", "objective"), [("B", 15), ("C", 20)])
def test_nodes_go_by_the_tree_even_if_their_values_are_equal(saved, branches, objective):
    stoch = f"SCENARIOS\n SC a ROOT 0.5 A\n RHS third 10\n SC b a 0.5 {branches}\n RHS third 20"
    assert solved(saved, stoch, THREE, THREE_TIMES).solver.objective == pytest.approx(objective)


def test_a_value_is_seen_in_the_period_of_its_row(saved):
    case = solved(
        saved, "INDEP DISCRETE\n RHS third 10 B 0.5\n RHS third 20 B 0.5", THREE, THREE_TIMES
    )
    assert case.solver.objective == pytest.approx(20)
    assert "belongs to C" in case.notes[0]


@pytest.mark.parametrize(
    ("stoch", "said"),
    [
        ("INDEP GAMMA\n RHS need 1 TWO 2", "line 2: 'INDEP GAMMA' is not supported"),
        ("CHANCE", "'CHANCE' is not supported"),
        ("INDEP DISCRETE\n RHS need 1 TWO 0.5", "line 3: the probabilities .* 0.5"),
        ("INDEP DISCRETE\n lote need 1 TWO 1", "Did you mean 'late'"),
        ("INDEP DISCRETE\n RHS room 1 ONE 1", "first period"),
        ("SCENARIOS\n SC a b 1 TWO", "no scenario 'b'"),
    ],
)
def test_what_is_not_understood_is_refused(saved, stoch, said):
    with pytest.raises(InputError, match=said):
        solved(saved, stoch)


@pytest.mark.parametrize("suffix", ["mps", "lp", "nl", "smps"])
def test_the_farmer_is_exported_with_its_published_optimum(tmp_path, suffix):
    file = tmp_path / f"farmer.{suffix}"
    assert run(["export", "farmer", str(file), "--case", "textbook"]) == 0
    found = stochcheck.solve(file).cases[0].solver
    assert abs(found.objective) == pytest.approx(108_390)
    if suffix in ("mps", "lp"):
        highs = highspy.Highs()
        highs.silent(), highs.readModel(str(file)), highs.run()
        highs.writeSolution(str(answer := tmp_path / "farmer.sol"), 0)
        assert stochcheck.check("farmer", case="textbook", claim=answer).verdict == "agree"


def test_a_tree_is_exported_without_foresight(saved, tmp_path):
    solved(saved, "INDEP DISCRETE\n RHS third 10 C 0.5\n RHS third 20 C 0.5", THREE, THREE_TIMES)
    assert run(["export", str(tmp_path / "m.cor"), str(file := tmp_path / "tree.lp")]) == 0
    assert stochcheck.solve(file).cases[0].solver.objective == pytest.approx(20)


KINK = """
import pyomo.environ as pyo
from stochcheck import maximum

FIRST_STAGE = ["x"]

def uncertainty(p):
    return {"d": [1.0, 2.0, 3.0]}

def model(p, s):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 5))
    m.cost = pyo.Objective(expr=m.x + 3 * maximum(s["d"] - m.x, 0))
    return m
"""


def test_export_refuses_what_it_cannot_write_and_spares_its_input(saved, tmp_path, capsys):
    saved("m.tim", TIME), saved("m.sto", STOCH)
    for target, file, said in [
        (saved("can.nl", CAN), "can.mps", "write it as .nl"),
        (saved("b.lp", BAKERY), "b.smps", "no random values"),
        (saved("m.cor", CORE), "m.smps", "is an input"),
        (tmp_path / "b.lp", "b.txt", "must end in"),
        *((saved("kink.py", KINK), f"k.{end}", "a maximum") for end in ("lp", "nl", "smps")),
    ]:
        assert run(["export", str(target), str(tmp_path / file)]) == 2
        assert said in capsys.readouterr().err
        assert not (tmp_path / file).exists()

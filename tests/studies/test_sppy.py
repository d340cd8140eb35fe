import json
import shlex
import subprocess
from importlib.util import find_spec
from pathlib import Path

import pytest

from stochcheck.compare import commands
from stochcheck.compare.explore.sweep import sweep
from stochcheck.compare.settings import Settings
from stochcheck.core.errors import InputError
from stochcheck.studies.targets import load
from support.runs import MODULE, STOCHCHECK, write

pytestmark = pytest.mark.skipif(not find_spec("mpisppy"), reason="the mpi extra is not installed")

CLAIM = """
def claim(p):
    order = 10 * -(-p["count"] * (1 - p["cost"] / p["price"]) // 1)
    return {"first_stage": {"order": order}}
"""


def solved(path, count, **changes):
    (case,) = commands.solve(load(path), Settings(scenarios=count), changes=changes).cases
    return case


@pytest.mark.parametrize(
    ("count", "changes", "order"),
    [
        (5, {}, 40),
        (7, {}, 60),
        (None, {"num_scens": 5}, 40),
        (5, {"cost": 2}, 30),
        (5, {"sale_price": 2}, 30),
        (5, {"price": 1.1}, 10),
    ],
)
def test_options_keywords_and_the_count_reach_the_module(tmp_path, count, changes, order):
    case = solved(write(tmp_path, MODULE), count, **changes)
    assert case.solver.first_stage == {"order": pytest.approx(order)}
    assert case.scenarios == (count or 5)
    assert case.parameters.get("price", 2) != 4 or "sale_price" not in changes


def test_stated_probabilities_are_used(tmp_path):
    text = MODULE.replace("1 / count", "0.8 if demand == 10 else 0.1")
    assert solved(write(tmp_path, text), 3).solver.first_stage == {"order": pytest.approx(10)}


def test_a_module_may_name_its_own_scenarios_and_take_the_configuration(tmp_path):
    text = (
        MODULE.replace(
            "cost=1.0, price=None, count=None):", "cfg):\n    cost, price = 1, cfg.sale_price"
        )
        .replace('{"price": cfg.sale_price, "count": cfg.num_scens}', '{"cfg": cfg}')
        .replace("1 / count", "'uniform'")
        .replace("start + num_scens", "5")
    )
    case = solved(write(tmp_path, text), None, sale_price=2)
    assert (case.scenarios, case.solver.first_stage) == (5, {"order": pytest.approx(30)})


def test_kw_creator_may_work_out_the_count(tmp_path):
    text = MODULE.replace("    cfg.num_scens_required()\n", "").replace(
        '    return {"price"',
        '    cfg.add_and_assign("num_scens", "", int, None, 7)\n    return {"price"',
    )
    assert solved(write(tmp_path, text), None).scenarios == 7


def test_part_of_an_indexed_variable_can_be_the_first_stage(tmp_path):
    text = (
        MODULE.replace("m.order = pyo.Var(", "m.x = pyo.Var([1, 2], ")
        .replace("m.sold = pyo.Var(bounds=(0, demand))", "m.x[2].setub(demand)")
        .replace("m.order", "m.x[1]")
        .replace("m.sold", "m.x[2]")
    )
    assert solved(write(tmp_path, text), 5).solver.first_stage == {"x[1]": pytest.approx(40)}


@pytest.mark.parametrize(("factor", "verdict"), [("10 *", "agree"), ("9 *", "disagree")])
def test_a_claim_gets_the_keywords(tmp_path, factor, verdict):
    study = load(write(tmp_path, MODULE + CLAIM.replace("10 *", factor)))
    assert commands.check(study, Settings(scenarios=5)).verdict == verdict


@pytest.mark.slow
def test_keywords_follow_an_option_through_a_sweep(tmp_path):
    study = load(write(tmp_path, MODULE + CLAIM))
    result = sweep(study, Settings(scenarios=5, jobs=2), {"sale_price": [2, 4]})
    assert [round(case.solver.first_stage["order"]) for case in result.cases] == [30, 40]
    assert result.verdict == "agree"
    assert result.cases[0].parameters.get("price") != 4


@pytest.mark.parametrize(
    ("old", "new", "count", "changes", "message"),
    [
        ("", "", None, {}, "Give --scenarios N"),
        ("", "", 3, {"num_scens": 4}, "but 3 scenarios"),
        ("", "", 3, {"cots": 4}, "Did you mean 'cost'"),
        ("", "", 3, {"sale_price": "dear"}, "sale_price cannot be 'dear'"),
        ("1 / count", "0.3", 3, {}, "add up to 0.9"),
        ("1 / count", "1 / 0", 3, {}, "line 12"),
        ("    return m", "    m._mpisppy_node_list *= 2\n    return m", 3, {}, "in two stages"),
        ("sputils.attach_root_node", "(lambda *_: 0)", 3, {}, "attach_root_node"),
        ("[m.order]", "[m.order if demand == 10 else m.sold]", 3, {}, "first stage of scenario"),
        ("scenario_names_creator", "scenario_name_creator", 3, {}, "scenario_name_creator"),
    ],
)
def test_what_cannot_be_used_is_refused(tmp_path, old, new, count, changes, message):
    with pytest.raises(InputError, match=message):
        solved(write(tmp_path, MODULE.replace(old, new)), count, **changes)


@pytest.mark.slow
def test_the_farmer_that_mpisppy_ships_is_solved_and_its_command_repeats_it():
    path = Path(find_spec("mpisppy").origin).parent / "tests" / "examples" / "farmer.py"

    def run(*arguments):
        return json.loads(subprocess.check_output([*STOCHCHECK, *arguments, "--json", "-"]))

    first = run("solve", str(path), "--scenarios", "3", "--set", "farmer_maximize=true")
    solver = first["cases"][0]["solver"]
    assert solver["objective"] == pytest.approx(108390)
    assert solver["first_stage"]["DevotedAcreage[WHEAT0]"] == pytest.approx(170)
    assert run(*shlex.split(first["reproduce"])[1:])["cases"][0]["solver"] == solver


@pytest.mark.parametrize("hook", ["ef_dict_callback", "hub_and_spoke_dict_callback"])
def test_a_hook_that_may_change_the_model_is_refused(tmp_path, hook):
    with pytest.raises(InputError, match=hook):
        solved(write(tmp_path, f"{MODULE}\ndef {hook}(*given): pass\n"), 3)


def test_without_a_creator_of_names_the_scenarios_are_numbered(tmp_path):
    path = write(tmp_path, MODULE.replace("def scenario_names_creator", "def _unused"))
    assert solved(path, 5).solver.first_stage == {"order": pytest.approx(40)}

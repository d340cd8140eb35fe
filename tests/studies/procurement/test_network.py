import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stochcheck.core.scenarios import Scenarios
from stochcheck.models import procurement
from stochcheck.solvers.problem import Problem
from stochcheck.studies.procurement.study import from_case_file
from support.cases import (
    EXAMPLES,
    bus,
    case_study,
    checked,
    column,
    line,
    matpower,
    missed,
    planned,
    plant,
    source,
    spoilt,
    triangle,
)

CONGESTED = triangle(side=line(2, 3, limit=10), plants=[plant(1, 10), plant(3, 50)])
AT_BUS_2 = '[users]\npreset = "paper"\nbus = 2\n[spot]\nprice = 0.1762\nbus = 2\n'
TOWN = (
    "[users]\nxi = [100, 200]\nphi = [1, 2.5]\nbus = {}\n[spot]\nprice = 0.1762\nbus = 2\n".format
)
SHIFT = math.degrees(0.03)


def agreed(*arguments):
    case = checked(case_study(*arguments), proof_effort=0)
    assert case.verdict == "agree", case.reason
    return case


def flows(case):
    return [flow for _, flow in sorted(column(case, "lines", "mean flow").items())]


@pytest.mark.parametrize(
    ("network", "convention", "expected"),
    [
        (triangle(), "matpower", [60, 30, 30]),
        (triangle(line(1, 3, tap=2)), "matpower", [45, 45, 45]),
        (triangle(line(1, 3, tap=1)), "matpower", [60, 30, 30]),
        (triangle(line(3, 1)), "matpower", [-60, 30, 30]),
        (triangle(line(1, 3, shift=SHIFT)), "matpower", [50, 40, 40]),
        (triangle(line(1, 3, x=-0.1)), "matpower", [180, -90, -90]),
        (triangle(line(1, 3, status=0)), "matpower", [90, 90]),
        (triangle(line(1, 3, r=0.1)), "matpower", [60, 30, 30]),
        (triangle(line(1, 3, r=0.1)), "powermodels", [45, 45, 45]),
        (triangle(line(1, 3, tap=2, shift=SHIFT)), "powermodels", [60, 30, 30]),
        (triangle(buses=[bus(1), bus(2, kind=3), bus(3, 90)]), "matpower", [60, 30, 30]),
        (triangle(buses=[bus(1), bus(2, -30), bus(3, 60, shunt=30)]), "matpower", [50, 10, 40]),
        (triangle(plants=[plant(1), plant(3, 1, status=0)]), "matpower", [60, 30, 30]),
    ],
    ids=range(13),
)
def test_flows_in_a_triangle(tmp_path, network, convention, expected):
    case = agreed(tmp_path, "", network, f"susceptance = '{convention}'")
    assert flows(case) == pytest.approx(expected, rel=1e-6)
    assert case.partial
    assert case.claim is None


def test_a_bus_cannot_dump_energy_so_its_price_goes_negative(tmp_path):
    case = agreed(tmp_path, "", CONGESTED)
    assert case.solver.objective == pytest.approx(-3300, rel=1e-7)
    assert column(case, "nodal_prices", "expected price") == pytest.approx({1: 10, 2: -30, 3: 50})
    assert column(case, "lines", "share binding") == {1: 0, 2: 0, 3: 1}
    assert column(case, "lines", "rent") == pytest.approx({1: 0, 2: 0, 3: 1200})
    assert list(column(case, "network_cost", "network cost").values()) == pytest.approx([2400])


@pytest.mark.parametrize("direct", [line(1, 3, angles=(-9, SHIFT)), line(3, 1, angles=(-SHIFT, 9))])
def test_an_angle_limit_binds(tmp_path, direct):
    case = agreed(tmp_path, "", triangle(direct, plants=[plant(1, 10), plant(3, 50)]))
    assert case.solver.objective == pytest.approx(-(45 * 10 + 45 * 50))
    assert column(case, "lines", "rent")[1] == pytest.approx(45 * 40)


@pytest.mark.parametrize(
    ("cost", "total", "price"),
    [
        ([2, 0, 0, 3, 0.1, 10, 7], 0.1 * 50**2 + 500 + 7 + 40 * 20, 20),
        ([1, 0, 0, 3, 0, 0, 60, 600, 100, 1800], 600 + 30 * 20, 20),
        ([1, 0, 0, 3, 0, 0, 60, 600, 100, 1200], 600 + 30 * 15, 15),
    ],
)
def test_quadratic_and_piecewise_costs(tmp_path, cost, total, price):
    case = agreed(tmp_path, "", triangle(plants=[plant(1, cost), plant(2, 20, most="Inf")]))
    assert case.solver.objective == pytest.approx(-total)
    assert column(case, "nodal_prices", "expected price")[3] == pytest.approx(price)


def test_each_island_balances(tmp_path):
    buses = [bus(1, kind=3), bus(2, 10), bus(30), bus(40, 20), bus(50), bus(60), bus(70)]
    lines = [line(1, 2), line(30, 40), line(60, 70)]
    case = agreed(tmp_path, "", matpower(buses, lines, [plant(1, 10), plant(30, 50)]))
    assert case.solver.objective == pytest.approx(-1100)
    prices = column(case, "nodal_prices", "expected price")
    assert [prices[2], prices[40], prices[50], prices[60]] == pytest.approx([10, 50, None, None])


def test_an_isolated_load_is_infeasible_and_its_bus_is_named(tmp_path):
    network = triangle(buses=[bus(1), bus(2), bus(3, 90), bus(7, 5)])
    case = checked(case_study(tmp_path, "", network))
    assert (case.verdict, case.solver.status) == ("inconclusive", "infeasible")
    assert "balance[7]" in case.solver.message


@pytest.mark.parametrize(
    ("name", "costs"),
    [
        ("case5_pjm", (17479.90, 17479.90)),
        ("case14_ieee", (2051.53, 2051.53)),
        ("case30_ieee", (7472.81, 7504.44)),
        ("case118_ieee", (93100.73, 93132.68)),
        ("case14_ieee__api", (4797.60, 4664.36)),
        ("case14_ieee__sad", (None, None)),
    ],
)
def test_pglib_cases_cost_their_reference_values(tmp_path, public_data, name, costs):
    network = (public_data / "pglib" / f"pglib_opf_{name}.m").read_text()
    for convention, cost in zip(("powermodels", "matpower"), costs, strict=True):
        case = checked(case_study(tmp_path, "", network, f"susceptance = '{convention}'"))
        if cost is None:
            assert (case.verdict, case.solver.status) == ("inconclusive", "infeasible")
        else:
            assert (case.verdict, round(-case.solver.objective, 2)) == ("agree", cost)


@pytest.mark.parametrize(
    ("limit", "capacity", "profit"),
    [(100, 158.65506, 56.82763), (200, 285.62847, 61.81809), (0, 300.53214, 62.19451)],
)
def test_a_source_behind_a_line_has_the_reference_values(tmp_path, limit, capacity, profit):
    network = matpower([bus(1), bus(2)], [line(1, 2, limit=limit)])
    case = planned(case_study(tmp_path, AT_BUS_2 + source(at=1), network))
    assert (case.claim.first_stage["capacity[wind]"], case.claim.objective) == pytest.approx(
        (capacity, profit), abs=6e-6
    )
    cost = column(case, "network_cost", "network cost")
    assert list(cost.values()) == pytest.approx([62.19451 - profit], abs=2e-5)


def ring(limit=0, load=0, plants=()):
    lines = [line(1, 2), line(2, 3, limit=limit), line(1, 3)]
    return matpower([bus(1), bus(2), bus(3, load)], lines, plants)


@pytest.mark.parametrize(
    ("buses", "network", "closed"),
    [
        pytest.param(2, ring(limit=20), True, marks=pytest.mark.slow),
        ([2, 3], ring(limit=80), True),
        ([2, 3], ring(plants=[plant(1, most=0)]), True),
        pytest.param(
            3,
            matpower([bus(1), bus(2), bus(3)], [line(1, 2, limit=50), line(2, 3)]),
            True,
            marks=pytest.mark.slow,
        ),
        ([2, 3], ring(limit=20), False),
        ([2, 3], ring(load=5), False),
        ([2, 3], ring(plants=[plant(1, 0.1, most=5)]), False),
    ],
    ids=range(7),
)
def test_the_closed_form_is_used_only_where_it_holds(tmp_path, buses, network, closed):
    study = case_study(tmp_path, TOWN(buses) + source(at=1), network)
    case = checked(study, {"formulation": "demand"})
    assert (case.verdict, case.partial) == ("agree", not closed), case.reason


@pytest.mark.parametrize(("curve", "slope"), [("exponential", None), ("linear", 1.5)])
def test_responsive_loads_have_the_stated_demand_and_elasticity(tmp_path, curve, slope):
    network = triangle(buses=[bus(1), bus(2, -4), bus(3, 90, shunt=1)])
    keys = "responsive = { reference_price = 30, elasticity = -0.5 }"
    study = case_study(tmp_path, f"[users]\ndemand = '{curve}'\n", network, keys)
    model = study.model(study.cases["case"], {})
    model.price[1] = 30
    assert model.demand[1]() == pytest.approx(90)
    model.price[1] = 30 * 1.0001
    assert model.demand[1]() == pytest.approx(90 * (1 - 0.5 * 0.0001), rel=1e-8)
    bought = 90 * math.exp(0.5 - 1 - 10 / 60) if slope is None else (135 - slope * 10) / 2
    direct, _, side = flows(checked(study))
    assert direct + side == pytest.approx(bought + 1)


def test_congestion_moves_the_best_site_in_the_example():
    case = checked(from_case_file(EXAMPLES / "network.toml"))
    assert (case.verdict, case.partial, case.solver.path) == ("agree", True, "compiled")
    built, unhindered = (
        column(case, "sites", "capacity"),
        column(case, "sites", "on a copper plate"),
    )
    assert unhindered["plain"] < 1e-3 * unhindered["ridge"]
    assert built["plain"] > 2 * built["ridge"] > 0


@pytest.fixture(scope="module")
def example():
    study = from_case_file(EXAMPLES / "network.toml")
    parameters = study.cases["network"]
    problem = Problem(lambda scenario: study.model(parameters, scenario), study.first_stage)
    return study, problem.solve(study.uncertainty(parameters))


@pytest.mark.parametrize(
    ("matrix", "prefix", "factor", "condition"),
    [
        ("value_matrix", "flow", -1, "bus_balance"),
        ("value_matrix", "angle", -1, "flow_law"),
        ("value_matrix", "flow[1]", 1.01, "line_limits"),
        ("value_matrix", "price[2]", 1.01, "user_prices"),
        ("value_matrix", "generation", 1.1, "merit_order"),
        ("dual_matrix", "balance", -1, "user_prices"),
        ("dual_matrix", "balance", -1, "congestion_rent"),
        ("dual_matrix", "balance", 1.01, "source_earnings"),
        ("dual_matrix", "balance", 0.99, "source_earnings"),
        ("dual_matrix", "balance[3]", 1.01, "price_differences"),
    ],
)
def test_each_condition_can_fail(example, matrix, prefix, factor, condition):
    study, solution = example
    assert missed(study, solution) == set()
    assert condition in missed(study, spoilt(solution, matrix, prefix, factor))


def test_a_profit_above_the_copper_plates_fails(example):
    study, solution = example
    point = replace(solution.point, objectives=solution.point.objectives * 1.2)
    assert missed(study, replace(solution, point=point)) == {"copper_plate"}


def test_a_sign_error_in_the_duals_of_a_bare_network_fails(tmp_path):
    study = case_study(tmp_path, "", triangle())
    solution = Problem(lambda s: study.model(study.cases["case"], s), []).solve(Scenarios({}))
    assert missed(study, spoilt(solution, "dual_matrix", "", -1)) == {"merit_order"}


def test_a_model_whose_flows_run_backwards_gets_disagree(tmp_path, monkeypatch):
    right = procurement.withdrawals

    def backwards(model, network):
        lines = {
            k: replace(each, start=each.end, end=each.start) for k, each in network.lines.items()
        }
        return right(model, replace(network, lines=lines))

    monkeypatch.setattr(procurement, "withdrawals", backwards)
    assert checked(case_study(tmp_path, "", CONGESTED)).verdict == "disagree"


@settings(max_examples=5)
@given(st.randoms(use_true_random=False), st.sampled_from([1e-3, 1, 1e3]))
@pytest.mark.slow
def test_the_conditions_hold_on_random_networks(tmp_path_factory, random, money):
    pairs = [(k, random.randint(1, k - 1)) for k in range(2, 6)] + [(1, 5), (2, 4)]
    lines = [
        line(
            *pair,
            x=random.uniform(0.05, 0.3),
            limit=random.randint(10, 60),
            shift=random.randint(0, 1) / 4,
        )
        for pair in pairs
    ]
    plants = [plant(k, money * random.randint(5, 60), most=50) for k in (1, 3)]
    network = matpower([bus(k, random.randint(5, 80)) for k in range(1, 6)], lines, plants)
    text = source("a", 15 * money, at=random.randint(1, 5)) + source("b", 25 * money, at=4)
    keys = f"responsive = {{ reference_price = {60 * money}, elasticity = -1 }}"
    case = checked(case_study(tmp_path_factory.mktemp("case"), text, network, keys), scenarios=8)
    assert case.verdict == "agree", case.reason

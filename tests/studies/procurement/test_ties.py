"""Branches of zero reactance, which hold their buses at one angle."""

import pytest

from support.cases import (
    bus,
    case_study,
    checked,
    column,
    line,
    matpower,
    planned,
    plant,
    source,
    triangle,
)

PLANTS = [plant(1, 10), plant(3, 50)]


@pytest.mark.parametrize(
    ("network", "keys", "flows", "cost"),
    [
        (triangle(side=line(2, 3, x=0)), "", [45, 45, 45], 900),
        (triangle(side=line(2, 3, x=0, r=0.2)), "susceptance = 'powermodels'", [45, 45, 45], 900),
        (triangle(line(1, 3, x=0, angles=(-1, 1))), "", [90, 0, 0], 900),
        (triangle(side=line(2, 3, x=0, limit=10), plants=PLANTS), "", [10, 10, 10], 3700),
        (
            matpower(
                [bus(1), bus(2), bus(3, 90)],
                [line(1, 3, x=0, limit=20), line(1, 3, x=0, limit=5), line(1, 2)],
                PLANTS,
            ),
            "",
            [20, 5, 0],
            3500,
        ),
    ],
    ids=["in a ring", "resistive", "shorting a ring", "at its rating", "in parallel"],
)
def test_a_tie_carries_what_equal_angles_need(tmp_path, network, keys, flows, cost):
    case = checked(case_study(tmp_path, "", network, keys))
    assert case.verdict == "agree", case.reason
    found = column(case, "lines", "mean flow")
    assert [found[number] for number in (1, 2, 3)] == pytest.approx(flows, abs=1e-4)
    assert case.solver.objective == pytest.approx(-cost, rel=1e-6)


def test_a_source_behind_a_tie_has_the_closed_form_of_one_behind_a_line(tmp_path):
    town = "[users]\nxi = [100, 200]\nphi = [1, 2.5]\nbus = 3\n[spot]\nprice = 0.1762\nbus = 3\n"
    claims = []
    for reactance in (0, 0.1):
        lines = [line(1, 2, x=reactance, limit=90), line(2, 3)]
        network = matpower([bus(1), bus(2), bus(3)], lines)
        claims.append(planned(case_study(tmp_path, town + source(at=1), network)).claim.objective)
    assert claims[0] == pytest.approx(claims[1], rel=1e-12)

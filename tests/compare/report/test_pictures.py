"""What the main pictures show, and the geometry behind them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text

from stochcheck.compare.report.drawings.layout import nearest, placed
from stochcheck.compare.report.regimes import telling_parameters
from stochcheck.compare.report.regions import claimed_regions, swept_regions
from stochcheck.compare.results import Table
from stochcheck.compare.study import Study
from support import results


def lettering(result):
    return {text.get_text() for text in result.figure().findobj(Text)}


def area(regions, name):
    shapes = (np.array(shape).T for shape in regions.areas[name])
    return sum(x @ np.roll(y, -1) - y @ np.roll(x, -1) for x, y in shapes) / 2


def with_tables(**tables):
    made = [Table(name=k, title=k, columns=head, rows=rows) for k, (head, *rows) in tables.items()]
    return results.result("solve", [replace(results.solve().cases[0], tables=tuple(made))])


def test_a_stored_sweep_has_its_borders_where_they_were_found():
    regions = swept_regions(results.plane())
    (border,) = regions.borders.values()
    inside = [(cost, price) for piece in border for cost, price in piece if price <= 30]
    assert len(inside) > 6
    assert [cost for cost, _ in inside] == pytest.approx([price for _, price in inside], abs=2.5)
    assert area(regions, "open") + area(regions, "closed") == pytest.approx(30 * 24)


def test_the_claim_gives_a_thin_curved_regime_its_area(monkeypatch):
    def claim(p):
        radius = math.hypot(p["cost"], p["price"])
        regime = "in" if radius < 0.6 else "ring" if radius < 0.61 else "out"
        return {"regime": regime, "first_stage": {"order": 0}}

    monkeypatch.setattr("stochcheck.compare.report.regions._PATIENCE", math.inf)
    study = Study(model=lambda p: None, claim=claim)
    regions = claimed_regions(results.plane(), study, ((0, 0), (1, 1)))
    assert area(regions, "in") == pytest.approx(math.pi / 4 * 0.6**2, rel=1e-3)
    assert area(regions, "ring") == pytest.approx(math.pi / 4 * (0.61**2 - 0.6**2), rel=0.02)
    assert frozenset(("in", "out")) not in regions.borders


def test_a_hunt_is_drawn_over_the_parameters_that_tell_where_it_is_wrong():
    def point(k):
        place = {"idle": 7 * k % 11, "size": 10.0 ** (k % 6), "kind": "ab"[k // 6 % 2]}
        is_wrong = place["size"] > 100 and place["kind"] == "b"
        return results.case(name=str(k), parameters=place, error=0.05 if is_wrong else 1e-6)

    cases = [point(k) for k in range(24)]
    hunt = results.result("hunt", cases, varied=("idle", "size", "kind"), counterexample=cases[11])
    assert telling_parameters(hunt)[-1] == "idle"
    assert lettering(hunt) >= {"size", "kind", "a", "b", "counterexample,\noff by 5%"}


def test_vss_and_evpi_are_labelled_spans():
    value = {"rp": 100.0, "ev": 130.0, "eev": 90.0, "ws": 120.0, "vss": 10.0, "evpi": 20.0}
    result = results.result("value", [replace(results.value().cases[0], value=value)])
    bars = result.figure().axes[0].patches
    assert [(bar.get_x(), bar.get_width()) for bar in bars] == [(100, 20), (90, 10)]
    assert lettering(result) >= {"EVPI = 20", "VSS = 10"}


def test_a_network_shows_prices_flows_and_congestion():
    result = with_tables(
        nodal_prices=[("bus", "expected price"), (1, 10.0), (2, 35.0), (3, None)],
        lines=[("from", "to", "mean flow", "share binding"), (1, 2, -40.0, 0.25), (2, 1, 7.0, 0)],
        sites=[("source", "bus", "built", "capacity"), ("ridge", 1, True, 83.0)],
    )
    assert lettering(result) >= {"price 10\nridge 83", "price 35", "40\nfull 25%", "7", "congested"}


def test_linked_buses_are_placed_next_to_each_other():
    ring = np.array([(k, (k + 1) % 12) for k in range(12)])
    spots = placed(12, ring)
    apart = np.linalg.norm(spots[:, None] - spots, axis=2)
    assert set(np.argsort(apart[5])[1:3]) == {4, 6}
    assert nearest(12, ring, 4) == [0, 1, 2, 11]


def test_a_run_of_storage_charges_upwards_and_discharges_downwards():
    head = ("store", "charge", "discharge", "state of charge", "price")
    result = with_tables(typical_run=[head, ("dam", 5.0, 0.0, 4.0, 10.0), ("dam", 0, 3.2, 0, 60.0)])
    axes = result.figure().axes[0]
    assert [bar.get_height() for bar in axes.patches] == [5, 0, 0, -3.2]
    assert list(axes.lines[0].get_ydata()) == [0, 4, 0]


def test_the_pieces_of_a_second_stage_are_drawn_with_what_binds():
    rows = [[None, 4.0, 0.25, "stock"], [4.0, 9.0, 0.75, "$old$ = 0"]]
    title = "Where the second stage changes regime, as demand rises"
    table = Table(
        name="breaks", title=title, columns=("from", "to", "probability", "binding"), rows=rows
    )
    result = results.result("solve", [replace(results.solve().cases[0], tables=(table,))])
    assert {"demand", "25%: stock", r"75%: \$old\$ = 0"} <= lettering(result)

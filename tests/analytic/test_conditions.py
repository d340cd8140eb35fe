"""Finite sets of frames, with one source or many."""

import mpmath
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from stochcheck.analytic import conditions
from stochcheck.analytic.demand import ExponentialDemand, LinearDemand
from stochcheck.analytic.operation import second_stage
from stochcheck.analytic.procurement import expected_profit, optimum
from support.closed_forms import BETA, FEW_USERS, PAPER_USERS, built, exact_value, market

WIND, SUN, NOISE = np.random.default_rng(0).random((3, 300))


def test_a_weighted_sample_with_stated_means_matches_mpmath():
    columns, weights = (WIND[:20], SUN[:20]), NOISE[:20] / NOISE[:20].sum()
    sources = [(0.08, column, 0.5) for column in columns]
    best = optimum(market(*sources, demand=FEW_USERS, weights=weights))

    def gains(first, second):
        outputs = [first * a + second * b for a, b in zip(*columns, strict=True)]
        values = [exact_value(FEW_USERS, BETA, output) for output in outputs]
        return [mpmath.fdot(weights * column, values) - 0.04 for column in columns]

    exact = mpmath.findroot(gains, best.capacities.round(3).tolist())
    assert best.capacities == pytest.approx([float(root) for root in exact], rel=1e-12)


@pytest.mark.parametrize(("mean", "regime"), [(0.5 - 1e-9, "medium"), (0.5 + 1e-9, "high")])
def test_a_sample_breaks_the_tie_by_its_mean(mean, regime):
    best = optimum(market((BETA, [0.25, 0.75], mean)))
    assert (best.regime, best.ties) == (regime, ())
    expected = 138.21482307 / 0.75 if regime == "medium" else 0
    assert best.capacities[0] == pytest.approx(expected)


def test_midpoints_keep_the_tie():
    best = optimum(market((BETA, (np.arange(1000) + 0.5) / 1000, 0.5)))
    assert best.ties == ((0,),)
    assert best.capacities[0] == pytest.approx(138.21482307 / 0.9995)


def test_identical_sources_share_equally_and_are_reported():
    best = optimum(market((0.07, WIND), (0.08, SUN), (0.07, WIND), (0.2, NOISE), (0.2, NOISE)))
    alone = optimum(market((0.07, WIND), (0.08, SUN)))
    wind, sun = alone.capacities
    assert best.capacities == pytest.approx([wind / 2, sun, wind / 2, 0, 0], rel=1e-10)
    assert (built(best), best.ties, alone.ties) == ((0, 1, 2), ((0, 2),), ())


def test_a_mixture_of_two_sources_ties_with_them():
    best = optimum(market((0.07, WIND), (0.07, SUN), (0.07, (WIND + SUN) / 2)))
    assert best.ties == ((0, 1, 2),)


def test_a_slightly_dearer_copy_is_not_built():
    best = optimum(market((0.07 * (1 + 1e-9), WIND), (0.07, WIND)))
    assert (built(best), best.ties) == ((1,), ())


@pytest.mark.parametrize("distance", [1e-2, 1e-4])
def test_nearly_collinear_sources_that_are_both_built(distance):
    # Swapping the two halves of the frames swaps the sources, so they get equal capacities.
    base = np.tile(WIND, 2) * 0.9
    tilt = distance * np.append(NOISE, -NOISE) * base
    best = optimum(market((0.07, base + tilt), (0.07, base - tilt), (0.08, np.tile(SUN, 2))))
    merged = optimum(market((0.07, base), (0.08, np.tile(SUN, 2))))
    assert best.capacities[:2] == pytest.approx(merged.capacities[0] / 2, rel=1e-7)
    assert best.ties == ()


def test_negative_prices_make_output_worthless_not_costly():
    paid, free = (optimum(market((0.07, [0.5, 1]), spot_price=[0.4, low])) for low in (-5, 0))
    assert paid.capacities == pytest.approx(PAPER_USERS.total(0.21) / 0.5, rel=1e-13)
    assert paid.capacities.tolist() == free.capacities.tolist()
    assert paid.profit > free.profit


def test_a_frame_of_no_weight_does_not_set_the_regime():
    assert optimum(market((0.1, [0.1, 1]), weights=[1, 0])).regime == "medium"


def test_sources_whose_optimum_underflows_do_not_hide_another():
    sources = [(600, [1]), *[(4000, [1])] * 12]
    best = optimum(market(*sources, demand=ExponentialDemand([1], [1]), spot_price=1e4))
    assert best.capacities == pytest.approx([np.exp(-601)] + [0] * 12, rel=1e-10, abs=0)


def test_a_point_that_fails_the_conditions_is_never_returned(monkeypatch):
    monkeypatch.setattr(conditions, "_climb", lambda _, capacities: capacities)
    with pytest.raises(conditions.ConditionsNotMetError, match="miss its cost"):
        optimum(market((0.07, WIND), (0.1, SUN)))


@given(
    st.sampled_from([ExponentialDemand, LinearDemand]),
    st.sampled_from([1, 2, 5, 60]),
    st.sampled_from([1, 3, 12]),
    st.floats(-5, 2),
    st.integers(0, 10**6),
)
@example(ExponentialDemand, 5, 12, -3.3, 1)
@example(ExponentialDemand, 60, 12, 1.8, 2)
def test_random_markets_meet_the_conditions(kind, frames, count, steepness, seed):
    random = np.random.default_rng(seed)
    xi, phi = random.uniform(0.5, 2, (2, frames, 4))
    demand, spot = kind(xi, phi * 10**steepness), random.normal(1, 0.8, frames)
    table = random.uniform(0.01, 1, (count, frames))
    table[1::3] = table[:-1:3] * (1 - 10 ** random.uniform(-12, -3) * random.random(frames))
    costs = random.uniform(0.05, 1.2, count)
    costs[1::3] = costs[:-1:3]
    problem = market(*zip(costs, table, strict=True), demand=demand, spot_price=spot)
    best = optimum(problem)

    stage = second_stage(demand, spot, best.capacities @ table)
    gains = table @ np.maximum(stage.marginal_value, 0) / table.sum(axis=1) / costs - 1
    assert gains.max() < 1e-8
    assert np.abs(gains[list(built(best))]).max(initial=0) < 1e-8
    profit = stage.profit.mean() - costs * table.mean(axis=1) @ best.capacities
    assert best.profit == pytest.approx(profit, rel=1e-12)
    other = best.capacities * random.uniform(0.9, 1.1, count)
    assert expected_profit(problem, other) <= best.profit * (1 + 1e-13)

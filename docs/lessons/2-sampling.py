# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 2. Sampling, and how far to trust it
#
# The bundled newsvendor pays 10 a copy, sells at 25, and pays 3 for each copy left over. Demand is
# uniform from 25 to 175, so there are endless scenarios and a solver must make do with a sample.
# Here the truth is known, which lets us watch what sampling does.

# %%
import numpy as np

import stochcheck

BEST_ORDER = 25 + 150 * 15 / 28


def true_profit(order):
    leftover = (order - 25) ** 2 / 300
    return 15 * order - 28 * leftover


def solved(**options):
    solver = stochcheck.solve("newsvendor", case="textbook", **options).cases[0].solver
    return solver.first_stage["order"], solver.objective


def typical_error(orders):
    return np.sqrt(np.mean((np.asarray(orders) - BEST_ORDER) ** 2))


runs = [solved(scenarios=10, sampler="mc", seed=seed) for seed in range(20)]
orders, promised = np.transpose(runs)
print(f"best order {BEST_ORDER:.1f}; the samples say {orders.min():.0f} to {orders.max():.0f}")
print(f"best profit {true_profit(BEST_ORDER):.0f}; they promise {promised.mean():.0f}", end=" ")
print(f"and deliver {true_profit(orders).mean():.0f}")
assert np.ptp(orders) > 50
assert true_profit(orders).mean() < true_profit(BEST_ORDER) < promised.mean()

# %% [markdown]
# Ten random scenarios give orders that are more than 50 copies apart. Each plan is fitted to its
# own sample, so on average the samples promise more than the best plan can earn, and deliver less.
#
# Mak, Morton and Wood turn that optimism into a bound. On a fresh sample, see how far the plan
# falls short of that sample's own optimum. On average this is at least the plan's true
# **optimality gap**, so many fresh samples give a confidence interval, with no truth needed.

# %%
result = stochcheck.value("newsvendor", case="textbook", scenarios=10, sampler="mc", seed=1)
print(result)
(case,) = result.cases
tables = {table.name: table for table in case.tables}
(_, _, _, most_gap), (_, _, low, high) = tables["intervals"].rows
delivered = true_profit(case.solver.first_stage["order"])
assert 0 < true_profit(BEST_ORDER) - delivered < most_gap
assert low < delivered < high

# %% [markdown]
# Both intervals hold the truth here; about one seed in twenty may not be so lucky. The last two
# tables show that how you sample matters more than how much. Random points (`mc`) clump, while
# the other samplers give each slice of probability its share: 16 midpoints beat 256 random points.

# %%
errors = tables["objective_error"]
by_count = {row[0]: dict(zip(errors.columns, row, strict=True)) for row in errors.rows}
assert by_count[16]["midpoint"] < by_count[256]["mc"]

# %% [markdown]
# ## Exercises
#
# 1. By what factor should the typical error of the order fall from 10 random scenarios to 160?
# 2. An order is 5% too large. What share of the profit does that cost?
# 3. The bundled formula is right. What should `check` say of it on 100 random scenarios?
#
# ## Worked answers
#
# **1.** The error of Monte Carlo falls as 1/√N, so by about 4. One more digit costs a hundred
# times the scenarios.

# %%
finer = [solved(scenarios=160, sampler="mc", seed=seed)[0] for seed in range(20)]
factor = typical_error(orders) / typical_error(finer)
print(f"{factor:.1f}")
assert 2.5 < factor < 6

# %% [markdown]
# **2.** About 0.26%. Profit is flat at its peak, so the loss goes with the square of the error.
# That is a comfort to a planner and a trap for a checker: matching profits say little about a
# formula. stochcheck therefore compares decisions.

# %%
loss = 1 - true_profit(1.05 * BEST_ORDER) / true_profit(BEST_ORDER)
assert round(100 * loss, 2) == 0.26

# %% [markdown]
# **3.** `inconclusive`. The sample's order is uncertain by several per cent, so it can neither
# confirm the formula to 0.1% nor refute it.

# %%
result = stochcheck.check("newsvendor", case="textbook", scenarios=100, sampler="mc")
print(result.reason)
assert result.verdict == "inconclusive"

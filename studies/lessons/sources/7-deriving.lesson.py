# %% [markdown]
# # 7. Deriving a formula
#
# **How many papers should a newsvendor order, at any cost and price?**
#
# A solver answers for one cost and one price. A formula answers for all of them, and shows why.
# In this lesson you derive the newsvendor's formula by hand, and then have `derive` do the same.
# The demand is uniform from 0 to 200.
#
# Run the cells in order, the folded ones too.

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo
from scipy import stats

import stochcheck

# %% marking
from stochcheck.studies.lessons.marking import compare, mark, objection

# %% [markdown]
# ## By hand
#
# An order $x$ at the cost $c$ sells $\min(x, D)$ at the price $p$. There are three steps.
#
# 1. **Split the demand into pieces.** Where $D < x$ the sales are $D$, and where $D > x$ they are
#    $x$.
# 2. **Take the expected slope, piece by piece.** One more paper earns nothing on the first piece
#    and $p$ on the second, so the expected profit has the slope $p\,(1 - x/200) - c$.
# 3. **Set the slope to zero.** That gives $x = 200\,(1 - c/p)$, the *critical fractile*.

# %%
x = np.linspace(0, 200)
fig, ax = plt.subplots(figsize=(8, 4), layout="constrained")
for cost in (10, 20, 30):
    ax.plot(x, 25 * (1 - x / 200) - cost, label=f"cost {cost}")
ax.plot([120, 40], [0, 0], "o", color="black", label="the slope is zero")
ax.axhline(0, color="grey", linewidth=0.8)
ax.set(xlabel="order", ylabel="slope of the expected profit", title="At a price of 25")
ax.legend()
plt.show()

# %% [markdown]
# At a cost of 30 the slope is never zero, and the formula gives a negative order. We left out a
# fourth step: **ask where the answer holds.**
#
# ## By `derive`
#
# `derive` takes all four steps. It solves the model once in numbers, to learn which constraints
# bind, and then again in symbols. The parameters in `ranges` are the symbols. We give it our
# formula too, as the claim.


# %%
def model(p, scenario):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    sold = stochcheck.minimum(m.order, scenario["demand"])
    fines = p["fine"] * (scenario["demand"] - sold)
    profit = p["price"] * sold - p["cost"] * m.order - fines
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


vendor = stochcheck.Study(
    first_stage=["order"],
    cases={"base": {"cost": 10.0, "price": 25.0, "fine": 0.0}},
    ranges={"cost": (1.0, 40.0), "price": (15.0, 30.0)},
    uncertainty=lambda p: {"demand": stats.uniform(0, 200)},
    model=model,
    claim=lambda p: {"first_stage": {"order": 200 * (1 - p["cost"] / p["price"])}},
)
result = stochcheck.derive(vendor)
result  # noqa: B018

# %% [markdown]
# There are two **regimes**, each with its own formula. In the second, the bound $x \ge 0$ binds.
# Its multiplier is $c - p$, and a multiplier may not be negative: that is where the border comes
# from. `result.figure()` draws their map. Each formula is also a text that SymPy reads.

# %%
regimes = result.cases[0].regimes
for regime in regimes:
    print(f"If {regime.condition}, order {regime.first_stage['order']}. The claim: {regime.claim}.")

costs = np.linspace(1, 40)
fig, ax = plt.subplots(figsize=(8, 4), layout="constrained")
ax.plot(costs, 200 * (1 - costs / 25), "--", color="C1", label="our formula")
ax.plot(costs, 200 * np.maximum(1 - costs / 25, 0), color="black", label="both regimes")
ax.axvline(25, color="grey", linewidth=0.8)
ax.set(xlabel="cost", ylabel="order", title="Our formula is right only up to the border")
ax.legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# Put each answer in its cell, run that cell, and then run the folded cell below it.
#
# ### Exercise 1
#
# What is the best order at a cost of 8 and a price of 20?

# %% answer
best_order = 120

# %% check
# Run this cell to mark exercise 1.
mark(
    best_order,
    lambda answer: compare(
        answer, 120, [(80, "The last paper sells in the tail above the order.")]
    ),
    "Find the regime first, and then use its formula.",
)

# %% [markdown] solution
# **Solution.** The cost is below the price, so the order is $200\,(1 - 8/20) = 120$.

# %% [markdown]
# ### Exercise 2
#
# Now each customer who is turned away costs a fine $f$. With a price of 25 and a fine of 6, what is
# the highest cost at which it pays to order anything?

# %% answer
highest_cost = 31

# %% check
# Run this cell to mark exercise 2.
mark(
    highest_cost,
    lambda answer: compare(answer, 31, [(25, "That is the border without the fine.")]),
    "The first paper is sure to be sold. What does it earn, and what does it save?",
)

# %% [markdown] solution
# **Solution.** At $x = 0$ the slope is $p + f - c$, which is positive up to $c = 31$.

# %% [markdown]
# ### Exercise 3
#
# Derive the best order with the fine by hand, for all regimes. Then add `"fine"` to the ranges, and
# see whether `derive` finds the same.


# %% answer
def order_with_fine(cost, price, fine):
    """Return the best order."""
    return 200 * max(1 - cost / (price + fine), 0)


# %% check
# Run this cell to mark exercise 3.


def judge(order):
    def claim(p):
        return {"first_stage": {"order": order(p["cost"], p["price"], p["fine"])}}

    cases = {f"cost {cost}": {"cost": cost, "price": 25, "fine": 6} for cost in (9, 28, 38)}
    return objection(stochcheck.check(replace(vendor, claim=claim, cases=cases), rtol=0.01))


mark(order_with_fine, judge, "A paper that is sold earns the price, and saves the fine.")

# %% [markdown] solution
# **Solution.** The slope is $(p + f)(1 - x/200) - c$, so the fine acts as a higher price.

# %% solution
fined = stochcheck.derive(replace(vendor, claim=None, ranges={**vendor.ranges, "fine": (1, 10)}))
fined  # noqa: B018

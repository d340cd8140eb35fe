# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 4. Catching a wrong formula, then extending the model
#
# A utility reserves capacity at `cost` a unit, before it knows its load, which is uniform from 0
# to 100. What the reserve cannot cover is bought at `spot`. The last unit reserved saves `spot`
# whenever the load exceeds it, so the optimum has spot × P(load > reserve) = cost.
#
# The claim below has a common slip: it takes P(load < reserve) in place of P(load > reserve).

# %%
from dataclasses import replace

import pyomo.environ as pyo
from scipy import stats

import stochcheck


def model(p, scenario):
    m = pyo.ConcreteModel()
    m.reserve = pyo.Var(domain=pyo.NonNegativeReals)
    m.bought = pyo.Var(domain=pyo.NonNegativeReals)
    m.cover = pyo.Constraint(expr=m.reserve + m.bought >= scenario["load"])
    m.bill = pyo.Objective(expr=p["cost"] * m.reserve + p["spot"] * m.bought)
    return m


slipped = stochcheck.Study(
    first_stage=["reserve"],
    cases={"base": {"cost": 5.0, "spot": 10.0}},
    ranges={"cost": (1.0, 9.0)},
    uncertainty=lambda p: {"load": stats.uniform(0, 100)},
    model=model,
    claim=lambda p: {"first_stage": {"reserve": 100 * p["cost"] / p["spot"]}},
)
assert stochcheck.check(slipped, rtol=0.01).verdict == "agree"

# %% [markdown]
# It agrees, because in this one case both probabilities are ½. A check speaks only of the cases
# that it was given. `hunt` searches the ranges for a case that fails.

# %%
hunted = stochcheck.hunt(slipped, budget=5, rtol=0.01)
print(hunted)
assert hunted.verdict == "disagree"
assert hunted.counterexample.regret > 0

# %% [markdown]
# The verdict comes with its evidence: a plan that costs less than the claim on the same
# scenarios. Mend the formula, and hold it in place with an assertion that suits any test suite.


# %%
def mended_claim(p):
    return {"first_stage": {"reserve": 100 * (1 - p["cost"] / p["spot"])}}


mended = replace(slipped, claim=mended_claim, cases={"base": {"cost": 3.0, "spot": 10.0}})
stochcheck.assert_agrees(mended, rtol=0.01)

# %% [markdown]
# ## Exercises
#
# 1. Try the mended formula at a cost of 12. What is missing?
# 2. Extend the model: unused reserve can be sold back at `resale`, which is below `cost`. Does the
#    formula survive?
# 3. Derive the new formula, and check it.
#
# ## Worked answers
#
# **1.** A regime. When reserving is dearer than buying, the formula gives a negative reserve,
# which breaks a bound. The answer there is to reserve nothing.

# %%
result = stochcheck.check(mended, changes={"cost": 12.0}, rtol=0.01)
print(result.reason)
assert result.verdict == "disagree"

# %% [markdown]
# **2.** Add a variable for what is sold back. The old formula reserves 70 where 87.5 is best.


# %%
def with_resale(p, scenario):
    m = model(p, scenario)
    m.resold = pyo.Var(domain=pyo.NonNegativeReals)
    m.cover.set_value(m.reserve + m.bought - m.resold >= scenario["load"])
    m.bill.expr -= p["resale"] * m.resold
    return m


base = {"cost": 3.0, "spot": 10.0, "resale": 2.0}
extended = replace(mended, model=with_resale, cases={"base": base, "dear": {**base, "cost": 12.0}})
(case,) = stochcheck.check(extended, case="base", rtol=0.01).cases
assert case.verdict == "disagree"
assert round(case.claim.first_stage["reserve"]) == 70
assert abs(case.solver.first_stage["reserve"] - 87.5) < 0.5

# %% [markdown]
# **3.** The last unit now earns `resale` when it is not needed. With F = P(load < reserve), the
# optimum has spot × (1 − F) + resale × F = cost, so F = (spot − cost)/(spot − resale), or 0 if
# that is negative.


# %%
def extended_claim(p):
    share = (p["spot"] - p["cost"]) / (p["spot"] - p["resale"])
    regime = "reserve" if share > 0 else "buy"
    return {"regime": regime, "first_stage": {"reserve": 100 * max(share, 0)}}


result = stochcheck.assert_agrees(replace(extended, claim=extended_claim), rtol=0.01)
assert [case.regime for case in result.cases] == ["reserve", "buy"]

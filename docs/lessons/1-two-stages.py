# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 1. Two stages, and why the average misleads
#
# A baker pays 4 for each loaf baked at dawn and sells it for 10. Demand is 20 loaves on half the
# days, 50 on three days in ten, and 150 on the rest: 55 on average. How many should be baked?
#
# Baking is the **first stage**: it is decided once, before demand is known. Selling is the
# **second stage**, or recourse: it may differ from one scenario to the next. A model describes
# one scenario, with the costs of both stages.

# %%
import pyomo.environ as pyo
from numpy.testing import assert_allclose

import stochcheck

DAYS = [(0.5, {"demand": 20}), (0.3, {"demand": 50}), (0.2, {"demand": 150})]


def model(p, scenario):
    m = pyo.ConcreteModel()
    m.baked = pyo.Var(domain=pyo.NonNegativeReals)
    m.sold = pyo.Var(domain=pyo.NonNegativeReals)
    m.stock = pyo.Constraint(expr=m.sold <= m.baked)
    m.market = pyo.Constraint(expr=m.sold <= scenario["demand"])
    m.service = pyo.Constraint(expr=m.sold >= p["promise"] * scenario["demand"])
    m.profit = pyo.Objective(expr=10 * m.sold - p["cost"] * m.baked, sense=pyo.maximize)
    return m


bakery = stochcheck.Study(
    first_stage=["baked"],
    cases={"base": {"cost": 4, "promise": 0}},
    uncertainty=lambda p: DAYS,
    model=model,
)

# %% [markdown]
# The **extensive form** holds a copy of the model for each scenario, makes their first stages
# equal, and weights their objectives by probability.

# %%
stochcheck.extensive_form(bakery).link.pprint()
best = stochcheck.solve(bakery).cases[0].solver
assert_allclose([best.first_stage["baked"], best.objective], [50, 150])

# %% [markdown]
# The best plan bakes 50 and earns 150 on average. Now plan for the average day instead.

# %%
result = stochcheck.value(bakery)
print(result)
found = result.cases[0].value
assert_allclose([found["ev"], found["eev"], found["vss"]], [330, 140, 10])
assert_allclose([found["ws"], found["evpi"]], [330, 180])

# %% [markdown]
# That plan bakes 55 and promises 330 (EV), but really yields 140 (EEV). The average misleads
# twice. It overstates profit, because a busy day cannot make up for a quiet one: the loaves run
# out. And it picks the wrong plan, which costs 10 a day (VSS). Knowing each day's demand at dawn
# would be worth 180 (EVPI), so no forecast deserves a higher fee.
#
# ## Exercises
#
# 1. Loaf number 51 costs 4. What does it earn on average? At what cost would the baker bake 150?
# 2. At a cost of 8, does the plan on averages make a profit?
# 3. The baker promises to meet at least half of every day's demand. What becomes of each plan?
#
# ## Worked answers
#
# **1.** It sells only on the busiest days, so it earns 0.2 × 10 = 2. The same holds up to loaf
# 150, so the plan jumps from 50 to 150 as the cost falls through 2.

# %%
for cost, loaves in [(2.1, 50), (1.9, 150)]:
    solver = stochcheck.solve(bakery, changes={"cost": cost}).cases[0].solver
    assert_allclose(solver.first_stage["baked"], loaves)

# %% [markdown]
# **2.** No. It still bakes 55, sells 0.5 × 20 + 0.3 × 50 + 0.2 × 55 = 36 on average, and so loses
# 80 where it promised to gain 110. Baking 20 gains 40.

# %%
found = stochcheck.value(bakery, changes={"cost": 8}).cases[0].value
assert_allclose([found["ev"], found["eev"], found["rp"]], [110, -80, 40])

# %% [markdown]
# **3.** The busiest day needs 75 loaves, and baking that many earns 100. The average day asks for
# only 27.5, so the plan on averages stays at 55 and breaks the promise: EEV is infeasible.

# %%
case = stochcheck.value(bakery, changes={"promise": 0.5}).cases[0]
print(*case.notes)
assert_allclose([case.solver.first_stage["baked"], case.value["rp"]], [75, 100])
assert case.value["eev"] is None

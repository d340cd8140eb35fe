# %% [markdown]
# # 1. Two stages, and why the average misleads
#
# **A baker sees a demand for 55 loaves on an average day. Should she bake 55?**
#
# She pays 4 for each loaf baked at dawn, and sells it for 10. What is left at night is thrown
# away. Demand is 20 loaves on half of the days, 50 on three days in ten, and 150 on the rest.
# Make a guess before you read on.
#
# In this lesson you will write her problem as a two-stage stochastic program, and put a price on
# planning for uncertainty. Run the cells in order, the folded ones too.

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo

import stochcheck

# %% marking
from stochcheck.studies.lessons.marking import as_number, compare, mark, objection

# %% [markdown]
# ## The model
#
# Baking is the **first stage**: the number of loaves $x$ is chosen once, before the demand $D$ is
# known. Selling is the **second stage**, or recourse: the sales $y$ may differ from one scenario
# to the next. With a cost of $c$ for each loaf, the baker solves
#
# $$\max_{x \ge 0}\; \mathbb{E}[f(x, D)], \qquad
# f(x, D) = \max_{y}\,\{\, 10y - cx : 0 \le y \le x,\ y \le D \,\}.$$
#
# You write the Pyomo model of **one** scenario, with the costs of both stages. A `Study` adds the
# scenarios, names the first-stage variables, and holds the parameters, which reach each function
# as `p`.

# %%
DAYS = [(0.5, {"demand": 20}), (0.3, {"demand": 50}), (0.2, {"demand": 150})]


def model(p, scenario):
    m = pyo.ConcreteModel()
    m.baked = pyo.Var(domain=pyo.NonNegativeReals)
    m.sold = pyo.Var(domain=pyo.NonNegativeReals)
    m.stock = pyo.Constraint(expr=m.sold <= m.baked)
    m.market = pyo.Constraint(expr=m.sold <= scenario["demand"])
    m.profit = pyo.Objective(expr=10 * m.sold - p["cost"] * m.baked, sense=pyo.maximize)
    return m


bakery = stochcheck.Study(
    first_stage=["baked"],
    cases={"base": {"cost": 4}},
    uncertainty=lambda p: DAYS,
    model=model,
)

# %% [markdown]
# What the solver sees is the **extensive form**. It holds a copy of the model for each scenario,
# and weights their objectives by probability. The constraints printed below make every copy bake
# the same number, because the baker cannot tell at dawn which day it will be.

# %%
stochcheck.extensive_form(bakery).link.pprint()

best = stochcheck.solve(bakery).cases[0].solver
print(f"\nBake {best.first_stage['baked']:.0f}, for an expected profit of {best.objective:.0f}.")

# %% [markdown]
# ## Why not 55?
#
# On any one day, profit rises by 6 a loaf until the demand is met, and then falls by 4 a loaf.
# The expected profit is the weighted mean of three such peaks. It is not the profit of the
# average day, which the dashed line shows.

# %%
loaves = np.arange(0, 171)


def profit(demand):
    return 10 * np.minimum(loaves, demand) - 4 * loaves


fig, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
for probability, day in DAYS:
    label = f"demand {day['demand']}, probability {probability}"
    ax.plot(loaves, profit(day["demand"]), linewidth=1, label=label)
expected = sum(probability * profit(day["demand"]) for probability, day in DAYS)
ax.plot(loaves, profit(55), "--", color="grey", label="the average day, demand 55")
ax.plot(loaves, expected, color="black", linewidth=2.5, label="expected profit")
ax.plot(best.first_stage["baked"], best.objective, "o", color="C3", label="the solver's optimum")
ax.set(xlabel="loaves baked", ylabel="profit", title="The average day promises too much")
ax.legend()
plt.show()

# %% [markdown]
# The black line never rises above the dashed one. That is Jensen's inequality: $f$ is concave in
# the demand, so $\mathbb{E}[f(x, D)] \le f(x, \mathbb{E}[D])$. A busy day cannot make up for a
# quiet one, because the loaves run out.
#
# The slope of the black line tells the baker when to stop. One more loaf costs $c$, and earns 10
# only if the demand exceeds $x$:
#
# $$\text{slope} = 10\,\mathbb{P}(D > x) - c.$$
#
# At $c = 4$ the slope is $+1$ just below 50 loaves and $-2$ just above, so she bakes 50.
#
# ## What is it worth to know this?
#
# Let $\bar x$ be the best plan for the average day. Four numbers are usually compared:
#
# | Name | Definition | In words |
# |---|---|---|
# | EV | $f(\bar x, \mathbb{E}[D])$ | What the plan for the average day promises |
# | EEV | $\mathbb{E}[f(\bar x, D)]$ | What that plan really earns |
# | RP | $\max_x \mathbb{E}[f(x, D)]$ | What the best plan earns (the recourse problem) |
# | WS | $\mathbb{E}[\max_x f(x, D)]$ | What she would earn if she could wait and see |
#
# The **value of the stochastic solution** is VSS = RP − EEV. The **expected value of perfect
# information** is EVPI = WS − RP.

# %%
measures = stochcheck.value(bakery).cases[0].value
print(", ".join(f"{name.upper()} = {amount:.0f}" for name, amount in measures.items()))

eev, rp, ws = measures["eev"], measures["rp"], measures["ws"]
plans = ["plan for the average (EEV)", "plan for every day (RP)", "know the day (WS)"]
fig, ax = plt.subplots(figsize=(8, 2.8), layout="constrained")
ax.barh(plans, [eev, eev, rp], color="lightgrey")
ax.barh(plans[1], rp - eev, left=eev, color="C1", label=f"VSS = {rp - eev:.0f}")
ax.barh(plans[2], ws - rp, left=rp, color="C0", label=f"EVPI = {ws - rp:.0f}")
ax.set(xlabel="expected profit", title="What a better model adds, and what a forecast would add")
ax.legend(loc="lower right")
plt.show()

# %% [markdown]
# So the average misleads twice. It promises 330 where it delivers 140, and it picks a plan that
# earns 10 a day less than the best. No forecast, however good, deserves a fee above 180 a day.
#
# ## Exercises
#
# Work each one out on paper first. Put your answer in its cell, run that cell, and then run the
# folded cell below it, which marks the answer.
#
# ### Exercise 1
#
# Flour gets cheaper. Below what cost per loaf does the baker switch from 50 loaves to 150?

# %% answer
switching_cost = 10 * 0.2

# %% check
# Run this cell to mark exercise 1.


def judge(answer):
    cost = as_number(answer)
    if not 0.02 < cost < 10:
        return "The cost must lie between 0 and the price of 10."
    runs = [stochcheck.solve(bakery, changes={"cost": cost + step}) for step in (-0.02, 0.02)]
    below, above = (round(run.cases[0].solver.first_stage["baked"]) for run in runs)
    if (below, above) != (150, 50):
        return f"Just below a cost of {cost:g} the solver bakes {below}, and just above it {above}."


mark(switching_cost, judge, "How often is loaf number 51 sold, and what does it earn on average?")

# %% [markdown] solution
# **Solution.** Every loaf from number 51 to number 150 is sold only on the busiest days, so each
# earns 0.2 × 10 = 2 on average. They all become worth baking at once, as the cost falls through 2.

# %% [markdown]
# ### Exercise 2
#
# The cost rises to 8, and the baker still plans for the average day. What is her expected profit?

# %% answer
expected_sales = 0.5 * 20 + 0.3 * 50 + 0.2 * 55
profit_on_averages = 10 * expected_sales - 8 * 55

# %% check
# Run this cell to mark exercise 2.


def judge(answer):
    found = stochcheck.value(bakery, changes={"cost": 8}).cases[0].value
    slips = [
        (found["ev"], "That is EV, which her plan promises. It assumes that every loaf is sold."),
        (found["rp"], "That is RP, which the best plan earns. She follows a different plan."),
    ]
    return compare(answer, found["eev"], slips)


mark(profit_on_averages, judge, "She bakes 55. How many does she sell on each kind of day?")

# %% [markdown] solution
# **Solution.** She bakes 55 and sells 36 on average, so EEV = 360 − 440 = −80. A plan that promised
# a profit of 110 makes a loss. Baking 20 would earn 40, so the VSS has grown from 10 to 120.

# %% [markdown]
# ### Exercise 3
#
# Give the best number of loaves for any cost above zero. Your rule is a **claim**, and
# `stochcheck.check` will hold it against the solver at several costs.


# %% answer
def best_loaves(cost):
    """Return the number of loaves to bake at this cost."""
    for demand, chance_of_selling in [(150, 0.2), (50, 0.5), (20, 1.0)]:
        if 10 * chance_of_selling > cost:
            return demand
    return 0


# %% check
# Run this cell to mark exercise 3.


def judge(rule):
    cases = {f"cost {cost}": {"cost": cost} for cost in (1.9, 2.1, 4.9, 5.1, 9.9, 10.1)}
    claimed = replace(
        bakery, cases=cases, claim=lambda p: {"first_stage": {"baked": rule(p["cost"])}}
    )
    return objection(stochcheck.check(claimed))


mark(best_loaves, judge, "Bake while the slope is positive. There are four possible answers.")

# %% [markdown] solution
# **Solution.** The slope is $10 - c$ up to 20 loaves, $5 - c$ up to 50, and $2 - c$ up to 150. The
# baker stops where it turns negative. In general the best $x$ is the smallest with
# $\mathbb{P}(D \le x) \ge 1 - c/10$. It is a quantile of the demand, and the mean plays no part.

# %% solution
costs = np.linspace(0.1, 12, 600)
tried = [1, 3, 6, 9, 11]
runs = [stochcheck.solve(bakery, changes={"cost": cost}).cases[0].solver for cost in tried]

fig, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
ax.plot(costs, [best_loaves(cost) for cost in costs], label="the rule")
ax.plot(tried, [run.first_stage["baked"] for run in runs], "o", color="black", label="the solver")
ax.set(xlabel="cost of a loaf", ylabel="loaves baked", title="The best plan moves in jumps")
ax.legend()
plt.show()

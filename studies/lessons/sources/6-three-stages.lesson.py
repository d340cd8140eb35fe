# %% [markdown]
# # 6. Three stages
#
# **If you may order again after the first week's sales, how much should you order now?**
#
# A shop sells a coat for 20 during a season of two weeks. Coats ordered before the season cost 9.
# After the first week the shop may reorder at 12, and those coats arrive at once. A customer who
# finds no coat is lost, and a coat left at the end is worth nothing.
#
# The first week is quiet or busy, with equal probability, and it says much about the second:
#
# | Demand in week 1 | Demand in week 2, each equally likely |
# |---|---|
# | 20 | 10, 30 or 50 |
# | 60 | 50, 80 or 110 |
#
# Run the cells in order, the folded ones too.

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo

import stochcheck
import stochcheck.solvers.plugin  # gives Pyomo the solver "stochcheck.ipopt"

# %% marking
from stochcheck.studies.lessons.marking import compare, mark, objection

# %% [markdown]
# ## Decide, see, decide, see
#
# There are three stages. The shop orders $x_1$. It sees the demand $D_1$, sells $y_1$ and reorders
# $x_2$. Then it sees $D_2$ and sells $y_2$. Maximising and averaging take turns:
#
# $$\max_{x_1}\Big\{-9x_1 + \mathbb{E}\Big[\max_{y_1,\,x_2}\big\{20y_1 - 12x_2
# + \mathbb{E}[\max_{y_2} 20y_2 \mid D_1]\big\}\Big]\Big\},$$
#
# where $y_1 \le \min(x_1, D_1)$ and $y_2 \le \min(x_1 - y_1 + x_2, D_2)$.
#
# A scenario is now a whole path $(D_1, D_2)$, and the model still describes just one. The new part
# is `stages`, which says what each later stage sees and decides. A variable that it does not list
# is decided last.

# %%
WEEK2 = {20: [10, 30, 50], 60: [50, 80, 110]}
PATHS = [(1 / 6, {"week1": one, "week2": two}) for one in WEEK2 for two in WEEK2[one]]


def model(p, scenario):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    m.reorder = pyo.Var(domain=pyo.NonNegativeReals)
    m.sold1 = pyo.Var(bounds=(0, scenario["week1"]))
    m.sold2 = pyo.Var(bounds=(0, scenario["week2"]))
    m.stock1 = pyo.Constraint(expr=m.sold1 <= m.order)
    m.stock2 = pyo.Constraint(expr=m.sold2 <= m.order - m.sold1 + m.reorder)
    paid = p["early"] * m.order + p["late"] * m.reorder
    m.profit = pyo.Objective(expr=20 * (m.sold1 + m.sold2) - paid, sense=pyo.maximize)
    return m


def stages(p):
    return [{"sees": ["week1"], "decides": ["sold1", "reorder"]}, {"sees": ["week2"]}]


season = stochcheck.Study(
    first_stage=["order"],
    cases={"base": {"early": 9, "late": 12}},
    uncertainty=lambda p: PATHS,
    model=model,
    stages=stages,
)

# %% [markdown]
# Paths that begin alike form a **scenario tree**. The shop cannot tell such paths apart when it
# reorders, so it must reorder the same amount on all of them. This rule is called
# **nonanticipativity**. Below we solve the extensive form as an ordinary Pyomo model, and write
# its decisions on the tree.


# %%
def solved_paths(study, **changes):
    """Return the model of each path, with its variables at the optimum."""
    form = stochcheck.extensive_form(study, changes=changes)
    pyo.assert_optimal_termination(pyo.SolverFactory("stochcheck.ipopt").solve(form))
    return list(form.scenario.values())


paths = solved_paths(season)
box = {"ha": "center", "va": "center", "bbox": {"boxstyle": "round", "facecolor": "aliceblue"}}
fig, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
for row, ((_, demand), m) in enumerate(zip(PATHS, paths, strict=True)):
    node = 3 * (row // 3) + 1
    ax.plot([0, 1, 2], [2.5, node, row], color="grey")
    ax.text(2, row, f"demand {demand['week2']}\nsell {m.sold2():.0f}", **box)
    if row == node:
        text = f"demand {demand['week1']}\nsell {m.sold1():.0f}\nreorder {m.reorder():.0f}"
        ax.text(1, node, text, **box)
ax.text(0, 2.5, f"order {paths[0].order():.0f}", **box)
ax.set_xticks([0, 1, 2], ["before the season", "after week 1", "after week 2"])
ax.set(xlim=(-0.3, 2.3), ylim=(-0.6, 5.6), yticks=[], frame_on=False)
ax.set(title="The best decision at each node of the tree")
plt.show()

# %% [markdown]
# The answer is a **policy**: one number for now, and a rule for later. To find the rule, work
# backwards. After week 1 the shop faces a newsvendor's problem like that of lesson 1. With $z$
# coats in stock, one more is worth buying as long as
#
# $$20\;\mathbb{P}(D_2 > z \mid D_1) > 12.$$
#
# So the shop tops its stock up to a level that depends on what it has seen. If it already has more
# than that, it buys nothing.
#
# ## Would two stages have done?
#
# There are two ways to squeeze the problem into two stages. You can fix the reorder in advance, by
# putting it in the first stage. Or you can leave it in the second stage, where it sees the demand
# of **both** weeks. The second is an easy mistake to make: it is what you get if you forget
# `stages`. The more a decision may know, the more it earns, so
#
# $$\text{fixed in advance} \;\le\; \text{three stages} \;\le\; \text{seeing ahead}.$$

# %%
variants = {
    "fixed in advance": replace(season, stages=None, first_stage=["order", "reorder"]),
    "three stages": season,
    "seeing ahead": replace(season, stages=None),
}
optima = {name: stochcheck.solve(study).cases[0].solver for name, study in variants.items()}

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
colours = ["lightgrey", "C0", "lightgrey"]
orders = [optimum.first_stage["order"] for optimum in optima.values()]
profits = [optimum.objective for optimum in optima.values()]
for ax, heights, title in [(left, orders, "The first order"), (right, profits, "Expected profit")]:
    ax.bar_label(ax.bar(list(optima), heights, color=colours), fmt="%.0f")
    ax.set(title=title)
    ax.margins(y=0.12)
plt.show()

# %% [markdown]
# Both shortcuts get the first order wrong. With no chance to react, the shop orders too much. With
# a view of the future it orders too little, and reports a profit that no real shop can earn.
#
# The honest model has a price. A tree with $b$ branches at each of $k$ steps has $b^k$ paths, so
# ten weeks with three outcomes each would already make 59,049.
#
# ## Exercises
#
# Put each answer in its cell, run that cell, and then run the folded cell below it.
#
# ### Exercise 1
#
# Suppose that a reorder costs 15. Up to what level does the shop top up after a busy week?

# %% answer
level_after_busy_week = 50

# %% check
# Run this cell to mark exercise 1.


def judge(answer):
    def level(late):  # a dear first order leaves the shop with something to top up
        busy = solved_paths(season, early=17, late=late)[-1]
        return busy.order() - busy.sold1() + busy.reorder()

    slips = [(level(12), "That is the level at a cost of 12. Is its last coat still worth 15?")]
    return compare(answer, level(15), slips)


mark(level_after_busy_week, judge, "What does coat number 50 earn on average? And number 51?")

# %% [markdown] solution
# **Solution.** After a busy week the first 50 coats are sure to sell, and each earns 20. Coat
# number 51 sells with the probability 2/3, and so earns 13.33. That is more than 12 but less than
# 15, so the level drops from 80 to 50.

# %% [markdown]
# ### Exercise 2
#
# Write the rule for the reorder at the cost of 12, whatever the first order was. You are handed
# the whole path, so take care to use only what the shop knows. stochcheck will test the rule at
# every node, after a large first order and after a small one.


# %% answer
def reorder_rule(order, week1, week2):
    """Return how many coats to reorder, given the first order and the demands of the path."""
    level = 30 if week1 == 20 else 80
    left = max(order - week1, 0)
    return max(level - left, 0)


# %% check
# Run this cell to mark exercise 2.


def judge(rule):
    def claim(p):
        return {"first_stage": stochcheck.solve(season, changes=p).cases[0].solver.first_stage}

    def recourse(p, first_stage, path):
        return {"reorder": rule(first_stage["order"], path["week1"], path["week2"])}

    cases = {f"early {early}": {"early": early, "late": 12} for early in (9, 17)}
    return objection(stochcheck.check(replace(season, cases=cases, claim=claim, recourse=recourse)))


mark(reorder_rule, judge, "Find the level for each first week, and subtract what is left, if any.")

# %% [markdown] solution
# **Solution.** A coat is worth 12 if it sells with a probability above 0.6. In either branch that
# holds up to the middle demand, so the levels are 30 and 80. The stock that is left cannot be
# negative, and neither can the reorder. The rule must not use `week2`.

# %% solution
first_orders = np.arange(0, 161)
fig, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
for week1, style, name in [(60, "-", "a busy week"), (20, "--", "a quiet week")]:
    reorders = [reorder_rule(order, week1, week2=None) for order in first_orders]
    ax.plot(first_orders, reorders, style, label=f"after {name}")
ax.plot([m.order() for m in paths], [m.reorder() for m in paths], "ko", label="the solver")
ax.set(xlabel="first order", ylabel="reorder", title="The policy tops the stock up to a level")
ax.legend()
plt.show()

# %% [markdown]
# ### Exercise 3
#
# The costs are 9 and 12 again. A consultant offers a perfect forecast of the second week, to be
# delivered just before the reorder. What is the most that the shop should agree to pay for it,
# before the season?

# %% answer
forecast_fee = optima["seeing ahead"].objective - optima["three stages"].objective

# %% check
# Run this cell to mark exercise 3.


def judge(answer):
    informed = [{"sees": ["week1", "week2"], "decides": ["sold1", "reorder"]}]
    advised = stochcheck.solve(replace(season, stages=lambda p: informed)).cases[0].solver.objective
    measures = stochcheck.value(season).cases[0].value
    fixed = optima["fixed in advance"].objective
    slips = [
        (measures["evpi"], "That is the EVPI, for knowing both weeks before the first order."),
        (measures["rp"] - fixed, "That is the worth of reacting to week 1, which the shop can do."),
        (advised - fixed, "Without the forecast, the shop can still react to week 1."),
    ]
    return compare(answer, advised - measures["rp"], slips, rtol=0.02)


mark(forecast_fee, judge, "Which of the three models above describes a shop with this forecast?")

# %% [markdown] solution
# **Solution.** With the forecast, the model that sees ahead becomes the true one. The fee is its
# expected profit less that of the three stages: 860 − 750 = 110. That is less than the EVPI,
# because the forecast arrives after the cheap coats have been ordered.

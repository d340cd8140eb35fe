# %% [markdown]
# # 4. Catching a wrong formula
#
# **Your formula matches the solver on the example in your paper. Is the formula right?**
#
# A utility reserves capacity before it knows its load, which is uniform from 0 to 100. Whatever
# the reserve cannot cover is bought later, at a higher spot price. In this lesson a wrong formula
# for the reserve passes a test. You will catch it, mend it, and then extend the model.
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
# ## A derivation with a slip in it
#
# With a reserve $x$ at the cost $c$, a load $L$ and the spot price $s$, the expected bill is
#
# $$B(x) = cx + s\,\mathbb{E}[\max(L - x, 0)].$$
#
# A colleague argues that the last unit reserved saves $s$ with the probability
# $\mathbb{P}(L \le x) = x/100$. Setting that saving equal to $c$ gives $x = 100\,c/s$.
#
# A formula enters a study as its **claim**. `check` solves the model, which knows nothing of the
# formula, and compares the two. We ask for agreement to 1%.


# %%
def model(p, scenario):
    m = pyo.ConcreteModel()
    m.reserve = pyo.Var(domain=pyo.NonNegativeReals)
    m.bought = pyo.Var(domain=pyo.NonNegativeReals)
    m.cover = pyo.Constraint(expr=m.reserve + m.bought >= scenario["load"])
    m.bill = pyo.Objective(expr=p["cost"] * m.reserve + p["spot"] * m.bought)
    return m


def slipped_claim(p):
    return {"first_stage": {"reserve": 100 * p["cost"] / p["spot"]}}


utility = stochcheck.Study(
    first_stage=["reserve"],
    cases={"base": {"cost": 5.0, "spot": 10.0}},
    ranges={"cost": (1.0, 9.0)},
    uncertainty=lambda p: {"load": stats.uniform(0, 100)},
    model=model,
    claim=slipped_claim,
)
print("The verdict is:", stochcheck.check(utility, rtol=0.01).verdict)

# %% [markdown]
# It agrees. There are two other verdicts: `disagree`, when there is evidence against the claim,
# and `inconclusive`, when the numbers are too rough to tell. But any verdict speaks only of the
# cases that were checked.
#
# ## Hunting for a counterexample
#
# `hunt` searches the study's `ranges` for a case in which the claim fails.

# %%
found = stochcheck.hunt(utility, budget=5, rtol=0.01).counterexample
cost = found.parameters["cost"]
claimed, solved = found.claim.first_stage["reserve"], found.solver.first_stage["reserve"]
print(f"At a cost of {cost:g} the verdict is {found.verdict}.")
print(f"The claim reserves {claimed:.1f}, and the solver {solved:.1f}.")
print(f"The claim's bill is higher by {found.regret:.1f}.")

# %% [markdown]
# Two different plans may be equally good, so a difference alone proves nothing. The evidence is
# the **regret**, $B(x_\text{claim}) - B(x_\text{solver})$, with both bills taken over the same
# scenarios. You can confirm it without a solver, since here
# $\mathbb{E}[\max(L - x, 0)] = (100 - x)^2/200$.


# %%
def bill(reserve):
    return cost * reserve + 10 * (100 - reserve) ** 2 / 200


x = np.linspace(max(min(claimed, solved) - 15, 0), min(max(claimed, solved) + 15, 100))
fig, ax = plt.subplots(figsize=(8, 4), layout="constrained")
ax.plot(x, bill(x), color="grey")
ax.plot(claimed, bill(claimed), "s", color="C1", markersize=9, label="the claim")
ax.plot(solved, bill(solved), "o", color="black", markersize=9, label="the solver")
ax.plot([solved, claimed, claimed], [bill(solved), bill(solved), bill(claimed)], ":", color="C1")
middle = (bill(claimed) + bill(solved)) / 2
ax.text(claimed + 0.7, middle, f"regret {bill(claimed) - bill(solved):.1f}")
ax.set(xlabel="reserve", ylabel="expected bill", title=f"The claim is beaten at cost {cost:g}")
ax.legend()
plt.show()

# %% [markdown]
# ## Why did the first test pass?
#
# `sweep` checks the claim along a range of one parameter. The shape of the error often points to
# the slip.

# %%
points = stochcheck.sweep(utility, vary={"cost": [1, 3, 5, 7, 9]}, rtol=0.01).cases
costs = [point.parameters["cost"] for point in points]
claims = [point.claim.first_stage["reserve"] for point in points]
optima = [point.solver.first_stage["reserve"] for point in points]

fig, ax = plt.subplots(figsize=(8, 4), layout="constrained")
ax.plot(costs, claims, color="C1", label="the claim")
ax.plot(costs, optima, "o", color="black", label="the solver")
for point, place in zip(points, zip(costs, optima, strict=True), strict=True):
    ax.annotate(point.verdict, place, (0, 9), textcoords="offset points", ha="center")
ax.set(xlabel="cost of reserve", ylabel="reserve", xlim=(0, 10), ylim=(0, 105))
ax.set(title="The formula is right at exactly one cost")
ax.legend(loc="upper center")
plt.show()

# %% [markdown]
# The claim reserves more as reserving gets dearer, which cannot be right. The first test happened
# to sit where the two cross. Round, symmetric numbers such as $c/s = 1/2$ make poor test cases,
# because different expressions coincide there.
#
# ## Exercises
#
# Put each answer in its cell, run that cell, and then run the folded cell below it.
#
# ### Exercise 1
#
# Find the slip, and mend the claim. It must hold for every positive cost and spot price.


# %% answer
def mended_claim(p):
    """Return a claim shaped like that of slipped_claim, from p["cost"] and p["spot"]."""
    return {"first_stage": {"reserve": 100 * max(1 - p["cost"] / p["spot"], 0)}}


# %% check
# Run this cell to mark exercise 1.


def judge(claim):
    cases = {"cheap": {"cost": 3, "spot": 13}, "dear": {"cost": 12, "spot": 10}}
    return objection(stochcheck.check(replace(utility, claim=claim, cases=cases), rtol=0.01))


mark(mended_claim, judge, "For which loads is the last unit used? And what if cost exceeds spot?")

# %% [markdown] solution
# **Solution.** The last unit saves $s$ when the load is **above** the reserve, so
# $B'(x) = c - s\,\mathbb{P}(L > x)$, which is zero at $x = 100\,(1 - c/s)$. For $c > s$ that is
# negative, and the best reserve is 0. A swapped tail and a forgotten bound are both common slips.
#
# In your own work, `stochcheck.assert_agrees(study)` keeps a formula under test in any test suite.

# %% [markdown]
# ### Exercise 2
#
# Now unused reserve can be sold back at the price `p["resale"]`, which is below both the cost and
# the spot price. Extend the model. Keep the name `reserve` for the first stage, and minimise the
# bill.


# %% answer
def model_with_resale(p, scenario):
    """Return the Pyomo model of one scenario. Start from a copy of the code of `model`."""
    m = pyo.ConcreteModel()
    m.reserve = pyo.Var(domain=pyo.NonNegativeReals)
    m.bought = pyo.Var(domain=pyo.NonNegativeReals)
    m.resold = pyo.Var(domain=pyo.NonNegativeReals)
    m.cover = pyo.Constraint(expr=m.reserve + m.bought - m.resold >= scenario["load"])
    paid = p["cost"] * m.reserve + p["spot"] * m.bought
    m.bill = pyo.Objective(expr=paid - p["resale"] * m.resold)
    return m


# %% check
# Run this cell to mark exercise 2.


def reference_model(p, scenario):
    m = pyo.ConcreteModel()
    m.reserve = pyo.Var(domain=pyo.NonNegativeReals)
    short = scenario["load"] - m.reserve
    settled = stochcheck.maximum(p["spot"] * short, p["resale"] * short)
    m.bill = pyo.Objective(expr=p["cost"] * m.reserve + settled)
    return m


def judge(build):
    study = replace(utility, cases={"base": {"cost": 3, "spot": 10, "resale": 2}})
    yours, right, without = (
        stochcheck.solve(replace(study, model=each), scenarios=25).cases[0].solver
        for each in (build, reference_model, model)
    )
    if yours.status != "optimal":
        return f"Your model ends with the status {yours.status}. What limits the amount resold?"
    slips = [(without.objective, "That is the old bill, so nothing is being resold.")]
    if fault := compare(yours.objective, right.objective, slips, rtol=1e-4):
        return f"At cost 3, spot 10 and resale 2, your least bill is {yours.objective:g}. {fault}"


mark(model_with_resale, judge, "Add a variable for what is resold. It cannot also cover the load.")

# %% [markdown] solution
# **Solution.** The amount resold is one more second-stage variable. It lowers the bill, and it is
# taken out of what covers the load. Since resale pays less than the spot price, the model has no
# reason to buy and resell on the same day.

# %% [markdown]
# ### Exercise 3
#
# Derive the best reserve with resale. This exercise is marked against a correct model, so you can
# try it whether or not you have finished the last one.


# %% answer
def claim_with_resale(p):
    """Return the claim, from p["cost"], p["spot"] and p["resale"]."""
    share = (p["spot"] - p["cost"]) / (p["spot"] - p["resale"])
    return {"first_stage": {"reserve": 100 * max(share, 0)}}


# %% check
# Run this cell to mark exercise 3.


def judge(claim):
    cases = {
        "cheap": {"cost": 4, "spot": 11, "resale": 2.5},
        "dear": {"cost": 12, "spot": 10, "resale": 2},
    }
    study = replace(utility, model=reference_model, claim=claim, cases=cases)
    return objection(stochcheck.check(study, rtol=0.01))


mark(claim_with_resale, judge, "The last unit saves the spot price if used, and is resold if not.")

# %% [markdown] solution
# **Solution.** Write $v$ for the resale price and $q = \mathbb{P}(L \le x)$. The last unit is worth
# $s(1 - q) + vq$. That equals $c$ at $q = (s - c)/(s - v)$, so the reserve is $100q$, or 0 if $q$
# is negative. At $v = 0$ this is the formula of exercise 1, as it must be.

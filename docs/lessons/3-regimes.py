# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 3. Three regimes, and a solver that is confidently wrong
#
# In Cao, Zhang and Poor (doi:10.1109/JSTSP.2018.2846043) an operator builds renewable capacity r,
# at a cost α for each unit of expected output. Then a share θ of it turns up, uniform on [0, 1].
# The operator buys more at the spot price β and sets a price p for each of 100 users, whose
# demand is ξ exp(−φ p). The best capacity has three regimes:
#
# | Regime | When | What happens |
# |---|---|---|
# | `low` | α is small | So much is built that the best days' output is thrown away |
# | `medium` | up to α = β | Some is built, and all its output is sold |
# | `high` | α > β | Nothing is built |

# %%
import casadi
import numpy as np

import stochcheck

cases = stochcheck.plan("procurement").cases
capacities = {case.regime: case.claim.first_stage["capacity[renewable]"] for case in cases}
print(capacities)

XI, PHI = np.sqrt(np.arange(1, 101)), np.linspace(1, 5, 100)
ALPHA, BETA = 0.07, 0.1762
most_worth_selling = XI.sum() / np.e  # the demand at p = 1/φ, where revenue peaks
assert capacities["low"] > most_worth_selling > capacities["medium"] > capacities["high"] == 0

# %% [markdown]
# Let us confirm the `low` regime as a textbook would: take N scenarios, weight each by 1/N, and
# hand the extensive form to IPOPT as it comes.


# %%
def plain_ipopt(count, weight):
    theta = (np.arange(count) + 0.5) / count
    r, s, p = casadi.SX.sym("r"), casadi.SX.sym("s", count), casadi.SX.sym("p", 100, count)
    demand = casadi.repmat(XI, 1, count) * casadi.exp(-casadi.repmat(PHI, 1, count) * p)
    profits = casadi.sum1(p * demand).T - BETA * s - ALPHA * r / 2
    problem = {
        "x": casadi.vertcat(r, s, casadi.vec(p)),
        "f": -weight * casadi.sum1(profits),
        "g": casadi.sum1(demand).T - theta * r - s,
    }
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 150}}
    solver = casadi.nlpsol("plain", "ipopt", problem, quiet)
    found = solver(x0=np.r_[100, np.zeros(count), np.tile(1 / PHI, count)], lbx=0, ubg=0)
    x = found["x"].full().ravel()
    return {
        "status": solver.stats()["return_status"],
        "capacity": x[0],
        "profit": -float(found["f"]) / (weight * count),
        "highest price": x[1 + count :].max(),
    }


COUNTS = (5, 8, 12, 16)
textbook = {count: plain_ipopt(count, 1 / count) for count in COUNTS}
ours = {n: stochcheck.solve(case="low", scenarios=n).cases[0].solver for n in COUNTS}
for count, plain in textbook.items():
    print(f"{count:2} scenarios: {plain['status']}, r = {plain['capacity']:.1f},", end=" ")
    print(f"profit {plain['profit']:.3f}; stochcheck finds", end=" ")
    print(f"r = {ours[count].first_stage['capacity[renewable]']:.1f}, {ours[count].objective:.3f}")

fooled = [
    count
    for count, plain in textbook.items()
    if plain["status"] == "Solve_Succeeded" and plain["profit"] < 0.999 * ours[count].objective
]
assert fooled

# %% [markdown]
# IPOPT reports success at a profit that is plainly beaten on the very same scenarios. Which sizes
# fool it may vary with the machine. Had we trusted it, we would have blamed a correct formula.
#
# ## Exercises
#
# 1. Look at the prices in a run that was fooled. Why did IPOPT stop there?
# 2. Multiplying an objective by N cannot move its optimum. Does it change IPOPT's answer?
# 3. Find the cost α at which `low` turns into `medium`, from the closed form alone.
# 4. Can the model be written so that any optimum is known to be global?
#
# ## Worked answers
#
# **1.** Some prices have run off to absurd heights. Revenue p ξ exp(−φ p) is flat out there, so
# every slope is zero, and that is all that "success" means. IPOPT's barrier pushes prices away
# from their bound at 0, and a scenario of weight 1/N pulls back too weakly.

# %%
print(textbook[fooled[0]])
assert textbook[fooled[0]]["highest price"] > 100 * (BETA + 1 / PHI.min())

# %% [markdown]
# **2.** Yes: with a weight of 1 for each scenario it finds the optimum. stochcheck scales every
# model in this way, and also tries other starts when it cannot prove a model convex.

# %%
for count in fooled:
    assert np.isclose(plain_ipopt(count, 1)["profit"], ours[count].objective, rtol=1e-6)

# %% [markdown]
# **3.** In the `low` regime r falls as 1/√α, by (34), and the regime ends where r reaches the most
# that is worth selling. That gives α = 0.1036.

# %%
border = ALPHA * (capacities["low"] / most_worth_selling) ** 2
assert round(border, 4) == 0.1036
for factor, regime in [(0.999, "low"), (1.001, "medium")]:
    assert stochcheck.plan(changes={"alpha": factor * border}).cases[0].regime == regime

# %% [markdown]
# **4.** Yes: choose demands d in place of prices. Revenue is then −(d/φ) ln(d/ξ), which is
# concave, so there is no flat region to get lost in.

# %%
concave = stochcheck.solve(changes={"formulation": "demand"}, scenarios=8).cases[0].solver
assert (ours[8].optimum, concave.optimum) == ("local", "global")
assert np.isclose(concave.objective, ours[8].objective, rtol=1e-7)

# %% [markdown]
# # 3. Three regimes, and a solver that is confidently wrong
#
# **A formula and a solver disagree, and the solver reports success. Which do you believe?**
#
# The formula in this lesson comes from Cao, Zhang and Poor
# ([doi:10.1109/JSTSP.2018.2846043](https://doi.org/10.1109/JSTSP.2018.2846043)). You will see why
# it has three regimes, and then try to confirm it with a solver.
#
# Run the cells in order, the folded ones too.

# %%
import casadi
import matplotlib.pyplot as plt
import numpy as np

import stochcheck

# %% marking
from stochcheck.studies.lessons.marking import as_number, compare, mark

# %% [markdown]
# ## The problem
#
# An operator builds a renewable capacity $r$, and pays $\alpha$ for each unit of expected output.
# Then the weather delivers $\theta r$, with $\theta$ uniform on $[0, 1]$. The operator buys $s$
# more at the spot price $\beta$, and sets a price $p_i$ for each of 100 users, who then buy
# $d_i = \xi_i e^{-\varphi_i p_i}$:
#
# $$\max\; \mathbb{E}\Big[\sum_i p_i d_i - \beta s\Big] - \frac{\alpha r}{2}
# \quad\text{subject to}\quad \sum_i d_i \le \theta r + s, \quad r, s, p_i \ge 0.$$
#
# Let $\lambda$ be the worth of one more unit of energy on a given day. The best price is then
# $p_i = \lambda + 1/\varphi_i$, at which the users buy
# $D(\lambda) = \sum_i \xi_i e^{-\varphi_i \lambda - 1}$ in all. The day's output $t = \theta r$
# decides $\lambda$. Below $\mu_1 = D(\beta)$ the operator buys the rest, so $\lambda = \beta$.
# Above $\mu_2 = D(0)$ it throws output away, so $\lambda = 0$. In between, prices ration what
# there is.

# %%
XI, PHI = np.sqrt(np.arange(1, 101)), np.linspace(1, 5, 100)
ALPHA, BETA = 0.07, 0.1762

worth = np.linspace(BETA, 0, 50)
sales = np.exp(-np.outer(worth, PHI) - 1) @ XI
MU1, MU2 = sales[0], sales[-1]

fig, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
ax.plot([0, *sales, 350], [BETA, *worth, 0], linewidth=2.5)
for border in (MU1, MU2):
    ax.axvline(border, color="grey", linestyle=":")
for place, action in [(MU1 / 2, "buy more"), ((MU1 + MU2) / 2, "ration"), (300, "throw away")]:
    ax.text(place, 0.195, action, ha="center")
ax.set_xticks([0, MU1, MU2], ["0", f"$\\mu_1$ = {MU1:.0f}", f"$\\mu_2$ = {MU2:.0f}"])
ax.set(xlabel="the day's output, t", ylabel=r"worth of one more unit, $\lambda$")
ax.set(ylim=(-0.01, 0.22), title="The more energy there is, the less it is worth")
plt.show()

# %% [markdown]
# ## Three regimes
#
# One more unit of capacity costs $\alpha/2$, and yields $\theta$ units that are each worth
# $\lambda(\theta r)$. At an optimum with $r > 0$ the two balance:
#
# $$\frac{\alpha}{2} = \mathbb{E}[\theta\,\lambda(\theta r)]
# = \frac{1}{r^2}\int_0^r t\,\lambda(t)\,dt.$$
#
# A **regime** is a range of parameters in which one formula holds. This equation has three:
#
# | Regime | Capacity | Why |
# |---|---|---|
# | `high` cost | $r = 0$ | With $\alpha > \beta$, even the first unit does not pay |
# | `medium` cost | $\mu_1 \le r \le \mu_2$ | All the output is sold, even on the best day |
# | `low` cost | $r > \mu_2$ | The integral has stopped growing, so $r \propto 1/\sqrt{\alpha}$ |
#
# The problem comes with stochcheck as the study `procurement`, and `plan` evaluates the paper's
# formula without any solver.


# %%
def formula(alpha):
    (case,) = stochcheck.plan("procurement", changes={"alpha": alpha}).cases
    return case.regime, case.claim.first_stage["capacity[renewable]"]


alphas = np.linspace(0.03, 0.23, 41)
regimes, capacities = map(np.array, zip(*map(formula, alphas), strict=True))

fig, ax = plt.subplots(figsize=(8, 4), layout="constrained")
for regime, marker in [("low", "o"), ("medium", "s"), ("high", "^")]:
    ax.plot(alphas[regimes == regime], capacities[regimes == regime], marker + "-", label=regime)
for level, name in [(MU1, r"$\mu_1$"), (MU2, r"$\mu_2$")]:
    ax.axhline(level, color="grey", linestyle=":")
    ax.text(0.23, level + 8, name)
ax.set(xlabel=r"cost of renewable energy, $\alpha$", ylabel="best capacity, r")
ax.set(title="Capacity falls smoothly, and then drops to nothing")
ax.legend(title="regime", ncols=3)
plt.show()

print(f"At a cost of {ALPHA}, the formula builds {formula(ALPHA)[1]:.2f}.")

# %% [markdown]
# ## Asking a solver
#
# Let us test the formula at $\alpha = 0.07$ as a textbook would. We take $N = 8$ scenarios, give
# each the weight $1/N$, and hand the extensive form to the nonlinear solver IPOPT with its usual
# tolerances. The code calls IPOPT through CasADi, so that stochcheck has no hand in the answer.

# %%
N = 8


def plain_ipopt(weight):
    theta = (np.arange(N) + 0.5) / N
    r, s, p = casadi.MX.sym("r"), casadi.MX.sym("s", N), casadi.MX.sym("p", 100, N)
    demand = casadi.repmat(XI, 1, N) * casadi.exp(-casadi.repmat(PHI, 1, N) * p)
    profits = casadi.sum1(p * demand).T - BETA * s - ALPHA * r / 2
    problem = {
        "x": casadi.vertcat(r, s, casadi.vec(p)),
        "f": -weight * casadi.sum1(profits),
        "g": casadi.sum1(demand).T - theta * r - s,
    }
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 150}}
    solver = casadi.nlpsol("plain", "ipopt", problem, quiet)
    found = solver(x0=np.r_[100, np.zeros(N), np.tile(1 / PHI, N)], lbx=0, ubg=0)
    x = found["x"].full().ravel()
    return {
        "status": solver.stats()["return_status"],
        "capacity": x[0],
        "profit": -float(found["f"]) / (weight * N),
        "prices": x[1 + N :].reshape(N, 100),
    }


plain = plain_ipopt(weight=1 / N)
careful = stochcheck.solve("procurement", changes={"alpha": ALPHA}, scenarios=N).cases[0].solver
built = careful.first_stage["capacity[renewable]"]
print(f"IPOPT says {plain['status']}.")
print(f"IPOPT:      capacity {plain['capacity']:.1f}, profit {plain['profit']:.3f}")
print(f"stochcheck: capacity {built:.1f}, profit {careful.objective:.3f}")

# %% [markdown]
# IPOPT reports success at a capacity that is not the formula's. But the last line shows a plan
# that earns more on the very same scenarios, and it is close to the formula. The fault lies with
# the solver. (Where IPOPT stops depends on rounding, and so on the machine. If it found the optimum
# on yours, try 5, 12 or 16 for `N`.)
#
# The prices show what went wrong. None should exceed $\beta + 1/\varphi_i$, which is below 1.2.

# %%
fig, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
users = np.arange(1, 101)
left.semilogy(np.tile(users, N), plain["prices"].ravel(), ".", color="C1", label="IPOPT's prices")
left.semilogy(users, BETA + 1 / PHI, color="black", label="the highest sensible price")
left.set(xlabel="user", ylabel="price", title="Some prices have run away")
left.legend(loc="center right")

price = np.linspace(0, 2.5, 300)
right.plot(price, price * XI[-1] * np.exp(-PHI[-1] * price))
right.annotate("the maximum", (0.2, 2 / np.e), (0.8, 0.65), arrowprops={"arrowstyle": "->"})
right.annotate("almost no slope", (2.3, 0), (1.4, 0.2), arrowprops={"arrowstyle": "->"})
right.set(xlabel="price", ylabel="revenue from user 100", title="Nothing brings them back")
plt.show()

# %% [markdown]
# To IPOPT, success means that the optimality conditions hold to a tolerance. That proves a
# maximum if the problem is concave, but the revenue $p\,\xi e^{-\varphi p}$ is not concave, and
# at high prices its slope is as good as zero.
#
# The prices get there because IPOPT keeps away from the bound $p \ge 0$ by adding a **barrier**
# term. With the weight $w$ on a scenario, each price at first maximises roughly
#
# $$w\,p\,\xi e^{-\varphi p} + \tau \ln p$$
#
# for some $\tau > 0$. If $w$ is small, the logarithm wins and pushes the price up without end.
#
# So believe neither side on its word. A formula is refuted by a feasible plan that does better,
# and stochcheck gives the verdict `disagree` only with evidence such as that.
#
# ## Exercises
#
# Put each answer in its cell, run that cell, and then run the folded cell below it.
#
# ### Exercise 1
#
# At what cost $\alpha$ does the regime `low` turn into `medium`? Find it to within 0.5%, from the
# capacity at $\alpha = 0.07$ and `MU2`.

# %% answer
border_cost = ALPHA * (formula(ALPHA)[1] / MU2) ** 2

# %% check
# Run this cell to mark exercise 1.


def judge(answer):
    alpha = as_number(answer)
    if alpha <= 0:
        return "The cost must be above zero."
    (below, _), (above, capacity) = formula(0.995 * alpha), formula(1.005 * alpha)
    if (below, above) != ("low", "medium"):
        return f"Just above that cost the regime is {above}, and r is {capacity:.1f}."


mark(border_cost, judge, "In the low regime α r² is constant, and that regime ends at r = μ₂.")

# %% [markdown] solution
# **Solution.** $\alpha r^2$ is the same throughout the regime, so the border is at
# $0.07 \times (300.53/\mu_2)^2 = 0.1036$. A test at one cost says nothing about the formulas of the
# other regimes, which is why stochcheck reports its gaps regime by regime.

# %% [markdown]
# ### Exercise 2
#
# Multiplying an objective by a positive number cannot move its optimum. Even so, find a weight
# for which `plain_ipopt` reaches the optimum.

# %% answer
better_weight = 1

# %% check
# Run this cell to mark exercise 2.


def judge(answer):
    if as_number(answer) <= 0:
        return "The weight must be above zero, or it is no longer the same problem."
    run = plain_ipopt(as_number(answer))
    if not np.isclose(run["profit"], careful.objective, rtol=1e-5):
        return (
            f"IPOPT stops at a profit of {run['profit']:.3f}, not {careful.objective:.3f}, "
            f"and its highest price is {run['prices'].max():.3g}."
        )


mark(better_weight, judge, "The revenue has to outweigh the barrier term.")

# %% [markdown] solution
# **Solution.** A weight of 1 for each scenario will do. With probabilities as weights, the more
# scenarios you take, the less each one counts against the barrier. stochcheck therefore gives
# scenarios a weight near 1, and also tries other starting points if it cannot prove a model convex.

# %% [markdown]
# ### Exercise 3
#
# A better cure is to change variables. Let the operator choose each user's demand $d$, and let the
# price follow from it. Write the revenue as a function of $d$. Is it concave?


# %% answer
def revenue(d, xi, phi):
    """Return the revenue from selling d to a user whose demand is xi * exp(-phi * price)."""
    return -d / phi * np.log(d / xi)


# %% check
# Run this cell to mark exercise 3.


def judge(function):
    for price, xi, phi in [(0.5, 3.0, 1.5), (2.0, 7.0, 0.8), (0.1, 10.0, 5.0)]:
        d = xi * np.exp(-phi * price)
        slips = [
            (price, "That is the price. The revenue is the price times the demand."),
            (-price * d, "The sign is wrong: ln(d/ξ) is negative, as d is less than ξ."),
        ]
        if fault := compare(function(d, xi, phi), price * d, slips, rtol=1e-6):
            return f"The test was d = {d:.3f}, xi = {xi:g}, phi = {phi:g}. {fault}"


mark(revenue, judge, "Solve d = ξ exp(−φ p) for p, and multiply by d.")

# %% [markdown] solution
# **Solution.** The revenue is $-(d/\varphi)\ln(d/\xi)$. Its second derivative is $-1/(\varphi d)$,
# so it is concave, and the constraint on energy has become linear. Any point that meets the
# optimality conditions is now a global optimum. The bundled study has this form too. In prices,
# stochcheck has to work for the same assurance: it bounds each scenario's best profit.

# %% solution
changes = {"alpha": ALPHA, "formulation": "demand"}
concave = stochcheck.solve("procurement", changes=changes, scenarios=N).cases[0].solver
print(f"In prices:  profit {careful.objective:.5f}, known to be a {careful.optimum} optimum")
print(f"In demands: profit {concave.objective:.5f}, known to be a {concave.optimum} optimum")

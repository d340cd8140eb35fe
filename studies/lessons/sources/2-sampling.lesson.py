# %% [markdown]
# # 2. Sampling, and how far to trust it
#
# **You have ten days of sales, and a solver gives you the best order for them. How good is it?**
#
# A newsvendor pays 10 for a copy, sells it for 25, and pays 3 to dispose of each copy left over.
# Demand is uniform from 25 to 175. There are now endless scenarios, so a solver must make do with
# a sample of them. This problem can also be solved exactly, which lets us watch what sampling does.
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
from stochcheck.studies.lessons.marking import as_number, compare, mark

# %% [markdown]
# ## The truth
#
# An order of $x$ earns $f(x, D) = 15x - 28\max(x - D, 0)$: each copy brings a margin of 15, and
# each one left over gives back its price of 25 and costs 3 more. For $25 \le x \le 175$,
#
# $$F(x) = \mathbb{E}[f(x, D)] = 15x - 28\,\frac{(x - 25)^2}{300}.$$
#
# This is largest at $x^* = 25 + 150q$, where $q = 15/28$. The best order is the $q$-quantile of
# the demand.

# %%
DEMAND = stats.uniform(25, 150)
BEST_ORDER = 25 + 150 * 15 / 28


def true_profit(order):
    return 15 * order - 28 * (order - 25) ** 2 / 300


def model(p, scenario):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    left_over = stochcheck.maximum(m.order - scenario["demand"], 0)
    m.profit = pyo.Objective(expr=15 * m.order - 28 * left_over, sense=pyo.maximize)
    return m


vendor = stochcheck.Study(
    first_stage=["order"],
    cases={"base": {}},
    uncertainty=lambda p: {"demand": DEMAND},
    model=model,
)
print(f"The best order is {BEST_ORDER:.1f}, and it earns {true_profit(BEST_ORDER):.1f}.")

# %% [markdown]
# ## Twelve vendors with ten days each
#
# The **sample average approximation** puts the mean over $N$ observed days in place of $F$:
#
# $$\hat F_N(x) = \frac1N \sum_{i=1}^N f(x, D_i), \qquad \hat x_N = \arg\max_x \hat F_N(x).$$
#
# Twelve vendors each see ten days of their own, and each solves that problem exactly.


# %%
def solve_on(days):
    observed = replace(vendor, uncertainty=lambda p: {"demand": days})  # equally likely days
    solver = stochcheck.solve(observed).cases[0].solver
    return solver.first_stage["order"], solver.objective


samples = DEMAND.rvs((12, 10), random_state=np.random.default_rng(0))
orders, promised = np.transpose([solve_on(days) for days in samples])

x = np.linspace(25, 175, 301)
fig, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
for days in samples:
    ax.plot(x, 15 * x - 28 * np.maximum(x - days[:, None], 0).mean(0), color="C0", alpha=0.25)
ax.plot(x, true_profit(x), color="black", linewidth=2.5, label="the true expected profit")
ax.plot(orders, promised, "o", color="C0", label="what each sample promises")
ax.plot(orders, true_profit(orders), "s", color="C1", label="what its order really earns")
ax.set(xlabel="order", ylabel="profit", title="Each sample has an optimum of its own")
ax.legend()
plt.show()

print(f"The orders run from {orders.min():.0f} to {orders.max():.0f}.")
print(f"On average they promise {promised.mean():.0f}, and earn {true_profit(orders).mean():.0f}.")

# %% [markdown]
# No order can earn more than the top of the black curve, yet many samples promise more. Each order
# is fitted to the luck of its own sample. One sample may err either way, but on average
#
# $$\mathbb{E}[F(\hat x_N)] \;\le\; F(x^*) \;\le\; \mathbb{E}[\hat F_N(\hat x_N)].$$
#
# The second inequality holds because $\hat F_N(\hat x_N) \ge \hat F_N(x^*)$ in every sample, and
# $\hat F_N(x^*)$ has the mean $F(x^*)$.
#
# ## A bound that needs no truth
#
# In practice $F$ is unknown. Mak, Morton and Wood (1999) turn the optimism of samples into a bound
# on the **optimality gap** $F(x^*) - F(x)$ of any order $x$. On a fresh sample, measure how far
# the order falls short of that sample's optimum:
#
# $$G = \hat F_N(\hat x_N) - \hat F_N(x).$$
#
# The mean of $G$ is at least the true gap. So $n$ fresh samples, whose gaps have the mean $\bar G$
# and the standard deviation $s$, give the one-sided 95% confidence bound
# $\bar G + t_{n-1,\,0.95}\, s/\sqrt n$. `stochcheck.value` computes it, here for an order of 80.

# %%
result = stochcheck.value(vendor, plan={"order": 80}, sampler="mc", scenarios=64, convergence=False)
tables = {table.name: table for table in result.cases[0].tables}
_, estimate, _, bound = tables["intervals"].rows[0]
print(f"The gap is estimated at {estimate:.0f}, and is at most {bound:.0f} with 95% confidence.")
print(f"The true gap is {true_profit(BEST_ORDER) - true_profit(80):.0f}.")

# %% [markdown]
# ## More scenarios, or better ones?
#
# A quantile estimated from $N$ independent draws has a standard error of about
#
# $$\frac{\sqrt{q(1 - q)}}{g(x^*)\,\sqrt N},$$
#
# where $g$ is the density of the demand. One more correct digit thus costs a hundred times the
# scenarios. Independent draws, known as Monte Carlo, are wasteful because they clump. If you know
# the distribution, you can cut it into $N$ slices of equal probability and take the midpoint of
# each, or a random point from each, which is Latin hypercube sampling.

# %%
SAMPLERS = {"mc": "Monte Carlo", "lhs": "Latin hypercube", "midpoint": "midpoints"}
COUNTS = np.array([4, 16, 64, 256])


def typical_error(sampler, count):
    seeds = range(1 if sampler == "midpoint" else 4)  # midpoints are not random
    runs = [stochcheck.solve(vendor, sampler=sampler, scenarios=count, seed=seed) for seed in seeds]
    found = np.array([run.cases[0].solver.first_stage["order"] for run in runs])
    return np.sqrt(np.mean((found - BEST_ORDER) ** 2))


fig, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
for sampler, label in SAMPLERS.items():
    ax.loglog(COUNTS, [typical_error(sampler, count) for count in COUNTS], "o-", label=label)
ax.loglog(COUNTS, 75 / np.sqrt(COUNTS), ":", color="grey", label=r"falling as $1/\sqrt{N}$")
ax.loglog(COUNTS, 75 / COUNTS, "--", color="grey", label="falling as $1/N$")
ax.set_xticks(COUNTS, COUNTS)
ax.set_yticks([0.3, 1, 3, 10, 30], ["0.3", "1", "3", "10", "30"])
ax.minorticks_off()
ax.set(xlabel="scenarios, N", ylabel="typical error of the order, in copies")
ax.set(title="How you sample matters more than how much")
ax.legend()
plt.show()

# %% [markdown]
# The lines wobble because each point rests on a few samples, and on where $x^*$ happens to fall
# in its slice. Even at their worst, 16 midpoints are off by half a slice, or 4.7 copies, which is
# the standard error of 256 independent draws. This is why stochcheck takes midpoints by default
# when a model has one random value.
#
# ## Exercises
#
# Put each answer in its cell, run that cell, and then run the folded cell below it.
#
# ### Exercise 1
#
# About how many independent days does the vendor need, for her order to have a standard error of
# one copy?

# %% answer
q, density = 15 / 28, 1 / 150
days_needed = q * (1 - q) / density**2

# %% check
# Run this cell to mark exercise 1.


def judge(answer):
    count = round(as_number(answer))
    if not 1 <= count <= 1e9:
        return "The answer lies between one day and a billion."
    rank = np.ceil(count * 15 / 28)  # an order statistic of uniform draws has a beta distribution
    error = 150 * stats.beta(rank, count + 1.0 - rank).std()
    if abs(error - 1) > 0.05:
        return f"With {count:,} days the standard error is {error:.2f} copies."


mark(days_needed, judge, "Set the standard error of a quantile to 1. The density is 1/150.")

# %% [markdown] solution
# **Solution.** $N = 150^2\, q(1 - q) \approx 5{,}600$ days, which is fifteen years of sales.
# Midpoints are never off by more than half a slice, or $75/N$ copies, so 75 of them would do.

# %% [markdown]
# ### Exercise 2
#
# An order is 5% above the best one. What percentage of the expected profit does that lose?

# %% answer
percent_lost = 100 * (28 / 300) * (0.05 * BEST_ORDER) ** 2 / true_profit(BEST_ORDER)

# %% check
# Run this cell to mark exercise 2.


def judge(answer):
    share = 1 - true_profit(1.05 * BEST_ORDER) / true_profit(BEST_ORDER)
    slips = [
        (share, "That is the share. Multiply it by 100 for a percentage."),
        (5, "The loss is not in proportion to the error. Look at the top of the black curve."),
    ]
    return compare(answer, 100 * share, slips, rtol=0.05)


mark(percent_lost, judge, "Compare true_profit at BEST_ORDER and at 1.05 times that.")

# %% [markdown] solution
# **Solution.** It loses about 0.26%. The profit is flat at its peak, so the loss grows with the
# square of the error. That is a comfort to a planner, and a trap for anyone who tests a formula:
# matching profits say little about it. stochcheck therefore compares the decisions too.

# %% [markdown]
# ### Exercise 3
#
# Write the bound of Mak, Morton and Wood yourself. `stats.t.ppf` gives Student's quantiles.


# %% answer
def gap_bound(gaps):
    """Return the one-sided 95% bound, given an array with the gap G of each fresh sample."""
    n = len(gaps)
    return np.mean(gaps) + stats.t.ppf(0.95, n - 1) * np.std(gaps, ddof=1) / np.sqrt(n)


# %% check
# Run this cell to mark exercise 3.


def judge(bound):
    for gaps in (np.array([12.0, 85.0, 40.0, 3.0, 61.0]), np.arange(12.0) ** 2):
        one_sided = stats.ttest_1samp(gaps, 0, alternative="less").confidence_interval().high
        two_sided = stats.ttest_1samp(gaps, 0).confidence_interval().high
        narrow = gaps.mean() + (one_sided - gaps.mean()) * gaps.std() / gaps.std(ddof=1)
        slips = [
            (gaps.mean(), "That is the mean alone, with no allowance for its sampling error."),
            (two_sided, "That is the end of a two-sided interval. Put all 5% in one tail."),
            (narrow, "np.std divides by n. Pass ddof=1 for the standard deviation of a sample."),
        ]
        if fault := compare(bound(gaps), one_sided, slips, rtol=1e-3):
            return f"The gaps were {gaps.tolist()}. {fault}"


mark(gap_bound, judge, "With n gaps, Student's distribution has n − 1 degrees of freedom.")

# %% [markdown] solution
# **Solution.** Only an upper bound is needed, since a gap is never negative. The bound is on the
# safe side because each $G$ includes its sample's optimism. Even the best order gets a bound
# above zero, as the next cell shows, and larger samples shrink it.

# %% solution
gaps = [
    promise - np.mean(15 * BEST_ORDER - 28 * np.maximum(BEST_ORDER - days, 0))
    for promise, days in zip(promised, samples, strict=True)
]
print(f"The best order has no gap, but samples of ten days bound it at {gap_bound(gaps):.0f}.")

# %% [markdown]
# # 5. Risk and service levels
#
# **A shop promises "90% service". How much must it stock?**
#
# Its daily demand is uniform from 0 to 200, and a unit of stock costs 4. The promise can be read
# in two ways, and they lead to different shops. After comparing them, you will look at an owner
# who makes no promise but fears a bad day.
#
# Run the cells in order, the folded ones too.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo
from scipy import stats

import stochcheck

# %% marking
from stochcheck.studies.lessons.marking import compare, mark

# %% [markdown]
# ## Two meanings of service
#
# With the stock $x$ and the demand $D$, the shop might mean that it meets **all the demand on 90%
# of the days**. That is a **chance constraint**:
#
# $$\mathbb{P}(x \ge D) \ge 0.9.$$
#
# Or it might mean that over many days it meets **90% of all the demand**. That share is the
# **fill rate**, and the constraint holds in expectation:
#
# $$\mathbb{E}[\min(x, D)] \ge 0.9\;\mathbb{E}[D].$$
#
# In both cases you write the constraint for one scenario. The study then says in which sense it
# has to hold. Without that, it would have to hold on every day, and the shop would stock 200.

# %%
DEMAND = stats.uniform(0, 200)


def uncertainty(p):
    return {"demand": DEMAND}


def cover_model(p, scenario):
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(domain=pyo.NonNegativeReals)
    m.service = pyo.Constraint(expr=m.stock >= scenario["demand"])
    m.cost = pyo.Objective(expr=4 * m.stock)
    return m


def fill_model(p, scenario):
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(domain=pyo.NonNegativeReals)
    sold = stochcheck.minimum(m.stock, scenario["demand"])
    m.service = pyo.Constraint(expr=sold >= p["target"] * scenario["demand"])
    m.cost = pyo.Objective(expr=4 * m.stock)
    return m


def shop(**parts):
    return stochcheck.Study(first_stage=["stock"], uncertainty=uncertainty, **parts)


def best_stock(study, **changes):
    result = stochcheck.solve(study, changes=changes, scenarios=200)
    return result.cases[0].solver.first_stage["stock"]


PROMISE = {"base": {"target": 0.9}}
by_days = shop(model=cover_model, cases=PROMISE, chance=lambda p: {"service": p["target"]})
by_units = shop(model=fill_model, cases=PROMISE, in_expectation=["service"])

for_days, for_units = best_stock(by_days), best_stock(by_units)
print(f"To meet all the demand on 90% of the days, stock {for_days:.1f}.")
print(f"To meet 90% of all the demand, stock {for_units:.1f}.")

# %% [markdown]
# The first is 180 but for the sampling error of 200 scenarios. To see why the second is so much
# lower, try every stock on a thousand evenly spread days.

# %%
days = DEMAND.ppf((np.arange(1000) + 0.5) / 1000)
stocks = np.linspace(0, 200, 101)
covered = [np.mean(days <= stock) for stock in stocks]
filled = [np.minimum(stock, days).sum() / days.sum() for stock in stocks]

fig, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
ax.plot(stocks, filled, label="share of the demand that is met (fill rate)")
ax.plot(stocks, covered, "--", label="share of the days with no shortage")
ax.axhline(0.9, color="grey", linestyle=":")
ax.plot([for_units, for_days], [0.9, 0.9], "o", color="black", label="the solver's two answers")
ax.vlines([for_units, for_days], 0, 0.9, color="grey", linestyle=":")
ax.set(xlabel="stock", ylabel="service", ylim=(0, 1.05), title="One promise, two stocks")
fig.legend(loc="outside lower center", ncols=2, frameon=False)
plt.show()

# %% [markdown]
# A day that is one unit short counts as a failure for the chance constraint, but hardly dents the
# fill rate. In turn, the chance constraint does not care how large a shortage is.
#
# ## Fear of a bad day
#
# Now drop the promise. The shop sells at 10, so a day's profit is $Z = 10\min(x, D) - 4x$. The
# stock with the best expected profit is 120, by the rule of lesson 1, but it makes a loss on
# about one day in four.
#
# The **conditional value at risk** at the level $a$ is the mean profit over the worst share
# $1 - a$ of the days. Rockafellar and Uryasev (2000) showed that it needs no sorting:
#
# $$\mathrm{CVaR}_a(Z) = \max_{\eta}\;
# \Big\{\eta - \frac{\mathbb{E}[\max(\eta - Z, 0)]}{1 - a}\Big\}.$$
#
# So a linear model stays linear, with one more first-stage variable $\eta$. A cautious owner
# maximises the blend $(1 - w)\,\mathbb{E}[Z] + w\,\mathrm{CVaR}_a(Z)$. You state $a$ and $w$ in the
# study's `risk`, and stochcheck adds $\eta$ to your model. We take $a = 0.8$, which looks at the
# worst fifth of the days, and let the weight $w$ vary.


# %%
def profit_model(p, scenario):
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(domain=pyo.NonNegativeReals)
    sold = stochcheck.minimum(m.stock, scenario["demand"])
    m.profit = pyo.Objective(expr=10 * sold - 4 * m.stock, sense=pyo.maximize)
    return m


cautious = shop(
    model=profit_model,
    cases={"base": {"level": 0.8, "weight": 0.5}},
    risk=lambda p: {"cvar": p["level"], "weight": p["weight"]},
)
plans = {weight: best_stock(cautious, weight=weight) for weight in (0, 0.2, 0.4, 0.6)}
profits = {w: np.sort(10 * np.minimum(stock, days) - 4 * stock) for w, stock in plans.items()}

fig, (left, right) = plt.subplots(1, 2, figsize=(9.5, 4.2), layout="constrained")
left.axvspan(0, 20, color="0.92", label="the worst fifth")
for weight, profit in profits.items():
    left.plot(np.linspace(0, 100, 1000), profit, label=f"w = {weight}, stock {plans[weight]:.0f}")
    point = profit[:200].mean(), profit.mean()
    right.plot(*point, "o", markersize=8, zorder=3)
    right.annotate(f"w = {weight}", point, (7, 5), textcoords="offset points")
others = np.array([10 * np.minimum(stock, days) - 4 * stock for stock in range(24, 121)])
right.plot(others[:, :200].mean(axis=1), others.mean(axis=1), color="grey", linewidth=1)
left.set(xlabel="days from worst to best, in percent", ylabel="profit")
left.set(title="Less stock softens the bad days")
left.legend()
right.set(xlabel="CVaR: mean profit of the worst fifth", ylabel="expected profit")
right.set(title="Safety gets dearer as you buy more")
right.margins(x=0.25, y=0.1)
plt.show()

# %% [markdown]
# The curve on the right is the **efficient frontier**: along it, no stock improves one measure
# without harming the other. The first step is cheap, because the expected profit is flat at its
# peak. Notice also that caution lowers the stock, where a promise of service raised it. The owner
# fears a quiet day, and the customer fears a busy one.
#
# ## Exercises
#
# Put each answer in its cell, run that cell, and then run the folded cell below it.
#
# ### Exercise 1
#
# The shop stocks for a fill rate of 90%. On what percentage of the days does it run out?

# %% answer
percent_of_days_short = 100 * (200 - for_units) / 200

# %% check
# Run this cell to mark exercise 1.


def judge(answer):
    share = np.mean(days > for_units)
    slips = [
        (10, "That is the percentage of the demand that is lost, not of the days."),
        (100 * (1 - share), "That is the percentage of the days on which it does not run out."),
        (share, "That is the share. Multiply it by 100 for a percentage."),
    ]
    return compare(answer, 100 * share, slips, rtol=0.03)


mark(percent_of_days_short, judge, "How often does the demand exceed the stock found above?")

# %% [markdown] solution
# **Solution.** The demand exceeds 136.8 on about 32% of the days. A shop with "90% service" can
# thus have empty shelves on one evening in three, so a contract should say which meaning it has.

# %% [markdown]
# ### Exercise 2
#
# Find a formula for the least stock that reaches a given fill rate.


# %% answer
def stock_for_fill_rate(target):
    """Return the least stock whose fill rate is `target`, a number between 0 and 1."""
    return 200 * (1 - np.sqrt(1 - target))


# %% check
# Run this cell to mark exercise 2.


def judge(rule):
    for target in (0.6, 0.97):
        slips = [
            (DEMAND.ppf(target), "That stock covers this share of the days, not of the demand.")
        ]
        if fault := compare(rule(target), best_stock(by_units, target=target), slips):
            return f"The target was {target}. {fault}"


mark(stock_for_fill_rate, judge, "The expected shortage is (200 − x)²/400, and E[D] is 100.")

# %% [markdown] solution
# **Solution.** For the target $b$, the expected shortage $(200 - x)^2/400$ may be at most
# $100(1 - b)$. Hence $x = 200\,(1 - \sqrt{1 - b})$. Its slope grows without bound as $b$ nears 1:
# the last percentage point of service takes 20 units, and the first takes about one.

# %% [markdown]
# ### Exercise 3
#
# The most cautious owner has $w = 1$, and maximises CVaR alone. Find her stock for any level $a$.


# %% answer
def stock_for_cvar(level):
    """Return the stock that maximises the mean profit of the worst share 1 - level of days."""
    return 200 * (1 - level) * (10 - 4) / 10


# %% check
# Run this cell to mark exercise 3.


def judge(rule):
    for level in (0.3, 0.6):
        stock = best_stock(cautious, level=level, weight=1)
        slips = [
            (stock * level / (1 - level), "The worst days are the share 1 − a, not the share a."),
            (DEMAND.ppf(1 - level), "That covers the best of the worst days. Is it worth doing?"),
        ]
        if fault := compare(rule(level), stock, slips, rtol=0.02):
            return f"The level was {level}. {fault}"


mark(stock_for_cvar, judge, "The worst days are the quietest. How is demand distributed on those?")

# %% [markdown] solution
# **Solution.** Profit never falls as demand rises, so the worst days are those with a demand below
# $200(1 - a)$. On those days demand is uniform, and the owner is an ordinary newsvendor who sees
# no others. She stocks their quantile $(10 - 4)/10$, which is $x = 120\,(1 - a)$. At $a = 0$ every
# day counts, and the stock is 120 again.

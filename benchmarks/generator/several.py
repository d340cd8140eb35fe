"""Models with two to six random values, whose optima follow from one-dimensional formulas."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from scipy import integrate, optimize, stats

import stochcheck

POSITIVE = pyo.NonNegativeReals


@dataclass(frozen=True)
class Known:
    """A model, its random values, and its true decisions and objective."""

    model: object
    uncertainty: dict
    decisions: list
    objective: float


def _stock(penalties, needs):
    """Each unit of stock costs 1, and each unit that is short its penalty."""

    def model(_, scenario):
        m, every = pyo.ConcreteModel(), range(len(penalties))
        m.x, m.short = pyo.Var(every, domain=POSITIVE), pyo.Var(every, domain=POSITIVE)
        wanted = needs(scenario)
        m.meet = pyo.Constraint(every, rule=lambda m, i: m.x[i] + m.short[i] >= wanted[i])
        m.cost = pyo.Objective(expr=sum(m.x[i] + penalties[i] * m.short[i] for i in every))
        return m

    return model


def _fractile(total, penalty):
    stock = float(total.isf(1 / penalty))
    short = integrate.quad(total.sf, stock, total.support()[1])[0]
    return stock, stock + penalty * short


def _pooled(uncertainty, total, penalty):
    stock, cost = _fractile(total, penalty)
    return Known(_stock([penalty], lambda s: [sum(s.values())]), uncertainty, [stock], cost)


def _named(laws):
    return {f"v{place}": law for place, law in enumerate(laws)}


def products(random, count):
    """A newsvendor for each value, with light tails."""
    kinds = [stats.uniform(), stats.expon(), stats.gamma(3), stats.triang(0.3), stats.beta(2, 5)]
    chosen = [kinds[k] for k in random.integers(len(kinds), size=count)]
    laws = [law.dist(*law.args, scale=random.uniform(20, 200)) for law in chosen]
    penalties = random.uniform(1.5, 8, count).tolist()
    stocks, costs = zip(*map(_fractile, laws, penalties), strict=True)
    return Known(_stock(penalties, lambda s: list(s.values())), _named(laws), stocks, sum(costs))


def heavy_tails(random, count):
    """The same with Pareto demands, down to an index of 1.05."""
    indices, least = 1 + 10 ** random.uniform(-1.3, 0.5, count), random.uniform(5, 50, count)
    penalties = random.uniform(1.5, 8, count)
    stocks = least * penalties ** (1 / indices)
    laws = [stats.pareto(a, scale=b) for a, b in zip(indices, least, strict=True)]
    model = _stock(penalties.tolist(), lambda s: list(s.values()))
    return Known(model, _named(laws), stocks.tolist(), float(stocks @ (indices / (indices - 1))))


def gamma_sum(random, count):
    """One stock for a sum of gamma demands."""
    shapes, scale = random.uniform(0.3, 4, count), random.uniform(5, 50)
    laws = _named(stats.gamma(shape, scale=scale) for shape in shapes)
    return _pooled(laws, stats.gamma(shapes.sum(), scale=scale), 10 ** random.uniform(0.3, 2))


def correlated(random, count):
    """One stock for correlated normal or Student demands."""
    root, means = random.normal(0, 8, (count, count)), random.uniform(50, 150, count)
    matrix, names = root @ root.T, tuple(_named(range(count)))
    spread = np.sqrt(matrix.sum())
    if random.random() < 0.5:
        law, total = stats.multivariate_normal(means, matrix), stats.norm(means.sum(), spread)
    else:
        df = random.uniform(1.5, 6)
        law, total = stats.multivariate_t(means, matrix, df), stats.t(df, means.sum(), spread)
    return _pooled({names: law}, total, 10 ** random.uniform(0.3, 2))


def rare_corner(random, count):
    """A penalty so high that the stock is set where all uniform demands are high at once."""
    peak = random.uniform(5, 50)
    laws = _named([stats.uniform(0, peak)] * count)
    return _pooled(laws, stats.irwinhall(count, scale=peak), 10 ** random.uniform(2, 7))


def outages(random, count):
    """A uniform load and rare outages, with a penalty that may make two at once matter."""
    chance, unit = 10 ** random.uniform(-4, -1.5), random.uniform(30, 100)
    penalty, down = 10 ** random.uniform(0.5, 7), np.arange(count)
    masses, lows = stats.binom(count - 1, chance).pmf(down), 40 + unit * down
    stock = optimize.brentq(
        lambda x: penalty * masses @ ((lows + 20 - x) / 20).clip(0, 1) - 1, 40, lows[-1] + 20
    )
    short = masses @ ((lows + 20 - stock).clip(0, 20) ** 2 / 40 + (lows - stock).clip(0))
    laws = _named([stats.uniform(40, 20), *[stats.bernoulli(chance)] * (count - 1)])
    model = _stock([penalty], lambda s: [s["v0"] + unit * sum(list(s.values())[1:])])
    return Known(model, laws, [stock], stock + penalty * short)


def must_serve(random, count):
    """Capacity covers every load, and some of the values lower it."""
    kinds = [stats.uniform(), stats.beta(2, 5), stats.triang(0.2), stats.bernoulli(1e-3)]
    laws = [kinds[0], *(kinds[k] for k in random.integers(len(kinds), size=count - 1))]
    sizes = random.uniform(5, 20, count) * np.append(1, random.choice([1, 1, -1], count - 1))
    base = 1 - sizes.clip(max=0).sum()

    def model(_, scenario):
        m = pyo.ConcreteModel()
        m.x, m.output = pyo.Var([0], domain=POSITIVE), pyo.Var(domain=POSITIVE)
        load = sum(size * v for size, v in zip(sizes.tolist(), scenario.values(), strict=True))
        m.limit = pyo.Constraint(expr=m.output <= m.x[0])
        m.serve = pyo.Constraint(expr=m.output >= float(base) + load)
        m.cost = pyo.Objective(expr=m.x[0] + m.output)
        return m

    peak = base + sizes.clip(0).sum()
    return Known(model, _named(laws), [peak], peak + base + sizes @ [law.mean() for law in laws])


def tracking(random, count):
    """Least squares on a sum of log-normals: the mean, at the cost of the variance."""
    laws = [
        stats.lognorm(random.uniform(0.2, 1.5), scale=random.uniform(5, 20)) for _ in range(count)
    ]

    def model(_, scenario):
        m = pyo.ConcreteModel()
        m.x, m.miss = pyo.Var([0]), pyo.Var()
        m.balance = pyo.Constraint(expr=m.x[0] + m.miss == sum(scenario.values()))
        m.cost = pyo.Objective(expr=m.miss**2)
        return m

    means, variances = np.sum([law.stats() for law in laws], axis=0)
    return Known(model, _named(laws), [means], variances)


FAMILIES = (
    products,
    heavy_tails,
    gamma_sum,
    correlated,
    rare_corner,
    outages,
    must_serve,
    tracking,
)


def generate(seed, rtol):
    """Return a family's name, a study, the true values by name, and the right verdict.

    Half of the claims are wrong in one item, by 1.5 to 15 times `rtol`.
    """
    random, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    known = family(random, int(random.integers(2, 7)))
    truth = {f"x[{place}]": float(value) for place, value in enumerate(known.decisions)}
    truth |= {"objective": float(known.objective)} if random.random() < 0.6 else {}
    claimed, is_wrong = dict(truth), random.random() < 0.5
    if is_wrong:
        slip = 1 + 1.5 * rtol * 10 ** random.random()
        claimed[str(random.choice(list(truth)))] *= slip ** random.choice([-1.0, 1.0])
    claim = {"objective": claimed.pop("objective", None), "first_stage": claimed}
    study = stochcheck.Study(
        first_stage=["x"],
        cases={"base": {}},
        uncertainty=lambda _: known.uncertainty,
        model=known.model,
        claim=lambda _: claim,
    )
    return family.__name__, study, truth, "disagree" if is_wrong else "agree"

"""Random two-stage linear programs whose claims come from HiGHS.

Small whole coefficients make kinks, ties and duals that are not unique the rule.
"""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog

from stochcheck import Study


class Linear:
    """min c·x + E q·y, with T x + W y (≤ or =) h and Σ x ≤ 8, stated in random units."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.first, own, rows, count = random.integers(1, [4, 4, 4, 30])
        self.equal = random.random(rows) < 0.3
        slack = np.eye(rows)  # dear ways out of every row make the recourse complete
        self.matrix = np.hstack([random.integers(-2, 3, (rows, self.first + own)), slack, -slack])
        self.costs = np.append(random.integers(-3, 4, self.first + own), [9] * 2 * rows)
        self.upper = np.append(random.integers(1, 9, self.first + own), [np.inf] * 2 * rows)
        self.limits = random.integers(-3, 6, (count, rows)).astype(float)
        self.units = 10.0 ** random.integers(-4, 5, len(self.costs))
        self.row_units = 10.0 ** random.integers(-4, 5, rows)
        self.money = random.choice([-1, 1]) * 10.0 ** random.integers(-6, 7)

    def model(self, p, scenario):
        m = pyo.ConcreteModel()
        m.v = pyo.Var(
            range(len(self.costs)), bounds=lambda _, j: (0, self.upper[j] * self.units[j])
        )
        plain = [m.v[j] / self.units[j] for j in m.v]
        m.total = pyo.Constraint(expr=sum(plain[: self.first]) <= 8)

        @m.Constraint(range(len(self.equal)))
        def row(m, i):
            body = sum(
                self.row_units[i] * a * v for a, v in zip(self.matrix[i], plain, strict=True)
            )
            limit = self.row_units[i] * scenario[f"h{i}"]
            return body == limit if self.equal[i] else body <= limit

        goal = sum(self.money * cost * v for cost, v in zip(self.costs, plain, strict=True))
        m.goal = pyo.Objective(expr=goal, sense=pyo.minimize if self.money > 0 else pyo.maximize)
        return m

    def solve(self, limits, fixed=None):
        """Return HiGHS's solution in plain units, with the first stage perhaps `fixed`."""
        first, count = self.first, len(limits)

        def spread(line, weight=1):
            return np.append(line[:first], weight * np.tile(line[first:], count))

        rows = np.hstack(
            [
                np.tile(self.matrix[:, :first], (count, 1)),
                np.kron(np.eye(count), self.matrix[:, first:]),
            ]
        )
        equal, bounds = np.tile(self.equal, count), [(0, upper) for upper in spread(self.upper)]
        if fixed is not None:
            bounds[:first] = zip(fixed, fixed, strict=True)
        total = np.arange(rows.shape[1]) < first
        return linprog(
            spread(self.costs, 1 / count),
            np.vstack([rows[~equal], total]),
            np.append(limits.ravel()[~equal], 8),
            rows[equal],
            limits.ravel()[equal],
            bounds,
        )

    def claim(self, x, objective=None):
        first_stage = {f"v[{j}]": value * self.units[j] for j, value in enumerate(x)}
        return {"first_stage": first_stage, "objective": objective}

    def recourse(self, p, first_stage, scenario):
        x = np.array(list(first_stage.values())) / self.units[: self.first]
        best = self.solve(np.array([list(scenario.values())]), x)
        duals = np.empty(len(self.equal))
        duals[self.equal], duals[~self.equal] = best.eqlin.marginals, best.ineqlin.marginals[:-1]
        return {
            "v": dict(list(enumerate(best.x * self.units))[self.first :]),
            **{f"dual[row[{i}]]": y for i, y in enumerate(self.money * duals / self.row_units)},
        }

    def right(self):
        best = self.solve(self.limits)
        return Study(
            first_stage=[f"v[{j}]" for j in range(self.first)],
            cases={"base": {}},
            uncertainty=lambda p: [
                (1 / len(self.limits), {f"h{i}": h for i, h in enumerate(line)})
                for line in self.limits
            ],
            model=self.model,
            claim=lambda p: self.claim(best.x[: self.first], self.money * best.fun),
            recourse=self.recourse,
        )

    def moved(self):
        """Return the study with one decision moved, and the verdict that HiGHS says it deserves."""
        best = self.solve(self.limits)
        x = best.x[: self.first].copy()
        x[0] += 0.25 if x[0] < 0.5 else -0.25
        there = self.solve(self.limits, x)
        tie = there.success and x[0] <= self.upper[0] and there.fun < best.fun + 1e-9
        study = replace(self.right(), claim=lambda p: self.claim(x), recourse=None)
        return study, "agree" if tie else "disagree"

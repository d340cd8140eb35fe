"""A catalogue of planted mistakes in the three bundled studies, and the correct claims."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stochcheck import Study, load
from stochcheck.analytic.algorithm import Algorithm1
from stochcheck.analytic.demand import ExponentialDemand
from stochcheck.studies.procurement.setting import Piecewise, Setting, Source, Users, paper_users
from stochcheck.studies.procurement.study import study_of
from support import printed

CAPACITY = "capacity[renewable]"
BETA = 0.1762
NEWSVENDOR, FARMER = load("newsvendor"), load("farmer")


@dataclass(frozen=True)
class Entry:
    name: str
    kind: str
    study: Study
    case: str
    #: Words that the evidence against it must hold.
    evidence: str = ""

    def __str__(self):
        return f"{self.study.target}/{self.case}: {self.name}"


def decision(study, case, kind, name, wrong, evidence="beats"):
    """Replace the first stage by `wrong(p, right first stage)`, and claim no objective."""

    def claim(p):
        right = study.claim(p)["first_stage"]
        return {"first_stage": {**right, **wrong(p, right)}}

    return Entry(name, kind, replace(study, claim=claim), case, evidence)


def worth(study, case, name, wrong):
    """Keep the right decision, and replace its objective by `wrong(p, right claim)`."""

    def claim(p):
        right = study.claim(p)
        return {**right, "objective": wrong(p, right)}

    return Entry(name, "wrong value", replace(study, claim=claim), case, "claimed objective")


def rule(study, case, name, wrong, evidence):
    """Keep the right claim, and change its recourse by `wrong(p, first stage, scenario, right)`."""

    def recourse(p, first_stage, scenario):
        right = study.recourse(p, first_stage, scenario)
        return {**right, **wrong(p, first_stage, scenario, right)}

    recourse.vectorised = getattr(study.recourse, "vectorised", False)
    return Entry(name, "wrong recourse", replace(study, recourse=recourse), case, evidence)


def procurement(step):
    """The bundled study, with only every `step`th of the paper's users."""
    users = Users(xi=paper_users().xi[::step], phi=paper_users().phi[::step])
    sources = (Source("renewable", 0.07, Piecewise()),)
    study = study_of(Setting(sources=sources, users=users, spot_price=BETA))
    return replace(study, cases=load("procurement").cases, target="procurement"), users


def _procurement(study, users):
    paper = Algorithm1(ExponentialDemand(users.xi, users.phi), BETA)
    constants = printed.constants(paper)
    mu1, mu2, epsilon = constants.mu1, constants.mu2, constants.epsilon

    def capacity(case, kind, name, formula):
        def wrong(p, right):
            return {CAPACITY: formula(p["alpha"], right[CAPACITY])}

        return decision(study, case, kind, name, wrong)

    def equation_34(alpha, top=BETA * mu1**2 + 2 * epsilon):
        return math.sqrt(top / alpha)

    def mean_value(alpha, _):
        return 2 * float(paper.demand.total(alpha))

    def prices_without_lambda(p, x, scenario, right):
        return {f"price[{i}]": 1 / phi for i, phi in enumerate(users.phi, 1)}

    def purchase_up_to_mu2(p, x, scenario, right):
        return {"purchase": np.maximum(mu2 - scenario["theta"] * x[CAPACITY], 0)}

    def lambda_always_beta(p, x, scenario, right):
        return {"dual[balance]": BETA}

    def one_price_high(p, x, scenario, right):
        return {"price[3]": 1.01 * right["price[3]"]}

    def full_cost(p, right):
        return right["objective"] - p["alpha"] * right["first_stage"][CAPACITY] / 2

    bought = BETA * mu1**2
    return [
        capacity("low", "dropped term", "ε dropped", lambda a, r: equation_34(a, bought)),
        capacity("low", "factor of two", "α for α/2", lambda a, r: equation_34(2 * a)),
        capacity("low", "factor of two", "ε for 2ε", lambda a, r: equation_34(a, bought + epsilon)),
        capacity("low", "sign", "−2ε", lambda a, r: equation_34(a, bought - 2 * epsilon)),
        capacity("medium", "threshold", "(34) in the medium regime", lambda a, r: equation_34(a)),
        capacity("medium", "threshold", "nothing built above β/2", lambda a, r: 0.0),
        capacity("high", "threshold", "μ1 built above β", lambda a, r: mu1),
        capacity("low", "mean value", "the plan for θ = ½", mean_value),
        capacity("low", "0.5% off", "capacity 0.5% high", lambda a, r: 1.005 * r),
        capacity("medium", "0.5% off", "capacity 0.5% low", lambda a, r: 0.995 * r),
        worth(study, "low", "capacity paid at α r", full_cost),
        worth(study, "high", "π2 for π1", lambda p, right: constants.pi2),
        rule(study, "low", "prices without λ", prices_without_lambda, "price["),
        rule(study, "medium", "purchase up to μ2", purchase_up_to_mu2, "purchase ="),
        rule(study, "low", "λ always β", lambda_always_beta, "dual[balance]"),
        rule(study, "high", "one price 1% high", one_price_high, "price[3]"),
    ]


def _newsvendor():
    def ratio(case, kind, name, formula):
        def wrong(p, right):
            level = formula(p["cost"], p["price"], p["leftover_cost"])
            return {"order": p["low"] + (p["high"] - p["low"]) * level}

        return decision(NEWSVENDOR, case, kind, name, wrong)

    def order(case, kind, name, formula, evidence="beats"):
        def wrong(p, right):
            return {"order": formula(p, right["order"])}

        return decision(NEWSVENDOR, case, kind, name, wrong, evidence)

    def all_sold(p, right):
        return (p["price"] - p["cost"]) * right["first_stage"]["order"]

    def sells_demand(p, x, scenario, right):
        return {"sold": scenario["demand"]}

    def holds_back(p, x, scenario, right):
        return {"sold": 0.9 * right["sold"], "leftover": right["leftover"] + 0.1 * right["sold"]}

    return [
        ratio("textbook", "dropped term", "no cost of leftovers", lambda c, p, h: (p - c) / p),
        ratio("textbook", "sign", "leftovers earn", lambda c, p, h: (p - c) / (p - h)),
        ratio("textbook", "factor of two", "2h for h", lambda c, p, h: (p - c) / (p + 2 * h)),
        ratio("salvage", "sign", "the ratio's complement", lambda c, p, h: (c + h) / (p + h)),
        ratio("textbook", "mean value", "the mean demand", lambda c, p, h: 0.5),
        order("textbook", "dropped term", "the lower end dropped", lambda p, q: q - p["low"]),
        order("closed", "threshold", "open at any cost", lambda p, q: p["low"]),
        order("closed", "sign", "a negative order", lambda p, q: -1.8, "infeasible"),
        order("textbook", "0.5% off", "order 0.5% high", lambda p, q: 1.005 * q),
        worth(NEWSVENDOR, "textbook", "everything is sold", all_sold),
        worth(NEWSVENDOR, "salvage", "0.5% high", lambda p, right: 1.005 * right["objective"]),
        rule(NEWSVENDOR, "textbook", "sells more than it has", sells_demand, "infeasible"),
        rule(NEWSVENDOR, "textbook", "holds a tenth back", holds_back, "worse"),
    ]


def _farmer():
    def acres(case, kind, name, formula, evidence="beats"):
        names = [f"acres[{crop}]" for crop in ("wheat", "corn", "beets")]

        def wrong(p, right):
            return dict(zip(names, formula(*map(right.get, names)), strict=True))

        return decision(FARMER, case, kind, name, wrong, evidence)

    def no_planting_cost(p, right):
        return right["objective"] + p["wheat_cost"] * right["first_stage"]["acres[wheat]"]

    def no_quota(p, x, scenario, right):
        return {"sold[beets]": scenario["beets"] * x["acres[beets]"], "excess[beets]": 0.0}

    def buys_all_feed(p, x, scenario, right):
        harvest = scenario["corn"] * x["acres[corn]"]
        return {"bought[corn]": p["corn_feed"], "sold[corn]": harvest}

    def corn_high(wheat, corn, beets):
        return wheat - 0.005 * corn, 1.005 * corn, beets

    return [
        acres("textbook", "mean value", "the plan for mean yields", lambda *_: (120, 80, 300)),
        acres("uniform", "mean value", "the plan for mean yields", lambda *_: (120, 80, 300)),
        acres("textbook", "threshold", "feed for the worst year", lambda *_: (150, 100, 250)),
        acres("textbook", "factor of two", "half the beets", lambda w, c, b: (w + b / 2, c, b / 2)),
        acres(
            "textbook", "dropped term", "corn uses no land", lambda w, c, b: (w + c, c, b), "land"
        ),
        acres("textbook", "0.5% off", "corn 0.5% high", corn_high),
        acres("uniform", "0.5% off", "corn 0.5% high", corn_high),
        worth(FARMER, "textbook", "EV for RP", lambda p, right: 118_600),
        worth(FARMER, "uniform", "wheat planted free", no_planting_cost),
        rule(FARMER, "uniform", "no quota", no_quota, "infeasible"),
        rule(FARMER, "textbook", "buys all its feed", buys_all_feed, "worse"),
    ]


def catalogue(step=1):
    """Return the mistakes and the correct claims."""
    study, users = procurement(step)
    correct = [
        Entry("correct", "correct", each, case)
        for each in (study, NEWSVENDOR, FARMER)
        for case in each.cases
    ]
    return [*_procurement(study, users), *_newsvendor(), *_farmer()], correct

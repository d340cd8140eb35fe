"""Seeded random instances of the paper's problem, in all units and every regime."""

import numpy as np

from stochcheck.analytic.algorithm import Algorithm1
from stochcheck.analytic.demand import ExponentialDemand
from stochcheck.studies.procurement.setting import Piecewise, Setting, Source, Users
from stochcheck.studies.procurement.study import study_of

REGIMES = ("low", "medium", "high")


def random_study(seed):
    """1 to 200 users, ξ from 1e-3 to 1e6 and a money unit from 1e-4 to 1e4.

    The seeds take the regimes and the formulations in turn. Half of them mix the whole range
    of ξ in one instance, and the others keep it within a decade.
    """
    random = np.random.default_rng(seed)
    count = round(200 ** random.random())
    decades = random.uniform(-3, 6, count)
    if seed // 6 % 2:
        decades = random.uniform(-3, 5) + random.random(count)
    unit = 10 ** random.uniform(-4, 4)
    xi, phi = 10**decades, 10 ** random.uniform(-0.5, 1, count) / unit
    spot_price = float(unit * 10 ** random.uniform(-2, 0.3))
    border = Algorithm1(ExponentialDemand(xi, phi), spot_price).border
    low, high = [(border / 50, border), (border, spot_price), (spot_price, 3 * spot_price)][
        seed % 3
    ]
    setting = Setting(
        sources=(Source("renewable", float(random.uniform(low, high)), Piecewise()),),
        users=Users(xi=xi, phi=phi),
        spot_price=spot_price,
        formulation=("price", "demand")[seed // 3 % 2],
    )
    return study_of(setting)

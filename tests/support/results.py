"""Results built by hand, one of each kind, for the tests of the reports."""

import math
from dataclasses import replace

from stochcheck.compare.result import Result
from stochcheck.compare.results import (
    Border,
    Case,
    Claimed,
    Gap,
    Slope,
    Solved,
    Table,
    Verdict,
    worst,
)
from stochcheck.compare.settings import Settings
from stochcheck.core.status import Status

HOSTILE = [
    "<script>document.title='run'</script>",
    "=1+1",
    "[bold red]x[/bold red] :smile:",
    "\x1b[2J\x07",
    r"$\frac{1}{ 50% a_b & |c| #",
    "_風力 θ",
]


def case(cost=10.0, price=25.0, error=2e-6, decision="order", regime=None, **changes):
    order = max(25 + 150 * (1 - cost / price), 0) if cost < price else 0.0
    profit = (price - cost) * (25 + order) / 2 if order else 0.0
    gap, wrong = 175 * error, error > 1e-3
    found = Case(
        name=f"cost={cost:g}, price={price:g}",
        parameters={"cost": cost, "price": price},
        scenarios=1600,
        sampler="midpoint",
        regime=regime or ("open" if order else "closed"),
        verdict=Verdict.DISAGREE if wrong else Verdict.AGREE,
        reason="The solver's order beats the claim." if wrong else "Every gap is within 0.001.",
        claim=Claimed(first_stage={decision: order}, objective=profit),
        solver=Solved(
            status=Status.OPTIMAL,
            first_stage={decision: order + gap},
            objective=profit + 1e-4,
            optimum="global",
            path="compiled",
        ),
        gaps=(
            Gap(quantity=decision, scale=175.0, total=gap, sampling=gap - 1e-9, solver=1e-9),
            Gap(quantity="objective", kind="objective", scale=1500.0, total=1e-4),
            Gap(quantity="sold", kind="recourse", operating_case="short", scale=175.0, total=-3e-8),
            Gap(quantity="sold", kind="recourse", operating_case="spare", scale=175.0, total=0.0),
        ),
        regret=0.84 if wrong else 0.0,
        slopes=(Slope(quantity=decision, below=0.31, above=None),),
        reproduce=f"stochcheck check mine.py --set cost={cost:g} --set price={price:g}",
    )
    return replace(found, **changes)


def unsolved(cost=12.0):
    solver = Solved(status=Status.INFEASIBLE, message="The constraint 'stock' cannot hold.")
    return case(cost, solver=solver, gaps=(), verdict=Verdict.INCONCLUSIVE, reason="Not solved.")


def result(command, cases, **changes):
    judged = command in ("check", "sweep", "hunt")
    found = Result(
        command=command,
        target="mine.py",
        settings=Settings(seed=7),
        cases=tuple(cases),
        verdict=worst(item.verdict for item in cases) if judged else None,
        reason=f"There were {len(cases)} cases." if judged else None,
        inputs={"mine.py": "ab12" * 16},
        reproduce=f"stochcheck {command} mine.py --seed 7",
        versions={"stochcheck": "0.1.0", "pyomo": "6.9.0"},
    )
    return replace(found, **changes)


def prices(count=14, names=None):
    names = names or range(1, count + 1)
    rows = [[name, 30 + 25 * math.sin(place)] for place, name in enumerate(names)]
    columns = ("bus", "price (money/MWh)")
    return Table(name="prices", title="Nodal prices", columns=columns, rows=rows, chart=columns[1])


def check():
    first = case(tables=(prices(),), notes=("Read 24 rows.",))
    return result("check", [first, case(20.0, error=0.05), case(30.0), unsolved()])


def solve():
    solved = case()
    kept = {name: getattr(solved, name) for name in ("name", "parameters", "scenarios", "solver")}
    return result("solve", [Case(**kept)])


def plan():
    planned = case()
    kept = {name: getattr(planned, name) for name in ("name", "parameters", "regime", "claim")}
    return result("plan", [Case(**kept, frame={"demand": 80.0, "sold": 80.0, "regime": "spare"})])


def sweep(count=15):
    costs = [1 + 39 * k / (count - 1) for k in range(count)]
    cases = [case(cost, error=0.02 if 21 < cost < 25 else 1e-7 * cost) for cost in costs]
    border = Border(parameter="cost", at=25.0, below="open", above="closed", confirmed=(20.5, None))
    return result("sweep", cases, varied=("cost",), borders=(border,))


def plane():
    costs, prices = range(5, 40, 5), range(12, 37, 6)
    cases = [case(c, p, error=0.02 if c + p == 33 else 1e-6) for c in costs for p in prices]
    borders = [
        Border(parameter="cost", at=p, below="open", above="closed", where={"price": p})
        for p in prices
    ]
    return result("sweep", cases, varied=("cost", "price"), borders=tuple(borders))


def hunt():
    cases = [case(1 + 7.7 * k % 39, error=0.02 if k == 3 else 1e-6) for k in range(30)]
    return result("hunt", cases, varied=("cost",), tried=30, counterexample=case(24.0, error=0.02))


def value():
    numbers = {"rp": 977.68, "ev": 1500.0, "eev": None, "ws": 1500.0, "vss": None, "evpi": 522.32}
    rows = [[n, 3 / n**2, 40 / n**0.5] for n in (10, 100, 1000)]
    columns = ("scenarios", "midpoint", "mc")
    errors = Table(name="errors", title="Error by sampler", columns=columns, rows=rows)
    return result("value", [replace(solve().cases[0], value=numbers, tables=(errors,))])


def hostile():
    cases = [
        case(10.0 + k, decision=text, regime=text, name=text, reason=text, notes=(text,))
        for k, text in enumerate(HOSTILE)
    ]
    cases[0] = replace(cases[0], tables=(replace(prices(names=HOSTILE), title=HOSTILE[0]),))
    return result("check", cases, target=HOSTILE[0], inputs={HOSTILE[0]: "0" * 64})


KINDS = {make.__name__: make for make in (check, solve, plan, sweep, plane, hunt, value, hostile)}

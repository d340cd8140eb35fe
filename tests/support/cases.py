"""Small MATPOWER and case files, and shortcuts for running them."""

from dataclasses import replace
from pathlib import Path

from stochcheck.compare import commands
from stochcheck.compare.settings import Settings
from stochcheck.studies.procurement.study import from_case_file

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
PAPER = '[users]\npreset = "paper"\n[spot]\nprice = 0.1762\n'
SMALL = "[users]\nxi = [10, 20, 15]\nphi = [1, 2.5, 4]\n[spot]\nprice = 0.1762\n"


def bus(number, load=0, kind=1, shunt=0):
    return [number, kind, load, 0, shunt, 0, 1, 1, 0, 220, 1, 1.1, 0.9]


def line(start, end, x=0.1, r=0, limit=0, tap=0, shift=0, status=1, angles=(-360, 360)):
    return [start, end, r, x, 0, limit, 0, 0, tap, shift, status, *angles]


def plant(at, cost=10, most=1000, least=0, status=1):
    """Return the rows of gen and gencost. `cost` is a price, or a whole row of gencost."""
    row = cost if isinstance(cost, list) else [2, 0, 0, 2, cost, 0]
    return [at, 0, 0, 0, 0, 1, 100, status, most, least], row


def matpower(buses, lines=(), plants=()):
    """Return the text of a case."""
    matrices = {
        "bus": buses,
        "gen": [row for row, _ in plants],
        "branch": lines,
        "gencost": [row for _, row in plants],
    }
    text = "function mpc = small\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, rows in matrices.items():
        body = "".join("\t" + "\t".join(map(str, row)) + ";\n" for row in rows)
        text += f"mpc.{name} = [\n{body}];\n"
    return text


def triangle(direct=None, side=None, plants=None, buses=None):
    """90 MW goes from bus 1 to bus 3, directly by line 1 or round by lines 2 and 3."""
    return matpower(
        buses or [bus(1, kind=3), bus(2), bus(3, 90)],
        [direct or line(1, 3), line(1, 2), side or line(2, 3)],
        plants or [plant(1)],
    )


def source(name="wind", cost=0.07, theta='"uniform"', at=None):
    place = f"bus = {at}\n" if at else ""
    return f"[[source]]\nname = '''{name}'''\ncost = {cost}\ntheta = {theta}\n{place}"


def case_study(folder, text="", network=None, network_keys=""):
    """Write a case file, with the text of a MATPOWER file as its network, and load it."""
    if network is not None:
        (folder / "net.m").write_text(network)
        text += f'[network]\nfile = "net.m"\n{network_keys}\n'
    (folder / "case.toml").write_text(text, encoding="utf-8")
    return from_case_file(folder / "case.toml")


def checked(study, changes=None, **settings):
    return commands.check(study, Settings(**settings), changes=changes).cases[0]


def planned(study, changes=None, scenario=None):
    return commands.plan(study, Settings(), changes=changes, scenario=scenario).cases[0]


def column(case, table, name):
    """Return one column of a case's table, keyed by the first."""
    (found,) = (each for each in case.tables if each.name == table)
    return {row[0]: row[found.columns.index(name)] for row in found.rows}


def missed(study, solution):
    conditions = study.conditions(next(iter(study.cases.values())), solution)
    return {each.name for each in conditions if abs(each.miss) > 1e-3 * each.scale}


def spoilt(solution, matrix, prefix, factor):
    names = solution.variable_names if matrix == "value_matrix" else solution.constraint_names
    factors = [factor if name.startswith(prefix) else 1 for name in names]
    field = {"value_matrix": "x", "dual_matrix": "duals"}[matrix]
    point = replace(solution.point, **{field: getattr(solution.point, field) * factors})
    return replace(solution, point=point)

"""Write the paper's figures and numbers to a folder."""

from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from ...compare.report.files import require_writable, write_atomically
from ...compare.report.tables import to_csv, to_markdown
from ...compare.results import Table
from ...compare.run.cases import Progress
from ...compare.settings import require_whole
from ...core.errors import InputError, suggestion
from ...core.threads import one_thread
from ..fit import Fit
from ..procurement.setting import paper_users
from . import experiments, numbers, observed, sources
from .charts import Chart
from .sides import Sides

FORMATS = ("png", "svg", "pdf")
_MOST_SCENARIOS = 10_000
_EXPERIMENTS = {
    "figure 3": experiments.profit_by_capacity,
    "figure 4": experiments.optimum_by_cost,
    "figure 5": experiments.operation_by_theta,
    "figure 6": experiments.prices_by_user,
}


@dataclass(frozen=True)
class Written:
    """The numbers other than inputs, what a reader should know about them, and the files."""

    results: Table
    notes: tuple[str, ...]
    files: tuple[Path, ...]


def write_paper(
    out: Path,
    *,
    wind: Path | None = None,
    sales: Path | None = None,
    prices: Path | None = None,
    scenarios: int = 200,
    seed: int = 0,
    kind: str = "png",
    progress: Progress = None,
) -> Written:
    """Write figures 3 to 6, and whichever panels of 2 and 7 the named files allow."""
    if kind not in FORMATS:
        raise InputError(f"there is no format '{kind}'. {suggestion(kind, FORMATS)}")
    require_whole("scenarios", scenarios, 10, _MOST_SCENARIOS)
    require_whole("seed", seed, 0)
    factors = sources.read_wind(wind) if wind else None
    demand = sources.read_sales(sales) if sales else None
    spot = sources.read_prices(prices) if prices else None
    _make_folder(out)
    at = cache(partial(Sides, paper_users(), scenarios=scenarios))
    charts: list[Chart] = [] if factors is None else [observed.wind_histogram(factors)]
    charts += observed.demand_charts(demand) if demand else []
    charts += [] if spot is None else [observed.price_chart(spot)]
    real = None
    with one_thread():
        for done, (label, experiment) in enumerate(_EXPERIMENTS.items()):
            if progress:
                progress(done, len(_EXPERIMENTS), label)
            charts += experiment(at)
        if demand and spot is not None:
            real = Sides(demand.users, observed.COST, float(spot.mean()), scenarios)
            charts += observed.daily_profits(real, spot, factors, seed)
        rows = [*numbers.experiment_rows(at), *numbers.sales_rows(demand)]
        rows += [*numbers.price_rows(spot), *numbers.plan_rows(real)]
    title = "The numbers of section IV"
    table = Table(name="numbers", title=title, columns=numbers.Row._fields, rows=rows)
    notes = [f"IPOPT solved the price form on {scenarios:,} midpoint scenarios.", *_recipe(demand)]
    if factors is not None:
        notes.append(f"The wind has a mean of {factors.mean():.3f}, against the uniform's 0.5.")
    notes += [f"Figure {chart.number}: {chart.caption}" for chart in charts if chart.caption]
    contents = _contents(replace(table, rows=[*rows, *numbers.input_rows()]), notes, charts, kind)
    contents |= {"states.csv": Fit(demand.states, ()).users_csv()} if demand else {}
    for name in contents:
        require_writable(out / name, filter(None, (wind, sales, prices)))
    for name, content in contents.items():
        write_atomically(out / name, content)
    return Written(table, tuple(notes), tuple(out / name for name in contents))


def _make_folder(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if out.is_file() else error.strerror
        raise InputError(f"{out} cannot be made a folder: {cause}.") from None
    require_writable(out / "numbers.csv")


def _recipe(sales: sources.Sales | None) -> list[str]:
    if sales is None:
        return []
    return [
        "The paper does not say how it chose and fitted its states. Here each state's residential "
        "rows (parts A and D, without Behind the Meter and utility 99999) are fitted by least "
        f"squares in levels. Of the {sales.candidates} states with a falling curve, the "
        f"{len(sales.states)} with the most rows are kept. Nothing was tuned to reach r = 319."
    ]


def _contents(
    table: Table, notes: list[str], charts: list[Chart], kind: str
) -> dict[str, str | bytes]:
    contents: dict[str, str | bytes] = {
        "numbers.csv": to_csv(table.columns, table.rows),
        "numbers.md": "\n".join([to_markdown(table), *(f"{note}\n" for note in notes)]),
    }
    for chart in sorted(charts, key=lambda chart: chart.number):
        contents[f"figure{chart.number}.{kind}"] = chart.picture(kind)
        contents[f"figure{chart.number}.csv"] = chart.csv()
    return contents

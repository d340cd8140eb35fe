"""What the closed form says beyond the claim: each source's worth, and the paper's recipes."""

import numpy as np

from ...analytic.procurement import break_even_costs, capture_prices
from ...analytic.recipes import recipes
from ...compare.results import Cell, Table
from .claim import ClosedForm
from .setting import Piecewise, Setting

_RECIPES = {
    "averages": "plan on averages",
    "uniform": "θ taken as uniform",
    "heuristic": "section IV heuristic",
}


def closed_form_report(form: ClosedForm) -> list[Table | str]:
    """Return the sources, any ties, and the recipes unless the setting is the paper's own."""
    recipe_table = [] if _is_the_papers(form.setting) else [_recipe_table(form)]
    return [_source_table(form), *recipe_table, *_ties(form)]


def _is_the_papers(setting: Setting) -> bool:
    plain = len(setting.sources) == 1 and not setting.series() and setting.grid is None
    return plain and setting.sources[0].theta == Piecewise()


def _source_table(form: ClosedForm) -> Table:
    figures = np.column_stack(
        [form.best.capacities, capture_prices(form.market), break_even_costs(form.market)]
    )
    return Table(
        name="sources",
        title="Sources at the exact optimum",
        columns=(
            "source",
            "cost",
            "mean θ",
            "built",
            "capacity",
            "capture price",
            "break-even cost",
        ),
        rows=[
            (source.name, source.cost, source.mean_theta, row[0] > 0, *row)
            for source, row in zip(form.setting.sources, figures.tolist(), strict=True)
        ],
    )


def _recipe_table(form: ClosedForm) -> Table:
    best = form.best
    rows: list[tuple[Cell, ...]] = [("exact optimum", *best.capacities.tolist(), best.profit, 0.0)]
    for key, recipe in recipes(form.market, best).items():
        rows.append((_RECIPES[key], *recipe.capacities.tolist(), recipe.profit, recipe.loss))
    capacities = (f"capacity[{source.name}]" for source in form.setting.sources)
    return Table(
        name="recipes",
        title="What the paper's recipes would build, and lose, on the same data",
        columns=("plan", *capacities, "profit", "loss"),
        rows=rows,
    )


def _ties(form: ClosedForm) -> list[str]:
    notes = []
    for group in form.best.ties:
        *others, last = (f"'{form.setting.sources[place].name}'" for place in group)
        notes.append(
            f"Sources {', '.join(others)} and {last} tie: other splits between them are as good."
            if others
            else f"Source {last} ties: it earns exactly its cost over a range of capacities."
        )
    return notes

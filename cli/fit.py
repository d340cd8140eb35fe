"""`stochcheck fit`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .exits import Exit
from .options import JsonFile, grouped

if TYPE_CHECKING:
    from ..compare.results import Table
    from ..studies.fit import Fit


@dataclass(frozen=True)
class Data:
    """The keywords of `studies.fit.fit`."""

    price: Annotated[str, Option(metavar="COL", help="The column of prices.")]
    quantity: Annotated[str, Option(metavar="COL", help="The column of quantities.")]
    group: Annotated[
        str | None, Option(metavar="COL", help="Fit one curve for each value in this column.")
    ] = None
    price_per: Annotated[
        str | None, Option(metavar="COL", help="Divide prices by this column.")
    ] = None
    quantity_per: Annotated[
        str | None, Option(metavar="COL", help="Divide quantities by this column.")
    ] = None
    price_scale: Annotated[float, Option(metavar="X", help="Multiply prices by X.")] = 1.0
    quantity_scale: Annotated[float, Option(metavar="X", help="Multiply quantities by X.")] = 1.0
    where: Annotated[
        list[str] | None,
        Option(metavar="COL=VALUE", help="Only these rows. Repeat a column for alternatives."),
    ] = None
    exclude: Annotated[
        list[str] | None, Option(metavar="COL=VALUE", help="Leave these rows out. Repeatable.")
    ] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None
    missing: Annotated[
        list[str] | None, Option(metavar="MARK", help="This marks a missing value. Repeatable.")
    ] = None
    decimal: Annotated[
        str | None, Option(metavar="MARK", help="The decimal mark, if the file leaves it in doubt.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The code page of a text file, such as cp1250.")
    ] = None


@grouped
def fit(
    file: Annotated[Path, Argument(metavar="FILE", help="A table: CSV, TSV or a workbook.")],
    data: Data,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write a users file that a case can name.")
    ] = None,
    json: JsonFile = None,
) -> int:
    """Fit demand curves, xi * exp(-phi * price), to prices and quantities.

    Exits 3 if no group has a falling curve.

    \b
    Examples:
      stochcheck fit sales.csv --price tariff --quantity use
      stochcheck fit sales.csv --price tariff --quantity use --group region --out users.csv
    """
    from ..compare.report.files import write_atomically
    from ..studies.fit import fit as fit_file
    from .output import STANDARD_OUTPUT, check_paths, json_path, show, write_json

    check_paths([out, json_path(json)], [file])
    result = fit_file(file, **vars(data))
    fitted = any(group.curve for group in result.groups)
    parts = [*_tables(result), *result.notes]
    if out is not None:
        if fitted:
            write_atomically(out, result.users_csv())
        parts.append(f"Wrote {out}." if fitted else f"No curve, so {out} was not written.")
    if json != STANDARD_OUTPUT:
        show(parts)
    if json is not None:
        write_json(result.to_dict(), json)
    return Exit.DONE if fitted else Exit.UNDECIDED


def _tables(result: "Fit") -> list["Table | str"]:
    from ..compare.results import Table

    curves = [list(row.values())[:-1] for row in result.rows() if not row["reason"]]
    others = [(one.name, one.points, one.reason) for one in result.groups if one.reason]
    columns = ("group", "points", "xi", "phi", "std. error of xi", "std. error of phi", "R squared")
    tables = (
        Table(name="curves", title="Demand = xi * exp(-phi * price)", columns=columns, rows=curves),
        Table(name="others", title="No curve", columns=("group", "points", "reason"), rows=others),
    )
    return [table for table in tables if table.rows]

"""`stochcheck paper`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .exits import Exit
from .streams import complain


def paper(
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to; made if need be.")],
    wind: Annotated[
        Path | None,
        Option(metavar="FILE", help="Capacity factors, a column per wind farm: figures 2a, 7c."),
    ] = None,
    sales: Annotated[
        Path | None,
        Option(metavar="FILE", help="The EIA's Sales_Ult_Cust_2016.xlsx: figures 2b, 7a, 7c."),
    ] = None,
    prices: Annotated[
        Path | None,
        Option(metavar="FILE", help="The EIA's ice_electric-2017final.xlsx: figures 7b, 7c."),
    ] = None,
    scenarios: Annotated[int, Option(metavar="N", help="Midpoint scenarios for IPOPT.")] = 200,
    seed: Annotated[int, Option(metavar="S", help="Seeds the daily demand of figure 7c.")] = 0,
    kind: Annotated[str, Option("--format", metavar="NAME", help="png, svg or pdf.")] = "png",
) -> int:
    """Redraw the paper's figures, and recompute its numbers.

    The paper is Cao, Zhang and Poor, doi:10.1109/JSTSP.2018.2846043. Figures 3 to 6 need no data.

    \b
    Examples:
      stochcheck paper --out figures
      stochcheck paper --out figures --sales Sales_Ult_Cust_2016.xlsx --format pdf
    """
    from ..compare.evidence.unsolved import UnsolvedError
    from ..core.ranks import is_root
    from ..studies.paper.write import write_paper
    from .output import show
    from .progress import progress_line

    if not is_root():
        return Exit.DONE
    files = {"wind": wind, "sales": sales, "prices": prices}
    try:
        with progress_line() as progress:
            written = write_paper(
                out, **files, scenarios=scenarios, seed=seed, kind=kind, progress=progress
            )
    except UnsolvedError as unsolved:
        complain(str(unsolved))
        return Exit.UNDECIDED
    show([written.results, *written.notes, f"Wrote {len(written.files)} files to {out}."])
    return Exit.DONE

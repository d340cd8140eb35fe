"""`stochcheck sweep`."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..compare.settings import Settings, require_whole
from ..core.errors import InputError
from . import interrupts
from .options import Against, Output, Solving, Subject, WitnessFile, grouped, named

if TYPE_CHECKING:
    from ..compare.result import Result
    from ..compare.study import Study

_FORM = "NAME=START:STOP:COUNT, or NAME=A,B,C"


@grouped
def sweep(
    subject: Subject,
    solving: Solving,
    output: Output,
    vary: Annotated[
        list[str],
        Option(metavar="NAME=VALUES", help="START:STOP:COUNT, or a list A,B,C. Twice for a plane."),
    ],
    resume: Annotated[
        bool, Option("--resume", help="Keep the points that an interrupted sweep finished.")
    ] = False,
    against: Against = None,
    witness: WitnessFile = None,
) -> int:
    """Check along a range, and find the borders of the regimes.

    Exits 0 if every point agrees, 1 if any disagrees, and otherwise 3.

    \b
    Examples:
      stochcheck sweep --vary alpha=0.02:0.3:15 --jobs 2
      stochcheck sweep --vary alpha=0.02:0.3:8 --vary beta=0.1,0.2,0.3 --figure map.png
    """
    from ..compare.explore import sweep as job
    from .output import show_unfinished
    from .running import run

    ranges = named("--vary", vary, _FORM)
    grid = {name: _values(name, text, job.MOST_POINTS) for name, text in ranges.items()}
    so_far = job.Finished()

    def show_finished() -> None:
        if finished := so_far.result():
            show_unfinished(finished, output)

    def checked(study: "Study", settings: Settings, **given: Any) -> "Result":
        result = job.sweep(study, settings, grid, resume=resume, so_far=so_far, **given)
        interrupts.last_words(None)
        return result

    interrupts.last_words(show_finished)
    return run("sweep", checked, subject, solving, output, against=against, witness=witness)


def _values(name: str, text: str, most: int) -> list[float]:
    malformed = InputError(f"--vary is '{name}={text}'; expected {_FORM}, in finite numbers.")
    try:
        numbers = [float(word) for word in text.split(":" if ":" in text else ",")]
    except ValueError:
        raise malformed from None
    if not all(map(math.isfinite, numbers)) or (":" in text and len(numbers) != 3):
        raise malformed
    if ":" not in text:
        return numbers
    # In fractions, so that 0.02:0.3:15 holds 0.06 and not 0.06000000000000001.
    start, stop, count = (Fraction(repr(number)) for number in numbers)
    given = int(count) if count.denominator == 1 and abs(count) < 1e15 else numbers[2]
    require_whole(f"the count of --vary {name}", given, 1 if start == stop else 2, most)
    return [float(start + (stop - start) * k / (count - 1 or 1)) for k in range(int(count))]

"""`stochcheck export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .exits import Exit
from .options import values
from .streams import say


def export(
    target: Annotated[str, Argument(metavar="TARGET", help="Any study or model file.")],
    file: Annotated[Path, Argument(metavar="FILE", help="It ends in .mps, .lp, .nl or .smps.")],
    case: Annotated[
        str | None, Option("--case", metavar="NAME", help="This case, and not the first.")
    ] = None,
    changes: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change the case. Repeatable.")
    ] = None,
    scenarios: Annotated[
        int | None, Option(metavar="N", help="A sample of N. Without it, data is used whole.")
    ] = None,
    sampler: Annotated[str | None, Option(metavar="NAME", help="As for check.")] = None,
    seed: Annotated[int, Option(metavar="S", help="The same seed gives the same sample.")] = 0,
) -> int:
    """Write the extensive form, for any solver.

    \b
    Examples:
      stochcheck export farmer farmer.mps
      stochcheck export newsvendor vendor.smps --scenarios 100
    """
    from ..compare.cross.export import files_of, texts
    from ..compare.instance import Instance
    from ..compare.report.files import write_atomically
    from ..compare.report.printable import printable
    from ..compare.run.cases import choose
    from ..compare.settings import Settings
    from ..inputs.cells import counted
    from ..studies.targets import load
    from .output import check_paths

    settings = Settings(scenarios=scenarios, sampler=sampler, seed=seed)
    files, study = files_of(file), load(target)
    check_paths(files, study.files)
    choice = choose(study, settings, case, values("--set", changes))
    name, parameters = next(iter(choice.cases.items()))
    instance = Instance(choice.study, parameters, choice.settings)
    for path, text in texts(instance, file).items():
        write_atomically(path, text)
    size = f", with {counted(len(instance.sample()), 'scenario')} ({instance.sampler})"
    size *= not choice.study.is_deterministic
    for line in (*choice.study.notes, f"Wrote {', '.join(map(str, files))}: case {name}{size}."):
        say(printable(line))
    return Exit.DONE

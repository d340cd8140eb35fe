"""The `stochcheck` program.

Nothing slow is imported at the top, so that Ctrl-C and the thread limit are in place first.
"""

import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

from ..core.errors import InputError
from ..core.ranks import is_root, rank_count
from ..core.threads import ONE_THREAD
from . import interrupts, streams
from .exits import Exit

if TYPE_CHECKING:
    from typer import Typer


def main() -> NoReturn:
    """Run the command line and exit."""
    interrupts.listen()
    # The matrices are too small to gain from threads, which then fight over the cores.
    if not any(name in os.environ for name in ONE_THREAD):
        os.environ.update(ONE_THREAD)
    streams.prepare()
    code = run(sys.argv[1:])
    interrupts.finish()
    streams.finish()
    if code in (Exit.INTERNAL, Exit.INTERRUPTED) and rank_count() > 1:
        os._exit(code)  # the other ranks may be waiting for this one, and MPI would wait for them
    sys.exit(code)


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit code whatever happens."""
    try:
        return _dispatch(arguments)
    except BaseException as error:  # a study's own `sys.exit(1)` must not read as `disagree`
        interrupts.say_last_words()
        # A library may have turned the interrupt into an error of its own.
        if isinstance(error, KeyboardInterrupt) or interrupts.happened():
            interrupts.announce()
            return Exit.INTERRUPTED
        return _explain(error)


def _application() -> "Typer":
    from . import (
        check,
        cross,
        derive,
        export,
        fit,
        hunt,
        inspect,
        lessons,
        new,
        paper,
        plan,
        root,
        solve,
        sweep,
        value,
        verify,
    )

    application = root.application()
    for command in (
        check.check,
        verify.verify,
        solve.solve,
        cross.cross,
        export.export,
        plan.plan,
        sweep.sweep,
        hunt.hunt,
        derive.derive,
        value.value,
        fit.fit,
        inspect.inspect,
        paper.paper,
        new.new,
        lessons.lessons,
    ):
        application.command()(command)
    return application


def _dispatch(arguments: Sequence[str]) -> int:
    import typer

    program = typer.main.get_command(_application())
    # Not `program.main`, which exits with 1 on a closed pipe and at the end of input.
    try:
        with program.make_context("stochcheck", list(arguments) or ["--help"]) as context:
            return int(program.invoke(context) or Exit.DONE)
    except typer.Exit as done:
        return done.exit_code
    except typer.TyperException as error:
        path = getattr(getattr(error, "ctx", None), "command_path", "stochcheck")
        raise InputError(f"{error.format_message()}\nSee '{path} --help'.") from None


def _explain(error: BaseException) -> int:
    import traceback

    if isinstance(error, InputError):
        if is_root():  # every rank has the same error
            streams.complain(f"Error: {error}")
        return Exit.BAD_INPUT
    if isinstance(error, MemoryError):
        streams.complain("Out of memory. Use fewer --scenarios, or a lower --max-variables.")
        return Exit.UNDECIDED
    streams.complain(
        "".join(traceback.format_exception(error))
        + "This is a fault in stochcheck, and says nothing about the claim."
    )
    return Exit.INTERNAL

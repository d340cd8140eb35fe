"""Run a command in its own process, forked from one that has made the slow imports."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_PRELOADED = [
    *("pyomo.environ", "scipy.stats", "pandas", "matplotlib.figure", "stochcheck.cli.root"),
    *("stochcheck.compare.checking.check", "stochcheck.solvers.plugin"),
]


def stochcheck(words, cwd, env):
    """Return what `subprocess.run(["stochcheck", *words])` would, with both streams as stdout."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    with tempfile.NamedTemporaryFile() as output:
        child = context.Process(target=_main, args=(words, cwd, env, output.name))
        child.start()
        child.join()
        said = Path(output.name).read_text("utf-8")
    return subprocess.CompletedProcess(words, child.exitcode, said, "")


def _main(words, cwd, env, output):
    from stochcheck.cli.main import main

    os.chdir(cwd)
    os.environ.update(env)
    file = os.open(output, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(file, stream)
    sys.argv = ["stochcheck", *words]
    sys.exit(main())

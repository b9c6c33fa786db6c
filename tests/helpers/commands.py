"""The ``rtmon`` command in a process of its own, without the seconds that a new Python takes.

Each process is forked from a server that has loaded the libraries and the kernels. Windows cannot
fork, and starts a new Python. To test start-up, imports or exit handlers, use `subprocess`.
"""

import multiprocessing
import os
import sys
from pathlib import Path
from subprocess import CompletedProcess, TimeoutExpired
from tempfile import TemporaryDirectory

if sys.platform == "linux":
    _CONTEXT = multiprocessing.get_context("forkserver")
    _CONTEXT.set_forkserver_preload(["tests.helpers.preload"])
else:  # The system libraries of macOS do not survive a fork.
    _CONTEXT = multiprocessing.get_context("spawn")


def _main(arguments, cwd, env, outputs):
    for descriptor, path in enumerate(outputs, 1):
        with path.open("wb") as file:
            os.dup2(file.fileno(), descriptor)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = ["rtmon", *arguments]

    from rtmon.cli import main

    try:
        main()
    finally:
        # multiprocessing would wait for joblib's idle workers, which an ordinary exit ends.
        if multiprocessing.active_children():
            from joblib.externals.loky import get_reusable_executor

            get_reusable_executor(reuse=True).shutdown()


def run_command(*arguments, timeout=480, cwd=".", env=os.environ):
    """Like `subprocess.run` on ``rtmon``, with the output captured as text."""
    arguments = list(map(str, arguments))
    with TemporaryDirectory() as folder:
        outputs = [Path(folder, "stdout"), Path(folder, "stderr")]
        process = _CONTEXT.Process(target=_main, args=(arguments, cwd, dict(env), outputs))
        process.start()
        try:
            process.join(timeout)
            if process.is_alive():
                raise TimeoutExpired(arguments, timeout)
        finally:
            process.kill()
            process.join()
        return CompletedProcess(
            arguments, process.exitcode, *(o.read_text("utf-8") for o in outputs)
        )

"""The ``rtmon`` command. Commands import heavy libraries only when they run."""

import os
import sys
from contextlib import suppress

import typer

from rtmon import __version__
from rtmon.cli.commands import clients, describing, files, runs, training
from rtmon.cli.flags import Command
from rtmon.cli.terminal.log import log_to_stderr
from rtmon.cli.terminal.streams import prepare_streams
from rtmon.errors import UserError

_COMMANDS: tuple[Command, ...] = (
    *(clients.app, runs.demo, runs.run, clients.dashboard, clients.listen, clients.control),
    *(files.reveal, files.report, describing.info, files.features, training.manifest),
    *(training.train, training.train_personal, training.calibrate, training.compare),
    *(runs.stream, describing.devices, files.convert, clients.keys),
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"rtmon {__version__}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """A real-time EEG monitor. A research tool, not a medical device."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for command in _COMMANDS:
        app.command()(command)
    return app


def main() -> None:
    """Run the command line: status 0 on success, 2 for the user's mistake, 1 otherwise."""
    # The matrices are small, and idle BLAS threads would spin on the cores that a hop needs.
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
        os.environ.setdefault(f"{library}_THREADS", "1")
    prepare_streams()
    log_to_stderr()
    try:
        build_app()(prog_name="rtmon")
    except UserError as error:
        print(f"rtmon: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        pass  # The reader of stdout left, as `head` does.
    finally:
        with suppress(BrokenPipeError):
            sys.stdout.flush()

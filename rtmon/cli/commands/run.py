"""``rtmon run``."""

import os
from typing import Any

import rtmon
from rtmon.cli.flags import Source, with_flags
from rtmon.cli.monitor import as_command, runner_for
from rtmon.config.given import given_options
from rtmon.config.options import KEYS_VARIABLE, CommandOptions


@with_flags(CommandOptions)
def run(source: Source, **flags: Any) -> None:
    """Monitor a source and publish its features and estimates."""
    flags.setdefault("zmq_keys", os.environ.get(KEYS_VARIABLE) or None)
    options = as_command(given_options(flags, CommandOptions)[0])
    with runner_for(options) as runner:
        runner(rtmon.Monitor(source, **options))

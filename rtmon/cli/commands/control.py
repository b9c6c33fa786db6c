"""``rtmon control``."""

import json
from typing import Annotated, Any

import typer

import rtmon
from rtmon.cli.flags import option, with_flags
from rtmon.config.options import DEFAULT_ENDPOINT
from rtmon.errors import UserError

_HELP = (
    "start, marker TEXT, rating SCALE=NUMBER..., restart-baseline, pause, resume, "
    "threshold value=NUMBER or rate=SHARE [rule=NAME], exclude CHANNEL, restore CHANNEL, "
    "or stop."
)


@with_flags("zmq_keys")
def control(
    command: Annotated[str, typer.Argument(metavar="COMMAND", help=_HELP)],
    words: Annotated[list[str] | None, typer.Argument(metavar="[ARGUMENT]...")] = None,
    zmq: Annotated[str, option("ENDPOINT", "Where the monitor publishes.")] = DEFAULT_ENDPOINT,
    **options: Any,
) -> None:
    """Send a command to a running monitor."""
    request: dict[str, Any] = {"command": command.replace("-", "_")}
    if command == "marker":
        request["text"] = " ".join(words or [])
    elif command in ("exclude", "restore"):
        if not words:
            raise UserError(f"{command} needs a channel.", f"Write it like {command} O2.")
        request["channel"] = " ".join(words)
    else:
        arguments = dict(map(_argument, words or []))
        request |= {"values": arguments} if command == "rating" else arguments
    print(json.dumps(rtmon.send_command(request, zmq, keys=options.get("zmq_keys"))))


def _argument(word: str) -> tuple[str, object]:
    name, equals, value = word.partition("=")
    try:
        if equals:
            return name, value if name == "rule" else float(value)
    except ValueError:
        pass
    raise UserError(f"{word} is not NAME=NUMBER.", "Write it like valence=0.5 or rate=0.6.")

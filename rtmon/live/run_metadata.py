"""Run metadata in rtmon's own recordings: the setup, the allocation and the commands."""

from collections.abc import Iterator
from functools import partial
from os.path import isfile
from pathlib import Path, PureWindowsPath

import msgspec

from rtmon.errors import UserError
from rtmon.feedback.sham import Allocation
from rtmon.live.setup import VERSION, Setup
from rtmon.outputs import commands
from rtmon.outputs.commands import Command
from rtmon.outputs.messages import ControlMessage


def recorded_texts(source: str | Path, name: str) -> Iterator[str]:
    """The JSON of each entry in the stream ``rtmon.<name>``; none if ``source`` has no such."""
    path = Path(str(source).partition("?stream=")[0])
    if path.suffix.lower() == ".xdf" and path.is_file():
        from rtmon.formats.xdf.reader import read_strings

        yield from (text for _, text in read_strings(path, f"rtmon.{name}"))


def _found_beside(recording: Path, model: str) -> str:
    """A model's path, or if that has gone, the file of its name beside ``recording``."""
    file = model.removesuffix(":quick")
    beside = recording.parent / PureWindowsPath(file).name  # It splits at either kind of slash.
    moved = beside.suffix == ".onnx" and not isfile(file) and isfile(beside)  # noqa: PTH113
    return f"{beside}{model.removeprefix(file)}" if moved else model


def recorded_setup(source: str | Path) -> Setup | None:
    for text in recorded_texts(source, "setup"):
        return Setup.decode(text, source).with_models_renamed(partial(_found_beside, Path(source)))
    return None


def recorded_allocation(source: str | Path) -> Allocation | None:
    for text in recorded_texts(source, "allocation"):
        return Allocation.decode(text, source)
    return None


def recorded_commands(source: str | Path) -> list[tuple[int, Command]]:
    """Each command that a replay must repeat, with its sample. Markers come with the samples."""
    script: list[tuple[int, Command]] = []
    for text in recorded_texts(source, "control"):
        try:
            message = msgspec.json.decode(text, type=ControlMessage)
            command = msgspec.convert({"command": message.command} | message.arguments, Command)
        except ValueError as error:
            raise UserError(
                f"{source} holds a command that this rtmon cannot read: {error}.", "Upgrade rtmon."
            ) from None
        if not isinstance(command, commands.Mark | commands.Stop):
            script.append((message.sample, command))
    if any(command == commands.Pause() for _, command in script) and _version(source) < 2:
        old = commands.Pause(hold_baseline=False)
        return [(at, old if command == commands.Pause() else command) for at, command in script]
    return script


def _version(source: str | Path) -> int:
    """The format version of the recording's setup."""
    for text in recorded_texts(source, "setup"):
        return int(msgspec.json.decode(text).get("version", 1))
    return VERSION

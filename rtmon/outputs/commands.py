"""Commands of the control socket: one JSON object, whose ``command`` names one of these."""

from typing import Annotated, Any

import msgspec

from rtmon.errors import UserError, listing
from rtmon.feedback.protocol import Number, Share

_Name = Annotated[str, msgspec.Meta(min_length=1, max_length=1000)]


class _Command(msgspec.Struct, frozen=True, tag_field="command", forbid_unknown_fields=True):
    pass


class Start(_Command, frozen=True, tag="start"):
    pass


class Mark(_Command, frozen=True, tag="marker"):
    text: _Name


class Rate(_Command, frozen=True, tag="rating"):
    values: Annotated[dict[_Name, Number], msgspec.Meta(min_length=1, max_length=16)]
    """By the name of the scale, such as valence."""


class RestartBaseline(_Command, frozen=True, tag="restart_baseline"):
    pass


class Pause(_Command, frozen=True, tag="pause", omit_defaults=True):
    hold_baseline: bool = True
    """False in a recording of format version 1, whose pauses held only the protocol."""


class Resume(_Command, frozen=True, tag="resume"):
    pass


class SetThreshold(_Command, frozen=True, tag="threshold"):
    value: Number | None = None
    rate: Share | None = None
    rule: str | None = None
    """By default, the first reward rule."""

    def __post_init__(self) -> None:
        if (self.value is None) == (self.rate is None):
            raise ValueError("give either `value` or `rate`")


class Exclude(_Command, frozen=True, tag="exclude"):
    channel: _Name


class Restore(_Command, frozen=True, tag="restore"):
    channel: _Name


class Stop(_Command, frozen=True, tag="stop"):
    pass


Command = (
    Start | Mark | Rate | RestartBaseline | Pause | Resume | SetThreshold | Exclude | Restore | Stop
)

NAMES = tuple(str(kind.__struct_config__.tag) for kind in _Command.__subclasses__())


def parse_command(text: bytes) -> Command:
    try:
        return msgspec.json.decode(text, type=Command)
    except (ValueError, RecursionError) as error:
        raise UserError(
            f"That is not a command: {str(error)[:200]}.",
            f'Send JSON such as {{"command": "pause"}}; the commands are {listing(NAMES)}.',
        ) from None


def command_from(fields: object) -> Command:
    """A command from a program's dictionary, which may hold NumPy's numbers."""

    def plain(value: Any) -> Any:
        return value.item() if hasattr(value, "item") else value

    try:
        return parse_command(msgspec.json.encode(fields, enc_hook=plain))
    except (TypeError, ValueError, RecursionError):
        raise UserError("A command takes only text and numbers.", "Correct its values.") from None

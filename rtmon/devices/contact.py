"""Contact quality: the auxiliary columns in which a headset grades its own electrodes."""

import re

from rtmon.channels import canonical
from rtmon.stream import StreamInfo

_LABEL = re.compile(r"CQ[._ ](.+)", re.IGNORECASE)


def contact_label(sensor: str) -> str:
    """The label of the column that holds ``sensor``'s contact quality."""
    return f"CQ_{sensor}"


def contact_sensor(label: str) -> str | None:
    """What a column called ``CQ_O1`` or ``CQ.O1`` grades; None for any other column."""
    found = _LABEL.fullmatch(label)
    return canonical(found[1]) if found else None


def contact_columns(info: StreamInfo) -> dict[str, int]:
    """For each channel that has one, the index in ``info.aux`` of its contact quality.

    The values run from 0 (no contact) to 4 (good), and are NaN where unknown.
    """
    found = {contact_sensor(label): column for column, label in enumerate(info.aux)}
    return {name: found[name] for name in info.channels if name in found}

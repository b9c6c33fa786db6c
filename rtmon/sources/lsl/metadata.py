"""LSL stream metadata: reading any sender's, and writing rtmon's own."""

import math
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

from rtmon.errors import UserError
from rtmon.limits import MAX_COLUMNS
from rtmon.sources.lsl.library import pylsl
from rtmon.stream import Header, StreamInfo

VERSION = "1"
OWN_ID = "rtmon-"
"""How the source id of rtmon's own streams begins."""
MARKERS_ID = "-markers"
"""What the source id of rtmon's marker stream adds to that of its EEG."""


def _numbers(text: str) -> tuple[float, ...]:
    """Parse space-separated finite numbers; empty if any is invalid."""
    try:
        numbers = tuple(map(float, text.split()))
    except ValueError:
        return ()
    return numbers if all(map(math.isfinite, numbers)) else ()


def read_header(stream: pylsl.StreamInfo) -> Header:
    """The stream's header. Labels come only with an inlet's ``info()``, not from a resolver."""
    width = stream.channel_count()
    if width > MAX_COLUMNS:
        raise UserError(
            f"The stream has {width} columns, and rtmon takes up to {MAX_COLUMNS}.",
            "Choose another stream.",
        )
    try:
        desc = ElementTree.fromstring(stream.as_xml()).find("desc")
    except (ElementTree.ParseError, UnicodeDecodeError):
        desc = None
    if desc is None:
        desc = ElementTree.Element("desc")
    channels = desc.findall("channels/channel")
    labels, types, units = (
        tuple(channel.findtext(key, "") for channel in channels)
        for key in ("label", "type", "unit")
    )
    hints = {"type": stream.type(), "source_id": stream.source_id()}
    for key in ("manufacturer", "model"):
        hints[key] = desc.findtext(key) or desc.findtext(f"acquisition/{key}", "")
    if desc.findtext("rtmon/version") == VERSION:
        own = {node.tag: node.text or "" for node in desc.findall("rtmon/*")}
        for key in ("spacing", "backlog", "samples"):
            if len(numbers := _numbers(own.get(key, ""))) != 1 or numbers[0] <= 0:
                own.pop(key, None)
        hints |= own | {"writer": "rtmon"}
    return Header(width, stream.nominal_srate(), labels, types, units, stream.name(), hints)


def device_facts(hints: Mapping[str, str]) -> dict[str, Any]:
    """The StreamInfo fields that an rtmon sender states, as its profile may be unknown here."""
    if hints.get("writer") != "rtmon":
        return {}
    pairs = {key: _numbers(hints.get(key, "")) for key in ("passband", "rails")}
    facts: dict[str, Any] = {key: pair if len(pair) == 2 else None for key, pair in pairs.items()}
    return facts | {"device": hints.get("device") or None}


def describe(
    info: StreamInfo,
    name: str,
    source_id: str,
    *,
    spacing: float | None,
    backlog: float | None,
    samples: int | None = None,
) -> pylsl.StreamInfo:
    """The description of an outlet for ``info``'s EEG.

    ``spacing``: seconds between stamps, where they are exactly even. ``backlog``: seconds of
    signal that a receiver should be able to buffer, where they come faster than real time.
    ``samples``: how many will be sent, if that is known.
    """
    stream = pylsl.StreamInfo(name, "EEG", len(info.channels), info.rate, "double64", source_id)
    channels = stream.desc().append_child("channels")
    for label in info.channels:
        channel = channels.append_child("channel")
        for key, text in (("label", label), ("type", "EEG"), ("unit", "microvolts")):
            channel.append_child_value(key, text)
    facts = {
        "version": VERSION,
        "device": info.device,
        "passband": " ".join(str(float(edge)) for edge in info.passband or ()),
        "rails": " ".join(str(float(rail)) for rail in info.rails or ()),
        "simulated": info.simulated and "true",
        "spacing": spacing,
        "backlog": backlog,
        "samples": samples,
    }
    own = stream.desc().append_child("rtmon")
    for key, fact in facts.items():
        if fact:
            own.append_child_value(key, str(fact))
    return stream

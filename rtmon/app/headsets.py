"""What a session can be run on: headsets in reach, recordings and the simulator."""

import os
import threading
from dataclasses import dataclass
from typing import Annotated, Any

import msgspec

import rtmon
from rtmon.app.library.records import Origin, Session, Upload
from rtmon.app.library.store import Library
from rtmon.bundled import bundled
from rtmon.errors import UserError

_RECENT = 5  # earlier sessions that are offered for replay


class SourceChoice(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A source by its `SourceOffer.key`, and what the operator says about it."""

    key: str
    device: Annotated[str, msgspec.Meta(pattern=r"^[\w-]+$")] | None = None
    rate: float | None = None


@dataclass(frozen=True)
class SourceOffer:
    """A source that the page may choose. The page names it by ``key``, and never by a path."""

    key: str
    group: str
    """``found``, ``direct`` or ``replay``."""
    title: str
    detail: str
    origin: Origin
    source: str
    device: str | None = None


_SIMULATED = SourceOffer(
    "simulation",
    "replay",
    "Simulated headset",
    "For practice. It is not a person's EEG",
    "simulation",
    "sim:hypnosis-theta?person=101&induction=240&duration=7200&effect=2",
    "epoc",
)


class SourceOffers:
    """The sources on offer. LSL discovery starts with the first listing."""

    def __init__(self, library: Library) -> None:
        self._library, self._lock = library, threading.Lock()
        self._finder: rtmon.StreamFinder | None = None
        self._described: dict[tuple[SourceChoice, str], rtmon.StreamInfo] = {}

    def offers(self, client: int) -> list[SourceOffer]:
        return [*self._in_reach(), _SIMULATED, *_direct(), *self._stored(client)]

    def _in_reach(self) -> list[SourceOffer]:
        with self._lock:
            self._finder = self._finder or rtmon.StreamFinder()
            streams = self._finder.listing()
        known, offers = rtmon.device_profiles(), []
        for stream in (each for each in streams if each["source"]):
            name, device = stream["name"], known.get(stream["device"] or "")
            title = f"{device.title} ({name})" if device else name
            detail = f"{stream['rate']:g} Hz, on the computer {stream['host']}"
            if sum(other["name"] == name for other in streams) > 1:
                detail += f", {stream['source_id']}"
            key = f"lsl:{stream['uid']}"
            offers.append(SourceOffer(key, "found", title, detail, "headset", stream["source"]))
        return offers

    def _stored(self, client: int) -> list[SourceOffer]:
        library, offers = self._library, []
        for upload in reversed(library.of_client(Upload, client)):
            if upload.kind == "recording":
                offers.append((upload.stem, upload.name, "Your file", library.file(upload)))
        ended = [each for each in library.of_client(Session, client) if each.state != "running"]
        for session in reversed(ended[-_RECENT:]):
            when = f"The session of {session.started[:16].replace('T', ', ')}"
            offers.append((session.stem, session.title, when, library.file(session)))
        example = bundled("replay_data") / "demo.edf"
        offers.append(("example", "Example recording", "Three minutes of simulated EEG", example))
        return [SourceOffer(k, "replay", t, d, "replay", str(path)) for k, t, d, path in offers]

    def find(self, client: int, choice: SourceChoice) -> tuple[SourceOffer, "rtmon.StreamInfo"]:
        """The chosen source, with its channels and rate."""
        offer = next((each for each in self.offers(client) if each.key == choice.key), None)
        if offer is None:
            raise UserError("That headset is no longer in reach.", "Start its stream again.")
        if (key := (choice, offer.source)) not in self._described:
            self._described[key] = _describe(offer, choice)
        return offer, self._described[key]


def _direct() -> list[SourceOffer]:
    """Headsets that rtmon connects to itself. They cannot be seen before it does."""
    routes = [("unicorn", "g.tec Unicorn", "By its Bluetooth dongle", "brainflow:unicorn")]
    if os.environ.get("RTMON_CORTEX_CLIENT_ID"):
        for device, title in (("epoc", "Emotiv EPOC"), ("insight", "Emotiv Insight")):
            routes.append((device, title, "Through EMOTIV Launcher", "cortex:"))
    return [
        SourceOffer(device, "direct", title, detail, "headset", source, device)
        for device, title, detail, source in routes
    ]


def _describe(offer: SourceOffer, choice: SourceChoice) -> "rtmon.StreamInfo":
    if offer.group == "direct":  # Connecting twice is slow, and Cortex charges for it.
        known = rtmon.device_profiles()[offer.key]
        return rtmon.StreamInfo(
            known.channels, known.rates[0], device=known.name, passband=known.passband
        )
    given: dict[str, Any] = {"device": choice.device or offer.device, "rate": choice.rate}
    return rtmon.probe_source(offer.source, **given)

"""The protocols on offer, and the form that writes one as an ordinary protocol file."""

import re
from itertools import count
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import tomli_w

import rtmon
from rtmon.app.library.records import Name
from rtmon.app.library.store import checked_name
from rtmon.bundled import bundled
from rtmon.errors import UserError

HYPNOSIS_PROTOCOL = "hypnosis-deepening"

_TITLES = {"smr": "SMR", "alpha-theta": "Alpha-theta", "z-score": "Z-score"}
_Hertz = Annotated[float, msgspec.Meta(ge=0.5, le=100)]
_FASTEST_SLOW_BAND = 8.0  # Hz; an envelope follows slower rhythms poorly


class ProtocolForm(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The fields of the page's form for a new protocol."""

    name: Name
    site: Annotated[str, msgspec.Meta(pattern=r"^[^.*?\[\]]{1,40}$")]
    band: Annotated[str, msgspec.Meta(pattern=r"^[a-z_]{1,20}$")]
    low: _Hertz
    high: _Hertz
    direction: Literal["up", "down"]
    reward_percent: Annotated[float, msgspec.Meta(ge=2, le=98)]
    baseline_seconds: Annotated[float, msgspec.Meta(ge=10, le=3600)]
    round_minutes: Annotated[float, msgspec.Meta(ge=0.1, le=240)]
    rounds: Annotated[int, msgspec.Meta(ge=1, le=100)]
    rest_seconds: Annotated[int, msgspec.Meta(ge=0, le=3600)]
    eyes_closed: bool


def _document(form: ProtocolForm) -> dict[str, Any]:
    if form.high - form.low < 1:
        raise UserError("The band is less than 1 Hz wide.", "Raise its upper edge.")
    verb, eyes = "Raise" if form.direction == "up" else "Lower", "open"
    prompt = "Let the feedback grow."
    if form.eyes_closed:
        eyes, prompt = "closed", "Keep your eyes closed, and let the sound grow."
    still = f"Baseline: sit still with your eyes {eyes}."
    blocks = [
        {"kind": "baseline", "seconds": form.baseline_seconds, "prompt": still},
        {"kind": "training", "seconds": round(60 * form.round_minutes), "prompt": prompt},
    ]
    if form.rest_seconds and form.rounds > 1:
        blocks.append({"kind": "rest", "seconds": form.rest_seconds})
    settings: dict[str, Any] = {"bands": {form.band: [form.low, form.high]}}
    family = "power"
    if form.low >= _FASTEST_SLOW_BAND:
        family = "envelope"
        settings |= {"window": 1, "hop": 0.0625, "parameters": {"envelope_delay": 0.2}}
    rule = {
        "feature": f"{family}.{form.band}.{form.site}",
        "direction": form.direction,
        "rate": form.reward_percent / 100,
    }
    return {
        "version": 1,
        "name": checked_name(form.name),
        "description": f"{verb} {form.low:g}-{form.high:g} Hz at {form.site}.",
        "eyes_closed": form.eyes_closed,
        "repeat": form.rounds,
        "settings": settings,
        "blocks": blocks,
        "rewards": [rule],
    }


def save_protocol(form: ProtocolForm, folder: Path, info: "rtmon.StreamInfo") -> str:
    """Write the form into ``folder`` under a new name, if ``info`` can run it. Gives its key."""
    document = _document(form)
    if not (verdict := rtmon.assess_protocol(rtmon.load_protocol(document), info)).possible:
        raise UserError(verdict.reason or "", "Choose another site or band.")
    words = "-".join(re.findall("[a-z0-9]+", form.name.lower()))[:40]
    names = (f"{number}-{words or 'protocol'}.toml" for number in count(1))
    path = next(folder / name for name in names if not (folder / name).exists())
    path.write_text(tomli_w.dumps(document), encoding="utf-8")
    return path.name


def protocol_files(folder: Path) -> dict[str, Path]:
    """The bundled protocols by their names, then the library's by their files' names."""
    shipped = sorted((bundled("models") / "protocols").glob("*.toml"))
    return {path.stem: path for path in shipped} | {
        path.name: path for path in sorted(folder.glob("*.toml"))
    }


def describe_protocol(key: str, path: Path, info: "rtmon.StreamInfo") -> dict[str, Any]:
    """A protocol in the operator's words, and whether a source like ``info`` can run it."""
    try:
        protocol = rtmon.load_protocol(path)
    except UserError as error:
        return {"key": key, "title": path.name, "possible": False, "reason": str(error)}
    title = protocol.name
    if key == path.stem:
        title = _TITLES.get(key, key.replace("-", " ").capitalize())
    lengths = [block.seconds for block in protocol.course]
    return {
        "key": key,
        "title": title,
        "description": protocol.description,
        "caveat": protocol.caveat,
        "eyes_closed": protocol.eyes_closed,
        "baseline": protocol.opening and protocol.opening.seconds,
        "minutes": None if None in lengths else sum(filter(None, lengths)) / 60,
        **msgspec.structs.asdict(rtmon.assess_protocol(protocol, info)),
    }

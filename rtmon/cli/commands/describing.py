"""Commands that describe a file, a model, or the headsets in reach."""

import json
import time
from collections import Counter
from typing import Annotated, Any

import typer

import rtmon
from rtmon.bundled import bundled_names
from rtmon.cli.flags import AsJson, option, with_flags
from rtmon.cli.terminal.log import log, show
from rtmon.config.options import DeviceOptions
from rtmon.errors import UserError, listing
from rtmon.text import printable


@with_flags(DeviceOptions)
def info(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording, or a model.")],
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Say what a recording or a model holds."""
    if file.lower().endswith((".onnx", ".toml")) or file in bundled_names("models"):
        facts = rtmon.load_model(file).summary()
    else:
        facts = _describe_recording(file, options)
    if as_json:
        print(json.dumps(facts))
        return
    for name, value in facts.items():
        if value not in (None, "", [], {}, (), False) and name not in ("recipe", "validation"):
            show(f"{name:<16}{_format(name, value)}")


def _format(name: str, value: Any) -> str:
    if name == "markers" and isinstance(value, dict):
        return listing((f"{text}: {count}" for text, count in value.items()), 12)
    if isinstance(value, dict):
        return listing((f"{key}: {_format(key, item)}" for key, item in value.items()), 12)
    if isinstance(value, list | tuple):
        shown = listing((_format("", item) for item in value), 64 if name == "channels" else 8)
        return f"{shown} ({len(value)})" if len(value) > 4 else shown
    units = {"rate": " Hz", "duration": " s", "lost": " samples"}
    return f"{value:.6g}" + units.get(name, "") if type(value) in (int, float) else str(value)


def _describe_recording(file: str, options: dict[str, Any]) -> dict[str, Any]:
    import numpy as np

    recording = rtmon.open_file(file, **options)
    stream = recording.info
    markers: Counter[str] = Counter()
    said = set()
    samples = lost = 0
    for chunk in recording.chunks():
        samples += len(chunk.samples)
        lost += int(np.isnan(chunk.samples).all(axis=1).sum())
        markers.update(marker.text for marker in chunk.markers)
        for notice in chunk.notices:
            # Of many gaps the first is told, and `lost` adds them up.
            if (kind := "gap" if notice.lost else notice.text) not in said:
                said.add(kind)
                log(notice.text)
    return {
        "channels": stream.channels,
        "rate": stream.rate,
        "duration": samples / stream.rate,
        "device": stream.device,
        "simulated": stream.simulated,
        "lost": lost,
        "markers": dict(markers),
        "not_eeg": stream.aux,
    }


def _print_table(rows: list[list[str]]) -> None:
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def devices(
    as_json: AsJson = False,
    wait: Annotated[float, option("S", "How long to listen for streams.")] = 1.5,
) -> None:
    """List the device profiles and the LSL streams in reach."""
    if not 0 <= wait <= 600:
        raise UserError(f"--wait {wait:g} is out of range.", "Give 0 to 600 seconds.")
    known = rtmon.device_profiles().values()
    try:
        finder = rtmon.StreamFinder()
        time.sleep(wait)
        streams = finder.listing()
    except UserError as error:
        log(f"rtmon: {error}")
        streams = []
    if as_json:
        keys = ("name", "title", "channels", "rates", "passband", "rails")
        described = [{key: getattr(profile, key) for key in keys} for profile in known]
        print(json.dumps({"v": 1, "profiles": described, "streams": streams}, indent=2))
        return

    rows = [["PROFILE", "CHANNELS", "HZ", "DEVICE"]]
    for profile in known:
        rates = ", ".join(f"{rate:g}" for rate in profile.rates) or "any"
        rows.append([profile.name, str(len(profile.channels) or "any"), rates, profile.title])
    _print_table(rows)
    print()
    if not streams:
        print("No LSL stream is in reach.")
        return
    columns = ("source", "name", "type", "columns", "rate", "device", "host")
    rows = [["SOURCE", "STREAM", "TYPE", "COLUMNS", "HZ", "PROFILE", "HOST"]]
    for stream in streams:
        shown = stream | {"rate": f"{stream['rate']:g}" if stream["rate"] else None}
        rows.append([str(shown[key] or "-") for key in columns])
    _print_table(rows)

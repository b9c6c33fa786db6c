"""``rtmon devices``: the profiles that rtmon knows, and the LSL streams in reach."""

import json
import time
from typing import Annotated

import rtmon
from rtmon.cli.flags import AsJson, option
from rtmon.cli.terminal.log import log
from rtmon.errors import UserError
from rtmon.text import printable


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

"""Headset discovery and connection through Cortex."""

import time

from rtmon.errors import UserError, listing
from rtmon.sources.cortex.client import CortexClient, Message, fields, items

_SCAN_SECONDS = 25.0
_CONNECT_SECONDS = 20.0
_POLL_SECONDS = 0.5
_SCAN_FINISHED = 142
_CANNOT_CONNECT = (100, 101, 102)
_SWITCH_ON = "Switch it on, and check that EMOTIV Launcher shows it."


def _listed(client: CortexClient) -> list[Message]:
    found = map(fields, items(client.call("queryHeadsets")))
    return [headset for headset in found if isinstance(headset.get("id"), str)]


def _matching(headsets: list[Message], wanted: str, exact: bool) -> list[Message]:
    wanted = wanted.strip().casefold()
    names = [(h["id"].casefold(), str(h.get("customName") or "").casefold()) for h in headsets]
    same = [h for h, its in zip(headsets, names, strict=True) if wanted and wanted in its]
    if same or exact:
        return same
    return [h for h, its in zip(headsets, names, strict=True) if any(wanted in n for n in its)]


def _warnings(client: CortexClient) -> list[Message]:
    """The warnings that come within one polling interval."""
    found, deadline = [], time.monotonic() + _POLL_SECONDS
    while (left := deadline - time.monotonic()) > 0:
        if warning := fields((client.receive(left) or {}).get("warning")):
            found.append(warning)
    return found


def find_headset(client: CortexClient, wanted: str, *, exact: bool) -> Message:
    """Cortex's description of the one headset that fits ``wanted``, scanning if none does."""
    headsets = _listed(client)
    if not _matching(headsets, wanted, exact):
        client.call("controlDevice", command="refresh")
        deadline, finished = time.monotonic() + _SCAN_SECONDS, False
        while not (finished or _matching(headsets, wanted, exact) or time.monotonic() > deadline):
            finished = any(w.get("code") == _SCAN_FINISHED for w in _warnings(client))
            headsets = _listed(client)
    found = _matching(headsets, wanted, exact)
    if len(found) == 1:
        return found[0]
    choices = listing(client.quote(f"{h['id']} ({h.get('status')})") for h in found or headsets)
    if found:
        raise UserError(
            f"Cortex has {len(found)} headsets: {choices}.",
            f"Choose one, as in cortex:{client.quote(found[0]['id'])}.",
        )
    if headsets:
        raise UserError(f"Cortex has no headset {wanted}, only {choices}.", _SWITCH_ON)
    raise UserError("Cortex finds no headset.", _SWITCH_ON)


def connect_headset(client: CortexClient, headset: Message) -> Message:
    """Connect the headset and return its description, which now includes its settings."""
    name = headset["id"]
    if headset.get("status") == "discovered":
        client.call("controlDevice", command="connect", headset=name)
    deadline, why = time.monotonic() + _CONNECT_SECONDS, ""
    while headset.get("status") != "connected":
        if why or time.monotonic() > deadline:
            raise UserError(
                f"Cortex cannot connect to {client.quote(name)}{why}.",
                "Switch it off and on, and connect it in EMOTIV Launcher.",
            )
        for warning in _warnings(client):
            ours = fields(warning.get("message")).get("headsetId", name) == name
            if ours and warning.get("code") in _CANNOT_CONNECT:
                why = f' ("{client.quote(warning.get("message"))}")'
        headset = next((h for h in _listed(client) if h["id"] == name), {})
    return headset

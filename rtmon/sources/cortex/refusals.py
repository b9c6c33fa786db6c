"""Cortex error codes, each with its cause and cure."""

from rtmon.errors import UserError

SESSION_LIMIT = -32019
OFFLINE = (-32000, -32003)
_NOT_THE_TOKEN = (-32001, -32004, -32005, -32152, SESSION_LIMIT, *OFFLINE)
"""Faults of the headset, the quota or the network, which a new token cannot cure."""

APPROVE = "Approve it in EMOTIV Launcher, then run this again."
LICENCE = (
    "Raw EEG needs an Emotiv licence that includes the raw EEG API and an app registered for EEG; "
    "with EmotivPRO alone, start its LSL outlet and use lsl: instead."
)
EXPIRED = ("The Emotiv licence has expired", "Renew it in your Emotiv account.")
_HEADSET = "Switch it off and on, connect it in EMOTIV Launcher and close other programs using it."
_ONLINE = "Check this computer's internet connection and try again."

_MEANINGS = {
    -32000: ("Emotiv's servers gave an error", _ONLINE),
    -32001: ("No headset is connected", _HEADSET),
    -32002: ("The Emotiv licence is not valid", LICENCE),
    -32003: ("Cortex cannot reach Emotiv's servers", _ONLINE),
    -32004: ("The headset is not available", _HEADSET),
    -32005: ("The headset already has a session", "Stop the other run that is using it."),
    -32012: ("Cortex did not activate the session", LICENCE),
    SESSION_LIMIT: (
        "The Emotiv licence has no sessions left",
        "Check its quota and its computers in your Emotiv account.",
    ),
    -32021: (
        "Cortex does not accept the client id or secret",
        "Check RTMON_CORTEX_CLIENT_ID and RTMON_CORTEX_CLIENT_SECRET against your Emotiv account.",
    ),
    -32024: EXPIRED,
    -32027: ("Your Cortex app has no right to this licence", LICENCE),
    -32033: ("Nobody is logged in to EMOTIV Launcher", "Log in there, then run this again."),
    -32102: ("Your Cortex app has not been given access", APPROVE),
    -32142: ("Your Cortex app has not been approved", APPROVE),
    -32152: ("The headset is not ready", _HEADSET),
}


class Refusal(UserError):
    """Cortex error reply. Its own message is kept, in case a code has changed its meaning."""

    def __init__(self, method: str, code: int | None, message: str) -> None:
        unknown = (f"Cortex refused {method}", "Look the code up in Emotiv's Cortex API manual.")
        cause, cure = _MEANINGS.get(code or 0, unknown)
        super().__init__(f'{cause} (Cortex error {code}: "{message}").', cure)
        self.code = code
        self.doubts_token = code not in _NOT_THE_TOKEN
        """Whether authorizing afresh may cure it. That holds for every unknown code."""

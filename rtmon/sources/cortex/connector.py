"""Cortex session set-up: authorize, connect the headset, create a session, subscribe."""

import time
from collections import deque
from contextlib import ExitStack
from typing import Any

from rtmon.errors import UserError
from rtmon.sources.cortex.client import Account, Client, fields
from rtmon.sources.cortex.headsets import connect_headset, find_headset
from rtmon.sources.cortex.link import CortexLink
from rtmon.sources.cortex.refusals import APPROVE, BAD_TOKEN, SESSION_LIMIT, Refusal
from rtmon.sources.faults import LinkLost
from rtmon.stream import Notice

_SESSIONS_A_MINUTE = 3


class Connector:
    """Cortex link factory. After the first link it connects only to that same headset."""

    def __init__(self, account: Account, headset: str) -> None:
        self._account, self._headset, self._chosen = account, headset, False
        self._credentials: dict[str, Any] = {
            "clientId": account.client_id,
            "clientSecret": account.secret,
        }
        self._token = ""
        self._notices: list[Notice] = []
        self._session_times: deque[float] = deque(maxlen=_SESSIONS_A_MINUTE)

    def connect(self) -> CortexLink:
        if (
            len(self._session_times) == _SESSIONS_A_MINUTE
            and time.monotonic() < self._session_times[0] + 60
        ):
            raise LinkLost("Cortex keeps failing; waiting up to a minute to spare the licence.")
        client = Client(self._account)
        with ExitStack() as on_failure:
            on_failure.callback(client.close)
            # A token that is kept lets a run reconnect without the internet.
            client.secrets.add(self._token)
            if not self._token:
                self._authorize(client, debit=0)
            found = find_headset(client, self._headset, exact=self._chosen)
            self._headset, self._chosen = found["id"], True
            headset = connect_headset(client, found)
            session = self._create_session(client)
            notices, self._notices = self._notices, []
            link = CortexLink(client, self._token, session, headset, notices)
            on_failure.pop_all()
        return link

    def _authorize(self, client: Client, *, debit: int) -> None:
        if not any(
            fields(client.call(method, **self._credentials)).get("accessGranted")
            for method in ("hasAccessRight", "requestAccess")
        ):
            raise UserError("Your Cortex app has asked for access and has none yet.", APPROVE)
        licence: dict[str, Any] = {"license": self._account.licence}
        asked = self._credentials | (licence if self._account.licence else {})
        result = fields(client.call("authorize", debit=debit, **asked))
        self._token = str(result.get("cortexToken") or "")
        if not self._token:
            raise LinkLost("Cortex authorized the app but gave it no token.")
        client.secrets.add(self._token)
        if warning := fields(result.get("warning")):
            words = client.quote(warning.get("message"))
            self._notices.append(Notice("cortex", f'Cortex warns: "{words}"'))

    def _create_session(self, client: Client) -> str:
        """Create a session, renewing an expired token and debiting the licence if it must."""
        remedies = {SESSION_LIMIT: 1, **dict.fromkeys(BAD_TOKEN, 0)}
        while True:
            try:
                result = client.call(
                    "createSession", cortexToken=self._token, headset=self._headset, status="active"
                )
            except Refusal as refusal:
                if refusal.code not in remedies:
                    if SESSION_LIMIT not in remedies:  # The debit was made, and did not help.
                        self._session_times.append(time.monotonic())
                    raise
                self._authorize(client, debit=remedies.pop(refusal.code))
            else:
                self._session_times.append(time.monotonic())
                return str(fields(result).get("id"))

"""Cortex session set-up: authorize, connect the headset, check the licence, subscribe."""

import time
from collections import deque
from contextlib import ExitStack
from typing import Any

from rtmon.errors import UserError
from rtmon.sources.cortex.client import Account, CortexClient, fields
from rtmon.sources.cortex.headsets import connect_headset, find_headset
from rtmon.sources.cortex.link import CortexLink
from rtmon.sources.cortex.refusals import APPROVE, EXPIRED, LICENCE, OFFLINE, SESSION_LIMIT, Refusal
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
        self._stale = True
        """Whether the next attempt begins by authorizing."""
        self._notices: set[Notice] = set()
        self._session_times: deque[float] = deque(maxlen=_SESSIONS_A_MINUTE)

    def connect(self) -> CortexLink:
        if (
            len(self._session_times) == _SESSIONS_A_MINUTE
            and time.monotonic() < self._session_times[0] + 60
        ):
            raise LinkLost("Cortex keeps failing; waiting up to a minute to spare the licence.")
        client = CortexClient(self._account)
        with ExitStack() as on_failure:
            on_failure.callback(client.close)
            try:
                link = self._open(client)
            except Refusal as refusal:
                self._stale |= refusal.doubts_token
                raise
            on_failure.pop_all()
        return link

    def _open(self, client: CortexClient) -> CortexLink:
        # A token that is kept lets a run reconnect without the internet.
        client.secrets.add(self._token)
        if self._stale:
            self._renew_token(client)
        found = find_headset(client, self._headset, exact=self._chosen)
        self._headset, self._chosen = found["id"], True
        headset = connect_headset(client, found)
        session = self._create_session(client)
        self._stale = True  # Until the subscription, which can be refused inside a reply, is made.
        link = CortexLink(client, self._token, session, headset, list(self._notices))
        self._stale, self._notices = False, set()
        return link

    def _authorize(self, client: CortexClient, *, debit: int) -> None:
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
        self._stale = False
        client.secrets.add(self._token)
        if warning := fields(result.get("warning")):
            words = client.quote(warning.get("message"))
            self._notices.add(Notice("cortex", f'Cortex warns: "{words}"'))

    def _renew_token(self, client: CortexClient) -> None:
        """Authorize afresh. Without the internet, the token in hand is the only hope."""
        try:
            self._authorize(client, debit=0)
        except Refusal as refusal:
            if not self._token or refusal.code not in OFFLINE:
                raise

    def _check_licence(self, client: CortexClient, *, renewed: bool) -> None:
        """Raise a UserError if Cortex says that the licence cannot give raw EEG."""
        try:
            result = client.call("getLicenseInfo", cortexToken=self._token)
        except Refusal as refusal:
            # After a second refusal the licence stays unknown, and createSession decides.
            if refusal.doubts_token and not renewed:
                raise
            return
        licence = fields(fields(result).get("license"))
        scopes = licence.get("scopes")
        if licence.get("expired") is True:
            cause, cure = EXPIRED
        elif isinstance(scopes, list) and "eeg" not in scopes:
            name = client.quote(licence.get("licenseName") or "no name")
            cause, cure = f'The Emotiv licence ("{name}") does not include raw EEG', LICENCE
        else:
            return
        self._stale = True  # A token stays with the licence that it was made for.
        raise UserError(f"{cause}. No session was activated.", cure)

    def _create_session(self, client: CortexClient) -> str:
        """Activate a session. The token is renewed, and the licence debited, at most once each."""
        debited = renewed = False
        try:
            while True:
                try:
                    self._check_licence(client, renewed=renewed)
                    result = client.call(
                        "createSession",
                        cortexToken=self._token,
                        headset=self._headset,
                        status="active",
                    )
                except Refusal as refusal:
                    if refusal.code == SESSION_LIMIT and not debited:
                        self._authorize(client, debit=1)
                        debited = True
                    elif refusal.doubts_token and not renewed:
                        renewed = True
                        self._renew_token(client)
                    else:
                        raise
                else:
                    self._session_times.append(time.monotonic())
                    return str(fields(result).get("id"))
        except (UserError, LinkLost):
            if debited:  # A debit that did not help counts as a session.
                self._session_times.append(time.monotonic())
            raise

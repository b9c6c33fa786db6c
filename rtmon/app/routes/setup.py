"""Routes for setting up a session: its source, what that can do, a new protocol, and the start."""

from importlib import import_module
from threading import Thread
from typing import Any

import msgspec

import rtmon
from rtmon.app.current_session import CurrentSession
from rtmon.app.headsets import SourceChoice, SourceOffers
from rtmon.app.library.records import Client, Session
from rtmon.app.library.store import Library
from rtmon.app.protocols import ProtocolForm, save_protocol
from rtmon.app.routes.api import route
from rtmon.app.session_plan import SessionRequest, capabilities, plan_session


class NewProtocol(msgspec.Struct, forbid_unknown_fields=True):
    source: SourceChoice
    form: ProtocolForm


class SetupRoutes:
    def __init__(self, library: Library, current: CurrentSession) -> None:
        self._library, self._current, self._sources = library, current, SourceOffers(library)
        self.routes = [
            route(library, "GET", "/api/clients/{id:int}/sources", self.sources),
            route(library, "POST", "/api/clients/{id:int}/capabilities", self.capabilities),
            route(library, "POST", "/api/clients/{id:int}/protocols", self.add_protocol),
            route(library, "POST", "/api/clients/{id:int}/sessions", self.start),
            route(library, "GET", "/session", current.describe),
            route(library, "POST", "/session/cancel", current.cancel),
        ]

    def sources(self, client: Client) -> dict[str, Any]:
        shown = ("key", "group", "title", "detail")
        offers = self._sources.offers(client.id)
        return {
            "sources": [{name: getattr(offer, name) for name in shown} for offer in offers],
            "devices": {name: profile.title for name, profile in rtmon.device_profiles().items()},
        }

    def capabilities(self, client: Client, choice: SourceChoice) -> dict[str, Any]:
        _, info = self._sources.find(client.id, choice)
        return capabilities(self._library, client, info)

    def add_protocol(self, client: Client, new: NewProtocol) -> dict[str, str]:
        _, info = self._sources.find(client.id, new.source)
        return {"key": save_protocol(new.form, self._library.protocols, info)}

    def start(self, client: Client, request: SessionRequest) -> Session:
        offer, info = self._sources.find(client.id, request.source)
        # This loads while the monitor starts, so that the traces show with the first samples.
        Thread(target=import_module, args=["rtmon.app.traces"], daemon=True).start()
        return self._current.start(plan_session(self._library, client, request, offer, info))

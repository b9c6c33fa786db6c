"""The ZAP authenticator, which admits ZeroMQ clients by their CURVE keys."""

import asyncio
import logging
import threading
from collections.abc import Collection

import zmq
from zmq.auth import Authenticator

_LOGGER = logging.getLogger(__name__)


class KeyAuthenticator:
    """Admits the public ``keys`` to ``domain``, on a thread that ends when ``context`` does.

    pyzmq's ThreadAuthenticator will not do: it dies on Windows' default event loop.
    """

    def __init__(
        self, context: "zmq.Context[zmq.Socket[bytes]]", domain: str, keys: Collection[bytes]
    ) -> None:
        self._keys = keys
        self._zap = Authenticator(context)
        self._zap.configure_curve_callback(domain, self)
        self._zap.start()
        threading.Thread(target=self._serve, name="rtmon-authenticator", daemon=True).start()

    def callback(self, domain: str, key: bytes) -> bool:
        return key in self._keys

    def _serve(self) -> None:
        # The socket stays open to the end, because without it libzmq would admit any key.
        try:
            while True:
                self._answer(self._zap.zap_socket.recv_multipart())
        except zmq.ContextTerminated:
            self._zap.stop()

    def _answer(self, request: list[bytes]) -> None:
        try:
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(self._zap.handle_zap_message(request))
        except zmq.ContextTerminated:
            raise
        except Exception as error:
            _LOGGER.error("A client was refused, because its key could not be checked: %r", error)
            self._zap.zap_socket.send_multipart([*request[:2], b"500", b"Internal error", b"", b""])

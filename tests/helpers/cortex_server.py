"""A stand-in for Emotiv's Cortex service: its documented protocol over TLS on a free port."""

import json
import logging
import ssl
import threading
import time
from contextlib import suppress

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

CLIENT_ID, SECRET, TOKEN = "made-up-client-id", "made-up-secret", "made-up-token"
SENSORS = ["AF3", "T7", "Pz", "T8", "AF4"]
COLUMNS = {
    "eeg": ["COUNTER", "INTERPOLATED", *SENSORS, "RAW_CQ", "MARKER_HARDWARE", "MARKERS"],
    "dev": ["Battery", "Signal", [*SENSORS, "OVERALL"], "BatteryPercent"],
}
RATE = 128
_QUIET = logging.Logger("cortex-server")
_QUIET.disabled = True


class Refused(Exception):
    """(code, message)"""


class Cortex:
    """Sensor k of sample n holds 4000 + 100 k + n / 4, with n counted from the server's start."""

    def __init__(self, certificate):
        self.headsets = {"INSIGHT-1A2B": "connected"}
        self.hidden = {}
        """Headsets that only a scan finds."""
        self.approved = True
        self.sessions_left = 10
        self.token = TOKEN
        self.stale_token_error = -32015
        self.licence = {"licenseName": "PRO license", "expired": False, "scopes": ["eeg", "pm"]}
        self.errors = {}
        self.refused = set()
        self.silent = False
        self.contact, self.battery = [4] * 5, 80
        self.edit = lambda number, row: row
        """Changes a sample, or drops it by returning None."""
        self.requests = []
        self.session = None
        self._start = time.time()
        self._connections = []
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        certificate.configure_cert(context)
        self._server = serve(self._talk, "127.0.0.1", 0, ssl=context, logger=_QUIET)
        self.url = f"wss://127.0.0.1:{self._server.socket.getsockname()[1]}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def now(self):
        """The number of the sample that is due."""
        return int((time.time() - self._start) * RATE)

    def asked(self, method):
        return [request["params"] for request in self.requests if request["method"] == method]

    def send(self, text):
        self._connections[-1].send(text)

    def warn(self, code, message):
        self.send(json.dumps({"warning": {"code": code, "message": message}}))

    def hang_up(self):
        for connection in self._connections:
            connection.close()

    def stop(self):
        self.hang_up()
        self._server.shutdown()

    def _talk(self, connection):
        self._connections.append(connection)
        with suppress(ConnectionClosed):
            for text in connection:
                request = json.loads(text)
                self.requests.append(request)
                reply = {"jsonrpc": "2.0", "id": request["id"]}
                self.warn(104, {"headsetId": "EPOCX-ELSEWHERE", "behavior": "Connected."})
                try:
                    reply["result"] = self._answer(connection, request["method"], request["params"])
                except Refused as refusal:
                    reply["error"] = dict(zip(("code", "message"), refusal.args, strict=True))
                connection.send(json.dumps(reply))

    def _answer(self, connection, method, params):
        if method in self.errors:
            raise Refused(*self.errors[method])
        if method in ("hasAccessRight", "requestAccess", "authorize"):
            if (params["clientId"], params["clientSecret"]) != (CLIENT_ID, SECRET):
                raise Refused(-32021, f"Invalid client credentials {params['clientSecret']}.")
            if method != "authorize":
                return {"accessGranted": self.approved, "message": ""}
            self.sessions_left += params.get("debit", 0)
            return {"cortexToken": self.token}
        if method == "queryHeadsets":
            return [
                {"id": name, "status": status, "customName": ""}
                | ({"settings": {"eegRate": RATE}} if status == "connected" else {})
                for name, status in self.headsets.items()
            ]
        if method == "controlDevice":
            return self._control(params)
        if params["cortexToken"] != self.token:
            raise Refused(self.stale_token_error, "The token is no good.")
        if method == "getLicenseInfo":
            return {"isOnline": True, "license": self.licence}
        if method == "createSession":
            return self._create_session(params)
        if params["session"] != self.session:
            raise Refused(-32007, "No such session.")
        if method == "updateSession":
            self.session = None
            return {"id": params["session"], "status": "closed"}
        assert method == "subscribe"
        return self._subscribe(connection, params["streams"])

    def _control(self, params):
        if params["command"] == "refresh":
            self.headsets |= self.hidden
            self.warn(142, {"behavior": "Headset discovery complete."})
        elif (name := params["headset"]).endswith("FLAT"):
            self.warn(101, {"headsetId": name, "behavior": "The battery is flat."})
        else:
            self.headsets[name] = "connecting"
            threading.Timer(0.1, self.headsets.update, [{name: "connected"}]).start()
        return {"command": params["command"], "message": ""}

    def _create_session(self, params):
        assert params["status"] == "active"
        if self.headsets.get(params["headset"]) != "connected":
            raise Refused(-32004, "The headset is unavailable.")
        if not self.sessions_left:
            raise Refused(-32019, "Session limit on this device has been reached.")
        self.sessions_left -= 1
        self.session = f"session-{len(self.requests)}"
        return {"id": self.session, "status": "activated"}

    def _subscribe(self, connection, streams):
        granted = [name for name in streams if name not in self.refused]
        threading.Thread(target=self._stream, args=(connection, granted), daemon=True).start()
        return {
            "success": [
                {"streamName": name, "cols": COLUMNS[name], "sid": self.session} for name in granted
            ],
            "failure": [
                {"streamName": name, "message": "The stream is unavailable or unsupported."}
                for name in self.refused
            ],
        }

    def _stream(self, connection, streams):
        session, first = self.session, self.now()
        with suppress(ConnectionClosed):
            while self.session == session:
                due = self.now()
                for number in range(due if self.silent else first, due):
                    values = [4000 + 100 * k + number / 4 for k in range(5)]
                    data = {"eeg": self.edit(number, [number % RATE, 0, *values, 0.0, 0, []])}
                    if number % 16 == 0:
                        data["dev"] = [3, 1.0, [*self.contact, 100], self.battery]
                    stamp = {"sid": session, "time": round(self._start + number / RATE, 4)}
                    for name in streams:
                        if data.get(name):
                            connection.send(json.dumps({name: data[name], **stamp}))
                first = due
                time.sleep(0.01)

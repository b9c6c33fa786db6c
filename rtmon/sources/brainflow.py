"""BrainFlow source: ``brainflow:BOARD``, or ``brainflow:BOARD?key=value&key=value``."""

import re
import time
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

from rtmon.errors import UserError, listing
from rtmon.limits import MAX_LINE_BYTES
from rtmon.sources.faults import Batch, LinkLost, LiveSource, from_unix
from rtmon.stream import Header, Source, SourceOptions

_BOARDS = {
    board.name.replace("_BOARD", "").lower().replace("_", "-"): board.value
    for board in BoardIds
    if board != BoardIds.NO_BOARD
} | {"playback": BoardIds.PLAYBACK_FILE_BOARD.value}
_RELAYS = (_BOARDS["playback"], _BOARDS["streaming"])
# BrainFlow has no call that waits for samples.
_POLL_SECONDS = 0.005
# A lost radio link raises nothing; reads just come back empty.
_SILENCE_TIMEOUT = 5.0

_PORT = "Check serial_port, your right to use it, and that no other program has it open."
_RADIO = "Switch the device on, bring it in range, and close other programs that use it."
_EXPLAINED = {
    1: ("its port is already open", _PORT),
    2: ("its port cannot be opened", _PORT),
    3: ("its port cannot be set up", _PORT),
    4: ("it cannot be written to", _RADIO),
    5: ("it sent something unexpected", _RADIO),
    6: ("it did not greet as this board does", "Check the board's name, and switch it off and on."),
    7: ("it was not found or is not ready", _RADIO),
    13: (
        "a parameter is missing or wrong",
        "Add what it needs, as in brainflow:cyton?serial_port=COM3.",
    ),
    14: ("it is not supported on this system", "Use the vendor's LSL program and lsl: instead."),
    16: ("it is already open in this program", "Close the other session first."),
    17: (
        "no such device was found, or the vendor's library did not load",
        "Check serial_number, and that the device is paired through its own dongle.",
    ),
    18: ("it did not answer in time", _RADIO),
}


def _explain(name: str, error: BrainFlowError) -> UserError:
    code = error.exit_code
    general = BrainFlowExitCodes(code).name.lower().replace("_", " ")
    why, cure = _EXPLAINED.get(code, (general, "Switch the device off and on, and try again."))
    return UserError(f"BrainFlow cannot use the board {name}: {why} (error {code}).", cure)


def _board_id(text: str) -> int:
    plain = re.sub(r"[-_ ]|board", "", text.lower())
    for name, number in _BOARDS.items():
        if text.strip() == str(number) or (plain == name.replace("-", "")):
            return number
    if re.search("emotiv|epoc|insight|flex", plain):
        raise UserError("BrainFlow has no Emotiv board.", "Use lsl: or cortex: instead.")
    if re.search("usbamp|hiamp|nautilus", plain):
        raise UserError("BrainFlow's only g.tec board is the Unicorn.", "Use lsl: instead.")
    near = get_close_matches(text.lower(), _BOARDS) or ["unicorn", "cyton", "muse-2", "synthetic"]
    raise UserError(
        f"BrainFlow has no board called {text!r}.",
        f"Give a board's id or its name, such as {listing(near)}.",
    )


def _parameters(query: str) -> BrainFlowInputParams:
    parameters = BrainFlowInputParams()
    defaults = dict(vars(parameters))
    for pair in filter(None, query.split("&")):
        key, _, text = pair.partition("=")
        if key not in defaults:
            raise UserError(
                f"BrainFlow has no parameter called {key!r}.", f"Use {listing(sorted(defaults))}."
            )
        value: int | str = unquote(text)
        if key == "master_board":
            value = _board_id(text)
        elif isinstance(defaults[key], int):
            if not re.fullmatch("[0-9]{1,9}", text):
                raise UserError(f"{key}={text} is not a number.", f"Give {key} a whole number.")
            value = int(text)
        setattr(parameters, key, value)
    return parameters


def _header(name: str, board: dict[str, Any]) -> Header:
    """Label each row of the board's table."""
    eeg = board.get("eeg_channels")
    if not eeg:
        raise UserError(f"The board {name} has no EEG channels.", "Choose a board that has.")
    labels, types = [""] * board["num_rows"], ["other"] * board["num_rows"]
    for key, rows in board.items():
        if key.endswith("_channels"):
            for number, row in enumerate(rows, 1):
                labels[row] = f"{key.removesuffix('_channels').title()} {number}"
    singles = {"package_num": "Counter", "timestamp": "Timestamp", "marker": "Marker"}
    for key, label in (singles | {"battery": "Battery Level"}).items():
        if f"{key}_channel" in board:
            labels[board[f"{key}_channel"]] = label
    if board["name"] == "Unicorn":
        labels[board["other_channels"][0]] = "Validation Indicator"
    names = board.get("eeg_names", "").split(",")
    for position, row in enumerate(eeg):
        labels[row], types[row] = names[position] if len(names) == len(eeg) else "", "EEG"
    return Header(
        width=board["num_rows"],
        rate=board["sampling_rate"],
        labels=tuple(labels),
        types=tuple(types),
        name=board["name"],
        hints={"model": board["name"]},
    )


def _playable_rows(file: str, header: Header) -> int:
    """Count a playback file's valid lines, since BrainFlow does not report the file's end."""
    rows = 0
    try:
        with Path(file).open("rb") as lines:
            while line := lines.readline(MAX_LINE_BYTES):
                rows += len(re.split(rb"[\t,]", line.strip(b"\t, \r\n"))) == header.width
    except OSError as error:
        raise UserError(
            f"The playback file {file!r} cannot be read: {error.strerror}.",
            "Name it as in brainflow:playback?file=PATH&master_board=unicorn.",
        ) from None
    if not rows:
        raise UserError(
            f"No line of {file} has the {header.width} columns of a {header.name} board.",
            "Give the board that recorded it as master_board.",
        )
    return rows


class _Board(BoardShim):
    """BoardShim whose session ends only when it is released."""

    def __del__(self) -> None:
        # BoardShim releases whatever session has its parameters, which may be a newer one by now.
        pass


class _BoardLink:
    """BrainFlow session as a `Link`. ``rows`` is the length of a playback file."""

    def __init__(
        self,
        name: str,
        number: int,
        parameters: BrainFlowInputParams,
        *,
        clock_row: int,
        header: Header,
        rows: int | None,
    ) -> None:
        self.header = header
        self._name, self._clock_row, self._left = name, clock_row, rows
        self._streaming = False
        try:
            self._board = _Board(number, parameters)
            self._board.prepare_session()
        except BrainFlowError as error:
            raise _explain(name, error) from None

    def pull(self, timeout: float) -> Batch | None:
        if self._left is not None and self._left <= 0:
            return None
        deadline = time.monotonic() + timeout
        try:
            if not self._streaming:
                self._board.start_stream()
                self._streaming = True
            while not self._board.get_board_data_count():
                if time.monotonic() >= deadline:
                    return Batch()
                time.sleep(_POLL_SECONDS)
            rows = self._board.get_board_data().T
        except BrainFlowError as error:
            raise LinkLost(_explain(self._name, error).cause) from None
        if self._left is not None:
            self._left -= len(rows)
        return Batch(rows, from_unix(rows[:, self._clock_row]))

    def close(self) -> None:
        with suppress(BrainFlowError):
            self._board.release_session()


def open_brainflow(spec: str, options: SourceOptions) -> Source:
    """Open the board named before the ``?``, with BrainFlowInputParams given after it."""
    BoardShim.disable_board_logger()
    name, _, query = spec.partition("?")
    number, parameters = _board_id(name), _parameters(query)
    master = parameters.master_board if number in _RELAYS else number
    if master not in _BOARDS.values() or master in _RELAYS:
        raise UserError(
            f"The {name} board needs to know which board the samples came from.",
            "Add it, as in master_board=unicorn.",
        )
    try:
        board = BoardShim.get_board_descr(master)
    except BrainFlowError as error:
        raise _explain(name, error) from None
    header = _header(name, board)
    rows = _playable_rows(parameters.file, header) if number == _BOARDS["playback"] else None

    def connect() -> _BoardLink:
        clock_row = board["timestamp_channel"]
        return _BoardLink(name, number, parameters, clock_row=clock_row, header=header, rows=rows)

    # Reconnecting to a file would start it again.
    source = LiveSource(
        connect(),
        connect,
        options,
        silence_timeout=None if rows else _SILENCE_TIMEOUT,
        timed=rows is None,
    )
    source.info = replace(source.info, simulated=master == _BOARDS["synthetic"])
    return source

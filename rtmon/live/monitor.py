"""`Monitor`: a live run inside a Python program."""

import asyncio
import atexit
import inspect
import sys
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from typing import Any, Self, Unpack

from rtmon.config.options import RunOptions
from rtmon.config.reference import with_options
from rtmon.config.run import configure
from rtmon.errors import UserError
from rtmon.live import delivery
from rtmon.live.assembly import LiveRun
from rtmon.outputs.bus import BACKLOG, DRAIN, Output
from rtmon.outputs.commands import command_from
from rtmon.pipeline import Hop
from rtmon.session.recorded import RecordedSession
from rtmon.sources import SourceLike
from rtmon.stream import StreamInfo

_HOPS = 256  # that wait for a slow consumer of a live source
_POLL = 0.1  # seconds; Windows delivers Ctrl-C only between waits

Reply = dict[str, Any]


@with_options(RunOptions)
class Monitor:
    """A live run on ``source``: what ``rtmon run`` does, inside your own program.

    ``source`` is a file, ``"lsl:[NAME]"``, ``"brainflow:BOARD"``, ``"cortex:[HEADSET]"``,
    ``"sim:SCENARIO"``, an ``mne.io.Raw`` or the result of `open_file`.
    ``options`` are listed below. No socket is opened for results unless one asks for it.

    Iterate over it, with ``for`` or ``async for``, to get each `Hop`. Or give callbacks: ``on_hop``
    gets each hop, and ``on_message`` each message as a dictionary, like a `Subscriber` to
    ``topics``. Each callback has a thread of its own. A slow consumer misses the oldest hops, and
    holds up nothing. Notices go to the logger ``rtmon``.

    The source is opened at once. The run begins with ``with``, iteration, `start` or `run`, and it
    ends with the source, the protocol, `stop` or `close`. With ``wait=True`` it publishes only the
    signal and its quality until `begin`.
    """

    def __init__(
        self,
        source: SourceLike,
        *,
        on_hop: Callable[[Hop], object] | None = None,
        on_message: Callable[[dict[str, Any]], object] | None = None,
        topics: str | Sequence[str] = "",
        **options: Unpack[RunOptions],
    ) -> None:
        for name, function in (("on_hop", on_hop), ("on_message", on_message)):
            if inspect.iscoroutinefunction(function) or not (
                function is None or callable(function)
            ):
                raise UserError(f"{name} is not a plain function.", "Give one, or use async for.")
        prefixes = tuple(topics) if isinstance(topics, list | tuple) else (topics,)
        if not all(isinstance(prefix, str) for prefix in prefixes):
            raise UserError("topics is not text.", 'Give prefixes, such as ["estimate", "marker"].')
        recorded = RecordedSession(source)
        config = configure(options, recorded=recorded.setup)
        self._run, self._options = LiveRun(source, config, recorded.commands), config.options
        self._outputs: list[Output] = []
        self._callbacks: list[delivery.Callback] = []
        self._thread = threading.Thread(target=self._go, name="rtmon-monitor", daemon=True)
        self._started = threading.Lock()
        self._failure: BaseException | None = None
        # An unpaced file outruns any consumer, and must still give every hop.
        endless = self._run.unpaced and not config.options.loop
        hops, messages = (sys.maxsize, sys.maxsize) if endless else (_HOPS, BACKLOG)
        if not config.options.terminal:
            self._listen(delivery.log_status, ("status",), messages)
        if on_message:
            self._listen(delivery.decoding(on_message), prefixes, messages)
        self._on_hop = delivery.Callback(on_hop, hops) if on_hop else None
        self._callbacks += filter(None, [self._on_hop])
        self._queue = delivery.HopQueue(_HOPS if on_hop or on_message else hops)
        self._iterated, self._keeps_hops = False, True

    def _listen(self, function: Callable[[bytes], object], topics: tuple, backlog: int) -> None:
        self._callbacks.append(delivery.Callback(function, backlog))
        self._outputs.append(delivery.MessageCallback(self._callbacks[-1].worker.submit, topics))

    @property
    def info(self) -> StreamInfo:
        """The source's channels and rate."""
        return self._run.info

    @property
    def addresses(self) -> dict[str, str]:
        """Where ``zmq``, ``control`` and ``websocket`` listen, for those that were asked for."""
        return dict(self._run.addresses)

    @property
    def running(self) -> bool:
        """Whether the run has begun and not yet ended."""
        return self._thread.is_alive()

    @property
    def waiting(self) -> bool:
        """Whether it was made with ``wait=True``, and has not been told to `begin`."""
        return self._run.waiting

    @property
    def missed(self) -> int:
        """Hops that were dropped because the iteration or ``on_hop`` was too slow."""
        by_callback = self._on_hop.worker.dropped if self._on_hop else 0
        return by_callback + (self._queue.skipped if self._iterated else 0)

    def start(self) -> Self:
        """Begin the run in the background, unless it has begun."""
        if self._started.acquire(blocking=False):
            atexit.register(self.close)  # A recording is closed even if `close` is forgotten.
            self._thread.start()
        return self

    def run(self) -> None:
        """Run to the end, with every callback called, and close. Ctrl-C ends it cleanly."""
        self._keeps_hops = False
        with self:
            while self.running:
                self._thread.join(_POLL)
            for callback in self._callbacks:
                callback.worker.close(DRAIN if self._run.stopping else None)

    def stop(self) -> None:
        """Ask the run to end, without waiting. Safe from any thread, or a signal handler."""
        self._run.stop()

    def close(self) -> None:
        """End the run and close the recording, within a few seconds. Raises the run's error."""
        self.stop()
        if self._started.acquire(blocking=False):
            self._run.discard()
            self._queue.close()
        while self.running:
            self._thread.join(_POLL)
        atexit.unregister(self.close)
        deadline = time.monotonic() + DRAIN
        for callback in self._callbacks:
            callback.worker.close(max(0.0, deadline - time.monotonic()))
        self._raise_failure()

    def _go(self) -> None:
        try:
            outputs = [*self._outputs, *self._terminal()]
            self._run.go(outputs, self._deliver)
        except BaseException as error:
            self._failure = error
        finally:
            self._queue.close()

    def _terminal(self) -> list[Output]:
        if not (kind := self._options.terminal):
            return []
        from rtmon.outputs.terminal import open_terminal

        # A recording goes on even if whoever reads stdout has gone.
        on_closed = (lambda: None) if self._options.record else self.stop
        return open_terminal(kind, wait=self._run.unpaced, on_closed=on_closed)

    def _deliver(self, hop: Hop) -> None:
        if self._keeps_hops or self._iterated:
            self._queue.submit(hop)
        if self._on_hop:
            self._on_hop.worker.submit(hop)

    def _raise_failure(self) -> None:
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self.start()

    async def __aexit__(self, *_: object) -> None:
        await asyncio.to_thread(self.close)

    def _ready(self) -> Iterator[Hop | None]:
        """Each hop until the run ends, and None whenever the caller should wait for one."""
        self.start()._iterated = True
        while True:
            closed, hop = self._queue.closed, self._queue.take()
            if hop is None and closed:
                return self._raise_failure()
            yield hop

    def __iter__(self) -> Iterator[Hop]:
        for hop in self._ready():
            if hop is None:
                self._queue.wait(_POLL)
            else:
                yield hop

    async def __aiter__(self) -> AsyncIterator[Hop]:
        for hop in self._ready():
            if hop is None:
                await asyncio.to_thread(self._queue.wait, _POLL)
            else:
                yield hop

    def command(self, command: Mapping[str, Any]) -> Reply:
        """Carry out a command of the control socket, such as ``{"command": "pause"}``.

        Like the methods below, it waits for that, and gives the ``sample`` and ``time`` at which
        the command took effect.
        """
        parsed = command_from(command)
        return self.start()._run.commands.submit(parsed)

    def begin(self) -> Reply:
        """End the wait of ``wait=True``. The baseline and the recording begin, at sample 0."""
        return self.command({"command": "start"})

    def marker(self, text: str) -> Reply:
        """Put a marker on the latest sample."""
        return self.command({"command": "marker", "text": text})

    def rating(self, values: Mapping[str, float] | None = None, /, **more: float) -> Reply:
        """Record ratings by the names of their scales, as in ``rating(depth=7)``."""
        if not isinstance(values, Mapping | None):
            raise UserError("A rating needs the name of its scale.", "Write rating(depth=7).")
        return self.command({"command": "rating", "values": {**(values or {}), **more}})

    def pause(self) -> Reply:
        """Hold the baseline and the protocol. Recording and estimates go on."""
        return self.command({"command": "pause"})

    def resume(self) -> Reply:
        """Resume the baseline and the protocol."""
        return self.command({"command": "resume"})

    def restart_baseline(self) -> Reply:
        """Measure a new baseline, from the next sample on."""
        return self.command({"command": "restart_baseline"})

    def threshold(
        self, value: float | None = None, *, rate: float | None = None, rule: str | None = None
    ) -> Reply:
        """Fix a ``rule``'s threshold at ``value``, or let it adapt to a reward ``rate``, 0 to 1."""
        return self.command({"command": "threshold", "value": value, "rate": rate, "rule": rule})

    def exclude(self, channel: str) -> Reply:
        """Treat an electrode as dead."""
        return self.command({"command": "exclude", "channel": channel})

    def restore(self, channel: str) -> Reply:
        """Use an excluded electrode again."""
        return self.command({"command": "restore", "channel": channel})

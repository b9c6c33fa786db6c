"""Taking an inlet's samples at the least cost, since this lies on every hop's path."""

from ctypes import byref, c_double, c_int, c_size_t, c_void_p

import numpy as np

from rtmon.sources.lsl.library import handle_error, pylsl
from rtmon.stream import Floats

_VALUES_AT_ONCE = 1 << 16


class QuickInlet(pylsl.StreamInlet):
    """`pull` does what ``pull_chunk(min_samples=1)`` does, into arrays that it reuses.

    pylsl builds its arguments to liblsl anew at each call, which after a sleep takes as long as a
    hop's whole computation. Here they are built once.
    """

    def __init__(self, info: pylsl.StreamInfo, *, seconds: int, recover: bool) -> None:
        super().__init__(info, max_buflen=seconds, recover=recover)
        most = max(16, _VALUES_AT_ONCE // max(1, self.channel_count))
        self._rows = np.empty((most, self.channel_count), self.np_dtype)
        self._stamps = np.empty(most)
        self._timeout, self._error = c_double(), c_int()

        def arguments(start: int, stop: int, timeout: c_double) -> tuple[object, ...]:
            rows, stamps = self._rows[start:stop], self._stamps[start:stop]
            places = c_void_p(rows.ctypes.data), c_void_p(stamps.ctypes.data)
            sizes = c_size_t(rows.size), c_size_t(stamps.size)
            return self.obj, *places, *sizes, timeout, byref(self._error)

        # liblsl waits until the room that it is given is full.
        self._first, self._rest = arguments(0, 1, self._timeout), arguments(1, most, c_double(0))

    def pull(self, timeout: float) -> tuple[np.ndarray, Floats]:
        """The rows and stamps that are there, or the first to come within ``timeout`` seconds."""
        self._timeout.value = timeout
        if values := self.do_pull_chunk(*self._first):
            values += self.do_pull_chunk(*self._rest)
        if self._error.value and not values:  # A loss will still be there at the next call.
            handle_error(self._error.value)
        count = values // self.channel_count
        return self._rows[:count], self._stamps[:count]

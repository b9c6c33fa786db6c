"""Fault handling for every live source: stalls, reconnection, gaps and wrong rates.

A backend supplies a ``Link``, which is one connection, and a function that makes another::

    class MyLink:
        header: Header                      # every column as it arrives, counters included

        def pull(self, timeout: float) -> Batch:
            ...                             # raise LinkLost(why) once the connection is gone
        def close(self) -> None: ...

    source = LiveSource(MyLink(), reconnect=MyLink, options=options, silence_timeout=5.0)

``LiveSource`` is the ``Source``. It decodes the rows and adds these notices:

``stall``, ``resumed``  samples stopped, within a second, and came back
``reconnect``           the connection is gone, or why a new one fails; it tries every second
``ended``               the sender has finished, or has been gone for 10 s; it still tries
``gap``                 samples lost, by counter, flag, time stamps or outage; NaN rows stand in
``clock``               the time stamps jumped, or are not on the LSL clock
``rate``                samples come at another rate than the run's
``channels``            the sender came back without the run's channels

``reconnect`` runs on a thread of its own after the old link is closed. It may block for some
seconds, and raises ``LinkLost`` or ``UserError`` to be tried again.
"""

from rtmon.sources.faults.link import Batch, Link, LinkLost, from_unix
from rtmon.sources.faults.live import LiveSource

__all__ = ["Batch", "Link", "LinkLost", "LiveSource", "from_unix"]

from contextlib import ExitStack, closing

import pytest

from rtmon.sources import open_source
from rtmon.sources.faults import LiveSource, live
from rtmon.stream import SourceOptions
from tests.helpers.collect import Collected
from tests.helpers.scripted_link import PLAIN, Clock, Script


@pytest.fixture
def keep():
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture
def listen(keep):
    return lambda spec="lsl:", **options: Collected(
        keep(open_source(spec, SourceOptions(**options)))
    )


@pytest.fixture
def play(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(live, "lsl_clock", lambda: clock.now)

    def run(deliveries, header=PLAIN, then=None, **options):
        clock.now = Clock.now
        first = Script(clock, header, deliveries, lost=then is not None)
        source = LiveSource(first, lambda: Script(clock, *then), SourceOptions(**options))
        return Collected(source).to_end()

    return run

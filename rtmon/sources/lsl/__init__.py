"""Lab Streaming Layer (LSL) source: ``lsl:``, optionally with a name, source id or uid."""

from dataclasses import replace

from rtmon.errors import UserError
from rtmon.sources.faults import LinkLost, LiveSource
from rtmon.sources.lsl import metadata
from rtmon.sources.lsl.discovery import StreamFinder
from rtmon.sources.lsl.inlet import LslLink
from rtmon.stream import Source, SourceOptions


def open_lsl(wanted: str, options: SourceOptions, *, wait: float = 8.0) -> Source:
    """Open the one EEG stream that fits ``wanted``, giving it ``wait`` seconds to appear."""
    finder = StreamFinder()
    try:
        link = LslLink(finder.choose(wanted.strip(), wait), finder)
    except LinkLost as error:
        raise UserError(str(error), "Restart its sender, and check the firewall.") from None
    hints = link.header.hints
    source = LiveSource(link, lambda: LslLink(finder.find_restarted(), finder), options)
    if options.device is None:
        source.info = replace(source.info, **metadata.device_facts(hints))
    source.info = replace(source.info, simulated=hints.get("simulated") == "true")
    # A replay faster than real time waits in the inlet's buffer until the run is ready for it.
    source.live = "backlog" not in hints
    return source

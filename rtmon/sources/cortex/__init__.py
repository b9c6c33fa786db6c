"""Cortex source: Emotiv headsets through the Cortex API of EMOTIV Launcher."""

from rtmon.errors import UserError
from rtmon.sources.cortex.client import Account
from rtmon.sources.cortex.connector import Connector
from rtmon.sources.faults import LinkLost, LiveSource
from rtmon.stream import Source, SourceOptions

# Cortex holds a silent headset's session for 30 s, and a new one may cost a licensed session.
_SILENCE_TIMEOUT = 35.0


def open_cortex(headset: str, options: SourceOptions) -> Source:
    """Open the only headset, or the one whose id or name is or contains ``headset``."""
    connector = Connector(Account.from_environment(), headset)
    try:
        link = connector.connect()
    except LinkLost as error:
        raise UserError(str(error), "Restart EMOTIV Launcher and try again.") from None
    return LiveSource(link, connector.connect, options, silence_timeout=_SILENCE_TIMEOUT)

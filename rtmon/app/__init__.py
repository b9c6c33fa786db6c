"""The dashboard: a ZeroMQ subscriber in its own process, which serves two pages on loopback."""

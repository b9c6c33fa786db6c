"""The dashboard: a subscriber in a process of its own, which serves two pages on loopback."""

"""Text from files and other programs, made safe for a terminal."""


def printable(text: str) -> str:
    """``text`` with its control characters spelled out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)

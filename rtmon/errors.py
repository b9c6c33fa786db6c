"""The error for mistakes that the user can put right."""

from collections.abc import Iterable


class UserError(Exception):
    """A user error. ``cause`` says what is wrong and ``cure`` what to do, one sentence each.

    The command line prints both and exits with status 2, without a traceback.
    """

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(cause, cure)
        self.cause = cause
        self.cure = cure

    def __str__(self) -> str:
        return f"{self.cause} {self.cure}"


def listing(items: Iterable[object], most: int = 20) -> str:
    """Join ``items`` for a message, counting those beyond the first ``most``."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return ", ".join(words) or "none"

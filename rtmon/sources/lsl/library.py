"""Import of pylsl, with a UserError where liblsl is missing."""

from rtmon.errors import UserError

try:
    import pylsl
    from pylsl.util import LostError
    from pylsl.util import TimeoutError as LslTimeout
except (RuntimeError, OSError):
    raise UserError(
        "LSL needs liblsl, which pylsl does not bring for this platform.",
        "Install liblsl 1.16 or later, and name its library file in PYLSL_LIB.",
    ) from None

__all__ = ["LostError", "LslTimeout", "pylsl"]

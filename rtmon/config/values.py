"""Option values as people write them: the text of a flag, and a path in a settings file."""

import json
import re
from pathlib import Path

from rtmon.errors import UserError

_NUMBER = r"\s*(\d+(?:\.\d*)?|\.\d+)\s*"


def bands(texts: list[str]) -> dict[str, tuple[float, float]]:
    found = {}
    for text in texts:
        if (parts := re.fullmatch(rf"\s*(\w+)\s*={_NUMBER}-{_NUMBER}", text)) is None:
            raise UserError(f"--band {text} is not NAME=LOW-HIGH.", "Write it like smr=12-15.")
        found[parts[1].lower()] = float(parts[2]), float(parts[3])
    return found


def parameters(texts: list[str]) -> dict[str, object]:
    found: dict[str, object] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise UserError(f"--set {text} is not NAME=VALUE.", "Write it like mvar_order=10.")
        try:
            parsed = json.loads(value)
        except ValueError:
            parsed = value
        found[name] = parsed if isinstance(parsed, int | float) else value
    return found


def items(text: str) -> list[str]:
    named = [item.strip() for item in text.split(",") if item.strip()]
    return [] if text.strip().lower() in ("none", "off") else named


def notches(text: str) -> list[float]:
    try:
        return [hertz for item in items(text) if (hertz := float(item))]
    except ValueError:
        raise UserError(f"--notch {text} is not a frequency.", "Give 50, 60 or none.") from None


def path_in(folder: Path, path: str) -> str:
    return str(folder / path)


def file_in(folder: Path, name: str) -> str:
    """The file ``name`` in ``folder``. If there is none, ``name`` is a bundled one, or a source."""
    return str(folder / name) if (folder / name).is_file() else name


def profile_in(folder: Path, name: str) -> str:
    return file_in(folder, name) if name.lower().endswith(".toml") else name

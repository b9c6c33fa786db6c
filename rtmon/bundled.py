"""Bundled data: the device profiles, recipes, models and recordings that ship with rtmon."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).parent


def bundled(folder: Literal["devices", "models", "replay_data"]) -> Path:
    """A data folder: beside the package in a checkout, inside it when installed from a wheel."""
    installed = _PACKAGE / "data" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder


def bundled_names(folder: Literal["devices", "models", "replay_data"]) -> list[str]:
    """The names, less their endings, of the TOML and ONNX files in a data folder."""
    files = bundled(folder).iterdir()
    return sorted({file.stem for file in files if file.suffix in (".toml", ".onnx")})

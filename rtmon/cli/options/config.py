"""The settings file of ``--config``: the flags' names, with ``_`` for ``-``, as TOML."""

from pathlib import Path
from typing import Any

import msgspec

from rtmon.stored import convert_versioned, read_toml


class _Others(msgspec.Struct, omit_defaults=True):
    """The keys that say where samples come from and go to, and not what is computed."""

    device: str | None = None
    rate: float | None = None
    channels: list[str] | str | None = None
    unit: str | None = None
    speed: float | str | None = None
    loop: bool = False
    duration: float | None = None
    zmq: str | None = None
    control: str | None = None
    protocol: str | None = None
    sham: str | None = None
    sham_chance: float | None = None
    allocation: str | None = None
    zmq_keys: str | None = None
    osc: list[str] | None = None
    lsl_out: str | None = None
    zmq_insecure: bool = False
    jsonl: bool = False
    dashboard: bool = False
    no_reject: bool = False
    rolling: bool = False
    envelope_delay: float | None = None
    record: str | None = None
    load_baseline: str | None = None
    save_baseline: str | None = None


_PATHS = ("record", "load_baseline", "save_baseline", "allocation", "zmq_keys")
_LISTS = ("features", "models", "notch", "reference")
_ALIASES = {"model": "models", "band": "bands"}


def split_config(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields of a `Setup`, and the other keys as flags. Paths count from the file's folder."""
    keys = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
    checked = convert_versioned(keys, _Others, newest=1, what="settings file", name=path)
    others = msgspec.to_builtins(checked)
    if isinstance(checked.channels, list):
        others["channels"] = ",".join(checked.channels)
    if checked.speed is not None:
        others["speed"] = str(checked.speed)
    others |= {key: path.parent / others[key] for key in _PATHS if key in others}
    names_profile_file = (checked.device or "").lower().endswith(".toml")
    for key in ("protocol", "sham", *(["device"] if names_profile_file else [])):
        if key in others and (path.parent / others[key]).is_file():
            others[key] = str(path.parent / others[key])

    settings = {
        _ALIASES.get(k, k): v for k, v in keys.items() if k not in _Others.__struct_fields__
    }
    for key in settings.keys() & _LISTS:
        if not isinstance(settings[key], list):
            settings[key] = [settings[key]]
    if "models" in settings:
        settings["models"] = [
            str(path.parent / name) if str(name).endswith((".onnx", ".toml")) else name
            for name in settings["models"]
            if name != "none"
        ]
    return settings, others

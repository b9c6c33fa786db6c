"""The settings file of ``--config``: the flags' names, with ``_`` for ``-``, as TOML."""

from pathlib import Path
from typing import Any

import msgspec

from rtmon.feedback.protocol import model_in
from rtmon.stored import convert_versioned, read_toml


class _FlagKeys(msgspec.Struct, omit_defaults=True):
    """Keys of a settings file that stand for flags. Every other key is a field of `Setup`."""

    device: str | None = None
    rate: float | None = None
    channels: list[str] | str | None = None
    unit: str | None = None
    speed: float | str | None = None
    loop: bool = False
    wait: bool = False
    duration: float | None = None
    zmq: str | None = None
    control: str | None = None
    protocol: str | None = None
    reward_model: str | None = None
    sham: str | None = None
    sham_chance: float | None = None
    allocation: str | None = None
    zmq_keys: str | None = None
    osc: list[str] | None = None
    osc_topics: list[str] | None = None
    osc_bundles: bool = False
    websocket: int | None = None
    websocket_origins: list[str] | None = None
    no_reject: bool = False
    no_repair: bool = False
    rolling: bool = False
    lsl_out: str | None = None
    zmq_insecure: bool = False
    jsonl: bool = False
    dashboard: bool = False
    envelope_delay: float | None = None
    record: str | None = None
    load_baseline: str | None = None
    save_baseline: str | None = None


_PATHS = ("record", "load_baseline", "save_baseline", "allocation", "zmq_keys")
_LISTS = ("features", "models", "notch", "reference")
_ALIASES = {name: f"{name}s" for name in ("model", "band", "osc_topic", "websocket_origin")}


def read_settings_file(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields of `Setup` that the file gives, and its keys that stand for flags."""
    keys = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
    keys = {_ALIASES.get(key, key): value for key, value in keys.items()}
    checked = convert_versioned(keys, _FlagKeys, newest=1, what="settings file", name=path)
    flags = msgspec.to_builtins(checked)
    if isinstance(checked.channels, list):
        flags["channels"] = ",".join(checked.channels)
    if checked.speed is not None:
        flags["speed"] = str(checked.speed)
    # Paths count from the file's folder.
    flags |= {key: path.parent / flags[key] for key in _PATHS if key in flags}
    names_profile_file = (checked.device or "").lower().endswith(".toml")
    for key in ("protocol", "sham", *(["device"] if names_profile_file else [])):
        if key in flags and (path.parent / flags[key]).is_file():
            flags[key] = str(path.parent / flags[key])
    if checked.reward_model is not None:
        flags["reward_model"] = model_in(path.parent, checked.reward_model)

    settings = {k: v for k, v in keys.items() if k not in _FlagKeys.__struct_fields__}
    for key in settings.keys() & _LISTS:
        if not isinstance(settings[key], list):
            settings[key] = [settings[key]]
    if "models" in settings:
        settings["models"] = [
            model_in(path.parent, name) if isinstance(name, str) else name
            for name in settings["models"]
            if name != "none"
        ]
    return settings, flags

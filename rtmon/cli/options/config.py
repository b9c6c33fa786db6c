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
_ALIASES = {"model": "models", "band": "bands"}


def split_config(path: Path, switches: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Read `Setup`'s fields, and the flags: `_FlagKeys` and the on-or-off ``switches``."""
    keys = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
    fields = [(name, bool, False) for name in switches]
    schema: Any = msgspec.defstruct("_Keys", fields, bases=(_FlagKeys,))
    checked = convert_versioned(keys, schema, newest=1, what="settings file", name=path)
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

    settings = {_ALIASES.get(k, k): v for k, v in keys.items() if k not in schema.__struct_fields__}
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

"""Migrations: what the older formats meant, applied to a file's fields where it is read.

No other module asks which version a file has. Each old behaviour becomes a switch of its own name.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rtmon.bundled import bundled

Fields = dict[str, Any]

OUTCOME_VERSION = 2

_SCALES = {(0, 10): "depth", (-1, 1): "valence"}


def migrated(what: str, fields: Any) -> Any:
    """Parsed ``fields`` of a ``what`` in today's terms. Faulty ones are left for their check."""
    if what in _CONVERTERS:
        with suppress(AttributeError, KeyError, TypeError):
            return _CONVERTERS[what](fields)
    return fields


def migrated_control(message: Fields, setup: Fields) -> Fields:
    """A `control` message of the recording whose setup, as it was stored, is ``setup``."""
    if (
        setup and setup.get("version", 1) == 1 and message["command"] == "pause"
    ):  # It held only the protocol.
        return message | {"arguments": {"hold_baseline": False}}
    return message


def is_outdated(outcome: Fields | None) -> bool:
    """Whether a session's outcome must be worked out from its recording.

    Version 1 kept ratings that were corrected, and mixed those of several baselines.
    """
    return outcome is None or outcome.get("version", 1) < OUTCOME_VERSION


def protocol_for(name: str, baseline_version: int) -> str:
    """The protocol to load for ``name``. A baseline of version 1 serves only those of its day."""
    old = bundled("models") / "v1" / f"{name}.toml"
    return str(old) if baseline_version == 1 and name in _kept("v1", ".toml") else name


def model_of_version_2(name: str) -> str:
    """What loads the model that ``name`` meant in version 2."""
    return f"v2/{name}" if name.removesuffix(":quick") in _kept("v2", ".onnx") else name


def _kept(folder: str, suffix: str) -> set[str]:
    """The bundled names that meant another file in that version."""
    return {file.stem for file in (bundled("models") / folder).glob(f"*{suffix}")}


def _settings(fields: Fields) -> Fields:
    """Version 1 had no repair, and a faulty channel gave a null. Version 2 had one switch for 3."""
    newer = fields.get("drop_dead", False)
    switches = dict.fromkeys(("drop_dead", "skip_inhibited", "eyes_alarm"), newer)
    return {"repair": False, "sleep_alarm": False} | switches | fields


def _setup(fields: Fields) -> Fields:
    if fields["version"] >= 3:
        return _with_baseline(fields)
    fields = _with_baseline(_settings(fields))
    if fields["version"] == 2:
        return with_models_renamed(fields, model_of_version_2)
    kept = _kept("v1", ".onnx")
    return with_models_renamed(fields, lambda name: f"v1/{name}" if name in kept else name)


def with_models_renamed(setup: Fields, rename: Callable[[str], str]) -> Fields:
    """The fields of a ``setup``, with each model's name or path passed through ``rename``."""

    def renamed(rule: Fields) -> Fields:
        return rule | {"estimate": rename(rule["estimate"])} if rule.get("estimate") else rule

    if protocol := setup.get("protocol"):
        rules = {key: list(map(renamed, protocol.get(key, ()))) for key in ("rewards", "inhibits")}
        setup = setup | {"protocol": protocol | rules}
    return setup | {"models": list(map(rename, setup["models"]))} if setup.get("models") else setup


def _unrepaired(fields: Fields) -> Fields:
    return fields | {"preprocessing": fields["preprocessing"] | {"repair": False}}


def _baseline(fields: Fields) -> Fields:
    """Version 1 was measured without repair. It keeps its number, for `protocol_for`."""
    old = fields["version"] == 1
    return fields | {"norms": list(map(_unrepaired, fields["norms"]))} if old else fields


def _with_baseline(fields: Fields) -> Fields:
    saved = fields.get("saved_baseline")
    return fields | {"saved_baseline": _baseline(saved)} if saved else fields


def _written_settings(fields: Fields) -> Fields:
    """``drop_dead`` was the switch for thresholds too, and switched the eyes alarm on."""
    if (on := fields.get("drop_dead")) is None:
        return fields
    return {"skip_inhibited": on} | ({"eyes_alarm": True} if on else {}) | fields


def _with_scale(fields: Fields) -> Fields:
    """Before a model or a recipe named its rating scale, the scale was known by its limits."""
    limits = () if fields.get("classes") else tuple(fields.get("limits") or ())
    return {"scale": _SCALES.get(limits, "")} | fields


def _model(fields: Fields) -> Fields:
    return _with_scale(_unrepaired(fields) if fields["version"] == 1 else fields)


def _meta(fields: Fields) -> Fields:
    models = {name: _with_scale(model) for name, model in fields["models"].items()}
    return fields | {"settings": _settings(fields["settings"]), "models": models}


_CONVERTERS: dict[str, Callable[[Fields], Fields]] = {
    "setup": _setup,
    "settings file": lambda fields: _with_baseline(_written_settings(fields)),
    "protocol": lambda fields: fields | {"settings": _written_settings(fields["settings"])},
    "baseline": _baseline,
    "model": _model,
    "recipe": _with_scale,
    "meta": _meta,
}

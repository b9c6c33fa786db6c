"""The options that were given, as keywords or flags and in a settings file, checked and joined."""

import os
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import msgspec

from rtmon.config import options as types
from rtmon.config.options import CommandOptions, table
from rtmon.errors import UserError, listing
from rtmon.stored import convert_versioned, found_in, read_toml
from rtmon.stream import SourceOptions

Options = dict[str, Any]

# What each type is checked as, once paths are text and single values are lists.
_CHECKED_AS: dict[object, object] = {
    types.File: str,
    types.Files: list[str],
    types.Names: list[str],
    types.Numbers: list[float],
    types.Models: list[Any],
    types.SavedBaseline: Any,
    types.Addresses: list[int | str],
}


def _plain(value: Any) -> Any:
    """``value`` with paths as text, and NumPy's numbers and arrays as Python's."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def checked(options: Mapping[str, Any], group: type) -> Options:
    """``options`` as plain values of their types in ``group``. None stands for not given."""
    entries, found = table(group), {}
    for name, given in options.items():
        if name not in entries:
            near = get_close_matches(name, entries, 1)
            cure = f"Did you mean {near[0]}?" if near else f"Use {listing(entries, 64)}."
            raise UserError(f"There is no option called {name}.", cure)
        entry, value = entries[name], _plain(given)
        if value is None and name != "reject":
            continue
        if name == "channels" and entry.is_list and isinstance(value, str):
            value = [part.strip() for part in value.split(",")]
        elif entry.is_list and not isinstance(value, list):
            value = [value]
        try:
            found[name] = msgspec.convert(value, _CHECKED_AS.get(entry.type, entry.type))
        except msgspec.ValidationError as error:
            raise UserError(
                f"The option {name} cannot be {str(given)[:80]}: {error}.", "Correct it."
            ) from None
        low, high = entry.option.within or (None, None)
        if low is not None and not low <= value <= high:
            raise UserError(f"The option {name} cannot be {value}.", f"Give {low:,} to {high:,}.")
    if not 0 < (seconds := found.get("duration", 1)) < 1e9:
        raise UserError(f"--duration {seconds:g} is not a length of time.", "Give seconds above 0.")
    return found


def read_settings_file(path: Path) -> tuple[Options, dict[str, Any]]:
    """The options in a settings file, and its other keys, which are fields of a setup."""
    entries = {name: entry for name, entry in table().items() if entry.flag and entry.option.key}
    by_flag = {str(entry.flag)[2:]: name for name, entry in entries.items()}
    written = read_toml(path).items()
    keys = {by_flag.get(k.replace("_", "-"), k.replace("-", "_")): v for k, v in written}
    keys = convert_versioned(keys, dict, newest=1, what="settings file", name=path)
    for name in (name for name, entry in entries.items() if entry.option.off):
        if isinstance(keys.get(f"no_{name}"), bool) and keys.pop(f"no_{name}"):
            keys[name] = False
    fields = {key: value for key, value in keys.items() if key not in entries}
    fields |= {key: keys[key] for key in ("locked", "sources") if isinstance(keys.get(key), dict)}
    with found_in(path):
        options = checked({k: v for k, v in keys.items() if k not in fields}, CommandOptions)
        for name, value in options.items():
            if place := entries[name].option.place:
                paths = value if entries[name].is_list else [value]
                if not all(isinstance(each, str) for each in paths):
                    raise UserError(f"The option {name} cannot be {value!s:.80}.", "Give text.")
                placed = [place(path.parent, each) for each in paths]
                options[name] = placed if entries[name].is_list else placed[0]
    return options, fields


def given_options(keywords: Mapping[str, Any], group: type) -> tuple[Options, dict[str, Any]]:
    """As `read_settings_file` of the option ``config``, with ``keywords`` over its options."""
    given = checked(keywords, group)
    if "config" not in given:
        return given, {}
    written, fields = read_settings_file(Path(given["config"]))
    for name, value in written.items():
        if isinstance(value, dict):
            given[name] = value | given.get(name, {})
        elif name in table(group):
            given.setdefault(name, value)
    return given, fields


def only(options: Mapping[str, Any], group: type) -> Options:
    """Those of ``options`` that belong to ``group``."""
    return {name: value for name, value in options.items() if name in table(group)}


def with_defaults(given: Mapping[str, Any], group: type) -> SimpleNamespace:
    """Each option of ``group``, as it is in the checked ``given``, or else its default."""
    entries = table(group).items()
    return SimpleNamespace(**{name: given.get(name, e.option.default) for name, e in entries})


def source_options(options: Mapping[str, Any]) -> SourceOptions:
    """The keywords of `DeviceOptions`, checked."""
    given = checked(options, types.DeviceOptions)
    if "channels" in given:
        given["channels"] = tuple(given["channels"])
    return SourceOptions(**given)

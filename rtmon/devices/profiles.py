"""Device profiles: loading them, and detecting the device from a stream's header."""

import os
import tomllib
from collections.abc import Mapping
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from rtmon.bundled import bundled
from rtmon.channels import canonical, electrode
from rtmon.errors import UserError, listing
from rtmon.limits import MAX_RATE, MIN_RATE
from rtmon.stream import Header, SourceOptions

FORMAT_VERSION = 1
FOLDER_VARIABLE = "RTMON_DEVICES"
_MAX_FILE_BYTES = 1 << 20

_Rate = Annotated[float, msgspec.Meta(ge=MIN_RATE, le=MAX_RATE)]
_Count = Annotated[int, msgspec.Meta(ge=1)]


def fits(text: str, pattern: str) -> bool:
    """Whether ``text`` fits a shell-style pattern, in any letter case."""
    return fnmatchcase(text.strip().casefold(), pattern.casefold())


class Match(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Detection rule for a device. Every condition that is given must hold."""

    name: str | None = None
    type: str | None = None
    source_id: str | None = None
    manufacturer: str | None = None
    model: str | None = None
    width: int | None = None
    rate: float | None = None
    labels: tuple[str, ...] = ()
    """Each of these patterns must match some column's label."""
    electrodes: Literal["any", "same"] = "any"
    """``same``: the labelled electrodes are exactly the profile's channels."""
    weight: int = 1
    """Of several matching rules, the one with the highest weight wins."""


class ColumnLayout(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Column layout: the labels before and after the EEG, for a sender that gives none."""

    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()
    name: str = "*"


class Counter(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Sample counter format of a device."""

    periods: tuple[_Count, ...] = ()
    """The wrap-around period. Of several, the smallest above every value seen is used."""
    endless: bool = False
    """It never wraps, so a step back is a restart."""
    step: _Count = 1
    repeat: _Count = 1
    """Samples that share one value."""


class Profile(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Device profile: one file of devices/. docs/devices.md describes each key."""

    version: int
    name: str
    title: str = ""
    channels: tuple[str, ...] = ()
    rates: tuple[_Rate, ...] = ()
    unit: Literal["uV", "mV", "V"] | None = None
    passband: tuple[float, float] | None = None
    rails: tuple[float, float] | None = None
    not_eeg: tuple[str, ...] = ()
    eeg_first: bool = False
    counter: Counter = Counter()
    layout: tuple[ColumnLayout, ...] = ()
    match: tuple[Match, ...] = ()

    def __post_init__(self) -> None:
        for key, pair in (("passband", self.passband), ("rails", self.rails)):
            if pair and not pair[0] < pair[1]:
                raise ValueError(f"`{key}` must go from low to high")
        if any(rule == Match(weight=rule.weight) for rule in self.match):
            raise ValueError("a `match` without conditions would fit every stream")


def load(path: Path) -> Profile:
    """Read one profile. Its name is the file's unless it states one."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_FILE_BYTES + 1)
        if len(content) > _MAX_FILE_BYTES:
            raise ValueError("it is larger than 1 MB")
        table = tomllib.loads(content.decode("utf-8-sig"))
        if table.get("version") != FORMAT_VERSION:
            raise ValueError(f"this rtmon reads profiles with `version = {FORMAT_VERSION}`")
        return msgspec.convert({"name": path.stem, **table}, Profile)
    except (OSError, ValueError, msgspec.ValidationError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise UserError(
            f"The device profile {path} cannot be read: {reason}.",
            "Correct it; docs/devices.md lists the keys.",
        ) from None


def _folder(folder: Path) -> dict[str, Profile]:
    return {p.name.casefold(): p for p in map(load, sorted(folder.glob("*.toml")))}


@cache
def _shipped() -> dict[str, Profile]:
    return _folder(bundled("devices"))


def device_profiles() -> Mapping[str, Profile]:
    """Every profile by name: first the user's, from the folder in RTMON_DEVICES, then rtmon's."""
    own: dict[str, Profile] = {}
    if folder := os.environ.get(FOLDER_VARIABLE):
        if not Path(folder).is_dir():
            raise UserError(
                f"{FOLDER_VARIABLE} names {folder}, which is not a folder.",
                "Set it to the folder that holds your device profiles, or unset it.",
            )
        own = _folder(Path(folder))
    return own | {name: profile for name, profile in _shipped().items() if name not in own}


def _named(name: str) -> Profile:
    known = device_profiles()
    if profile := known.get(name.strip().casefold()):
        return profile
    if name.lower().endswith(".toml") or os.path.isfile(name):  # noqa: PTH113 - never raises
        return load(Path(name))
    raise UserError(
        f"There is no device profile called {name}.",
        f"Give a profile's file, or one of {listing(sorted(known), most=40)}.",
    )


def _holds(rule: Match, profile: Profile, header: Header, electrodes: set[str]) -> bool:
    said = {**header.hints, "name": header.name}
    for key in ("name", "type", "source_id", "manufacturer", "model"):
        pattern = getattr(rule, key)
        if pattern is not None and not fits(said.get(key, ""), pattern):
            return False
    return (
        rule.width in (None, header.width)
        and rule.rate in (None, header.rate)
        and all(any(fits(label, wanted) for label in header.labels) for wanted in rule.labels)
        and (rule.electrodes == "any" or electrodes == set(map(canonical, profile.channels)))
    )


def detect(header: Header, options: SourceOptions) -> Profile | None:
    """The profile named by ``--device``, else by ``hints["device"]``, else the best fit."""
    if options.device is not None:
        return _named(options.device)
    known = device_profiles()
    named = known.get(header.hints.get("device", "").casefold())
    if named or header.hints.get("writer") == "rtmon":
        return named
    electrodes = {name for name in map(electrode, header.labels) if name}
    fitting = [
        (rule.weight, profile)
        for profile in known.values()
        for rule in profile.match
        if _holds(rule, profile, header, electrodes)
    ]
    return max(fitting, key=lambda pair: pair[0])[1] if fitting else None

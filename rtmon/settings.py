"""Pipeline settings. They are frozen; state lives in the objects made from them."""

import math
import re
from typing import Any, Literal, Self

import msgspec

from rtmon.channels import canonical
from rtmon.errors import UserError
from rtmon.limits import MAX_WINDOW

Band = tuple[float, float]

STANDARD_BANDS: dict[str, Band] = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}

_MAX_BASELINE = 86_400.0
_TABLES = ("bands", "parameters", "sources", "locked")


def require(holds: bool, name: str, value: object, expected: str) -> None:
    """Refuse the setting ``name`` unless its condition ``holds``."""
    if not holds:
        shown = f"{value:g}" if isinstance(value, float) else value
        raise UserError(f"The setting {name} cannot be {shown}.", f"Give {expected}.")


class Sources(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """ICA sources, called IC1, IC2 and so on, which take the place of the channels."""

    method: Literal["fastica", "infomax"] = "fastica"
    order: Literal["falling", "rising"] = "falling"
    """How the sources are sorted by entropy."""
    keep: tuple[int, int] | None = None
    """The numbers of the first and the last to use; by default, all."""
    channels: tuple[str, ...] = ()
    """What is unmixed; by default, every channel."""
    unmixing: tuple[tuple[float, ...], ...] = ()
    """(kept sources, channels), once fitted."""
    patterns: tuple[tuple[float, ...], ...] = ()
    """The same shape: each source's size at each channel, 1 where it is largest."""

    def __post_init__(self) -> None:
        require(self.method in ("fastica", "infomax"), "sources", self.method, "fastica or infomax")
        first, last = self.keep or (1, 1)
        require(1 <= first <= last, "keep", f"{first} to {last}", "rising numbers from 1 up")
        whole = all(len(row) == len(self.channels) for row in self.unmixing + self.patterns)
        require(whole, "unmixing", "of this shape", "one weight for each channel")


class Locked(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Marker-locked epochs: one window for each marker, in place of one for each hop."""

    start: float = 0.0
    """Seconds from the marker to the window's start."""
    markers: tuple[str, ...] = ()
    """The texts that count; by default, any."""

    def __post_init__(self) -> None:
        require(abs(self.start) <= MAX_WINDOW, "locked", self.start, "seconds from the marker")


class Preprocessing(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Preprocessing settings: all that a feature's value depends on. Models store theirs."""

    window: float = 2.0
    """The length of a feature window, in seconds."""
    highpass: float = 0.5
    """The high-pass cutoff, in Hz."""
    notch: tuple[float, ...] = (50.0, 60.0)
    """Line noise frequencies in Hz. Those too high for the sampling rate are ignored."""
    line_removal: Literal["notch", "regression"] = "notch"
    reference: tuple[str, ...] = ()
    """Channels whose mean is subtracted, or ``("average",)`` for all the good ones."""
    reject: float | bool | None = 150.0
    """The amplitude, in µV after filtering, beyond which a sample is an artefact.

    None switches rejection off, as does False, which TOML can write.
    """
    repair: bool = True
    """Repair artefacts, and reject only what cannot be repaired. It needs ``reject``."""
    bands: dict[str, Band] = {}
    """Bands to add to the standard five, or to redefine, in Hz."""
    parameters: dict[str, bool | int | float | str] = {}
    """Choices that belong to single families of features, such as an MVAR model's order."""
    settling: float = 0.0
    """The share of the baseline, from its start, that z-scores and fold changes leave out."""
    sources: Sources | None = None
    locked: Locked | None = None

    def __post_init__(self) -> None:
        window, reject = self.window, self.reject
        require(0 < window <= MAX_WINDOW, "window", window, f"up to {MAX_WINDOW:g} seconds")
        require(0.01 <= self.highpass <= 100, "highpass", self.highpass, "0.01 to 100 Hz")
        removal = self.line_removal
        require(removal in ("notch", "regression"), "line_removal", removal, "notch or regression")
        require(len(self.notch) <= 16, "notch", "this long", "up to 16 frequencies")
        for hertz in self.notch:
            require(5 <= hertz < math.inf, "notch", hertz, "frequencies from 5 Hz up")
        in_range = reject is not True and (not reject or 0 < reject < math.inf)
        require(in_range and (reject is False or reject != 0), "reject", reject, "µV, or false")
        require(0 <= self.settling <= 0.5, "settling", self.settling, "a share from 0 to 0.5")
        require(len(self.bands) <= 256, "bands", "this long", "up to 256 bands")
        for name, (low, high) in self.bands.items():
            well_formed = re.fullmatch(r"[a-z][a-z0-9_]*", name) is not None
            require(well_formed, "band", name, "a name of small letters, digits and _")
            span = f"{name}={low:g}-{high:g}"
            require(0 < low <= high - 0.1 < math.inf, "band", span, "0 < LOW < HIGH, in Hz")

    def plain(self) -> Self:
        """A copy without ICA sources or marker locking."""
        return msgspec.structs.replace(self, sources=None, locked=None)

    def unrepaired(self) -> Self:
        """The same with artefacts rejected, and not repaired."""
        return msgspec.structs.replace(self, repair=False)

    def unfitted(self) -> Self:
        """A copy without the fitted ICA matrices."""
        sources = self.sources and msgspec.structs.replace(self.sources, unmixing=(), patterns=())
        return msgspec.structs.replace(self, sources=sources)

    def preprocessing(self) -> "Preprocessing":
        """These fields alone, spelled one way, so that equal meanings compare equal."""
        return Preprocessing(
            window=float(self.window),
            highpass=float(self.highpass),
            notch=tuple(sorted({float(hertz) for hertz in self.notch})),
            reference=tuple(sorted({canonical(name) for name in self.reference})),
            reject=self.reject or None,
            repair=self.repair and bool(self.reject),
            parameters=self.parameters,
            line_removal=self.line_removal,
            settling=float(self.settling),
            sources=self.sources,
            locked=self.locked,
            bands={
                name: (float(low), float(high))
                for name, (low, high) in (STANDARD_BANDS | self.bands).items()
            },
        )


class Settings(Preprocessing, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Pipeline settings: what to compute, and how often.

    Besides the fields below it takes those of `Preprocessing`: ``window`` in seconds; ``highpass``,
    ``notch`` and ``bands`` in Hz; ``reference``, a tuple of channel names; and ``reject`` in µV.
    """

    features: tuple[str, ...] = ()
    """Names or shell-style patterns."""
    hop: float = 0.125
    """Seconds from one window's end to the next."""
    baseline: float = 60.0
    """Seconds that z-scores are measured against."""
    baseline_mode: Literal["fixed", "rolling"] = "fixed"
    """The first ``baseline`` seconds, or the latest."""
    drop_dead: bool = True
    """Let an index, a model or a rule go on with the channels that are left when one is faulty."""
    skip_inhibited: bool = True
    """Keep inhibited hops out of an adaptive threshold. False replays an old recording."""
    eyes_alarm: bool = True
    """Warn if the eyes seem not to be as they were in the baseline."""
    sleep_alarm: bool = True
    """Warn if the person seems asleep while depth is estimated, and then give it no reward."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.hop <= MAX_WINDOW, "hop", self.hop, f"up to {MAX_WINDOW:g} seconds")
        require(0 <= self.baseline <= _MAX_BASELINE, "baseline", self.baseline, "seconds, to a day")
        mode = self.baseline_mode
        require(mode in ("fixed", "rolling"), "baseline_mode", mode, "fixed or rolling")
        patterns = self.features
        require(not isinstance(patterns, str), "features", "one string", "a tuple of patterns")

    def updated(self, changes: dict[str, Any]) -> Self:
        """A checked copy with ``changes``, as TOML holds them. Tables merge key by key."""
        fields = msgspec.to_builtins(self)
        for name, value in changes.items():
            if name in _TABLES and isinstance(value, dict) and (old := fields[name]):
                if name == "sources" and old | value != old:  # A fit belongs to what was chosen.
                    old |= {"unmixing": (), "patterns": ()}
                value = old | value
            fields[name] = value
        try:
            return msgspec.convert(fields, type(self))
        except msgspec.ValidationError as error:
            raise UserError(f"A setting is not valid: {error}.", "Correct it.") from None

    def under(self, preprocessing: Preprocessing, *, hop: float | None = None) -> "Settings":
        """These settings with another preprocessing and, if given, another hop."""
        fields = msgspec.structs.asdict(preprocessing.preprocessing())
        return msgspec.structs.replace(self, **fields, hop=hop or self.hop)

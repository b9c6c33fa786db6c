"""A protocol: the blocks of a session, and the rules that decide on reward."""

from os import PathLike, fspath
from os.path import isfile
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import msgspec

from rtmon.bundled import bundled
from rtmon.errors import UserError, listing
from rtmon.settings import Settings
from rtmon.stored import convert_versioned, found_in, model_in, read_toml

VERSION = 2

_Settings = TypeVar("_Settings", bound=Settings)

Number = Annotated[float, msgspec.Meta(ge=-1e12, le=1e12)]
Share = Annotated[float, msgspec.Meta(ge=0.02, le=0.98)]
_Seconds = Annotated[float, msgspec.Meta(ge=1, le=86_400)]

_MOST_BLOCKS = 10_000


class Block(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One timed part of a session."""

    kind: Literal["baseline", "training", "rest"]
    seconds: _Seconds | None = None
    """None, in the last block, lets it go on until the run is stopped."""
    prompt: str = ""


class Rule(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A reward or inhibit rule: a signal, and its ``threshold``, ``z`` or ``rate``."""

    feature: str | None = None
    """A name, or a pattern whose features are averaged."""
    substitutes: tuple[str, ...] = ()
    min_channels: Annotated[int, msgspec.Meta(ge=1, le=1024)] = 1
    """A pattern with fewer electrodes than this gives way to a substitute that has more."""
    estimate: str | None = None
    """A model's name or file."""
    name: str = ""
    within: Annotated[float, msgspec.Meta(gt=0, le=1e12)] | None = None
    """Take the share of the features that lie within this of 0, and not their mean."""
    direction: Literal["up", "down"] = "up"
    """The side of the threshold on which the rule is met."""
    over: Annotated[float, msgspec.Meta(ge=3, le=3600)] = 30.0
    """The seconds that an adaptive threshold looks back."""
    threshold: Number | None = None
    z: Number | None = None
    rate: Share | None = None
    """The share of the time for which an adaptive threshold lets the rule be met."""

    def __post_init__(self) -> None:
        if (self.feature is None) == (self.estimate is None):
            raise ValueError("a rule needs either `feature` or `estimate`")
        if [self.threshold, self.z, self.rate].count(None) != 2:
            raise ValueError("a rule needs one of `threshold`, `z` and `rate`")
        if self.estimate is not None and (self.z is not None or self.within or self.substitutes):
            raise ValueError("`z`, `within` and `substitutes` are for features, not estimates")
        if self.z is not None and self.within:
            raise ValueError("`within` gives a share, so it takes `threshold` or `rate`, not `z`")

    @property
    def title(self) -> str:
        return self.name or self.feature or Path(self.estimate or "").stem


class Protocol(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A neurofeedback protocol, as its TOML file gives it."""

    version: int = VERSION
    name: str = ""
    description: str = ""
    caveat: str = ""
    eyes_closed: bool = False
    blocks: Annotated[tuple[Block, ...], msgspec.Meta(min_length=1)]
    repeat: Annotated[int, msgspec.Meta(ge=1, le=_MOST_BLOCKS)] = 1
    """How often the blocks after the opening baseline are run."""
    rewards: Annotated[tuple[Rule, ...], msgspec.Meta(min_length=1, max_length=64)]
    inhibits: Annotated[tuple[Rule, ...], msgspec.Meta(max_length=64)] = ()
    dwell: Annotated[float, msgspec.Meta(ge=0, le=60)] = 0.25
    """Seconds for which every reward rule must be met, and no inhibit, before reward starts."""
    settings: dict[str, Any] = {}
    """Keys of a settings file, such as ``window`` and ``bands``. Flags override them."""

    def __post_init__(self) -> None:
        if all(block.kind != "training" for block in self.blocks):
            raise ValueError("no block is of the kind `training`")
        if any(block.seconds is None for block in self.blocks[:-1]):
            raise ValueError("only the last block may leave out `seconds`")
        if self.blocks[-1].seconds is None and self.repeat > 1:
            raise ValueError("a block without `seconds` cannot be repeated")
        if len(self.blocks) * self.repeat > _MOST_BLOCKS:
            raise ValueError(f"there are more than {_MOST_BLOCKS:,} blocks")
        titles = [rule.title for rule in self.rules]
        if len(set(titles)) < len(titles):
            raise ValueError("two rules have one signal; give each a `name`")

    @property
    def rules(self) -> tuple[Rule, ...]:
        return self.rewards + self.inhibits

    def without_inhibits(self) -> "Protocol":
        return msgspec.structs.replace(self, inhibits=())

    def rewarding(self, model: str) -> "Protocol":
        """With ``model``, a name or a file, in place of the one that the reward rule reads."""
        found = [rule for rule in self.rewards if rule.estimate is not None]
        if len(found) != 1:
            raise UserError(
                f"--reward-model needs a protocol that rewards one model, and {self.name} "
                f"rewards {len(found) or 'none'}.",
                "Use a protocol such as hypnosis-deepening, or leave the flag out.",
            )
        rule = msgspec.structs.replace(found[0], estimate=model)
        if any(other.title == rule.title for other in self.rules if other is not found[0]):
            raise UserError(
                f"The protocol {self.name} already has a rule called {rule.title}.",
                "Give its rules a `name` each, or reward another model.",
            )
        rewards = tuple(rule if each is found[0] else each for each in self.rewards)
        return msgspec.structs.replace(self, rewards=rewards)

    @property
    def opening(self) -> Block | None:
        """The first block, if it is the baseline."""
        return self.blocks[0] if self.blocks[0].kind == "baseline" else None

    def applied_to(self, settings: _Settings) -> _Settings:
        """``settings`` with the protocol's own, and the length of its opening baseline."""
        if unknown := self.settings.keys() - set(Settings.__struct_fields__):
            raise UserError(
                f"The protocol {self.name} has the unknown setting {listing(sorted(unknown))}.",
                f"Use {listing(Settings.__struct_fields__)}.",
            )
        opening = {"baseline": self.opening.seconds} if self.opening else {}
        with found_in(f"the protocol {self.name}"):
            return settings.updated(self.settings | opening)

    @property
    def course(self) -> list[Block]:
        """The blocks after the opening baseline. Repeated ones do not end on a rest."""
        blocks = list(self.blocks[bool(self.opening) :]) * self.repeat
        return blocks[:-1] if self.repeat > 1 and blocks[-1].kind == "rest" else blocks


def load_protocol(given: str | PathLike[str] | dict[str, Any]) -> Protocol:
    """A bundled protocol by its name, the user's own TOML file, or the keys of such a file."""
    if isinstance(given, dict):
        return convert_versioned(given, Protocol, newest=VERSION, what="protocol", name="This")
    name = fspath(given)
    shipped = {file.stem: file for file in sorted((bundled("models") / "protocols").glob("*.toml"))}
    if name not in shipped and not isfile(name):  # noqa: PTH113 - never raises
        raise UserError(
            f"There is no protocol called {name}.",
            f"Give a TOML file, or one of {listing(shipped)}.",
        )
    path = shipped.get(name, Path(name))
    fields = {"name": path.stem} | read_toml(path)
    protocol = convert_versioned(fields, Protocol, newest=VERSION, what="protocol", name=path)

    def placed(rule: Rule) -> Rule:
        """A model's file is looked for beside the protocol."""
        estimate = rule.estimate and model_in(path.parent, rule.estimate)
        return msgspec.structs.replace(rule, estimate=estimate)

    rewards, inhibits = tuple(map(placed, protocol.rewards)), tuple(map(placed, protocol.inhibits))
    return msgspec.structs.replace(protocol, rewards=rewards, inhibits=inhibits)

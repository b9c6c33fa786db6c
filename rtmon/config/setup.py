"""The analysis setup: all that decides a run's numbers, as a recording holds it."""

from collections.abc import Mapping
from typing import Any, Self

from msgspec.structs import replace

from rtmon.config.options import DEFAULT_FEATURES
from rtmon.errors import UserError
from rtmon.feedback.protocol import Protocol
from rtmon.normalisation.baseline import Baseline
from rtmon.settings import Settings

VERSION = 3


class AnalysisSetup(Settings, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """`Settings`, with the models, a saved baseline and the protocol."""

    features: tuple[str, ...] = DEFAULT_FEATURES
    models: tuple[str, ...] | None = None
    """Names or files. None chooses those that suit the source."""
    saved_baseline: Baseline | None = None
    protocol: Protocol | None = None
    person: str | None = None
    """The code of whoever is measured, which a personal model is checked against."""
    version: int = VERSION

    def settings(self) -> Settings:
        return Settings(**{name: getattr(self, name) for name in Settings.__struct_fields__})

    def following(self, protocol: Protocol) -> Self:
        """With ``protocol``, and the settings that it brings."""
        return replace(protocol.applied_to(self), protocol=protocol)

    def rewarding(self, model: str) -> Self:
        """With ``model``, a name or a file, in the protocol's reward rule."""
        if self.protocol is None:
            raise UserError(
                "--reward-model needs a protocol.",
                "Add one, such as --protocol hypnosis-deepening.",
            )
        return replace(self, protocol=self.protocol.rewarding(model))

    def with_options(self, options: Mapping[str, Any]) -> Self:
        """With those of the checked ``options`` that are settings. Each changes only its own."""
        own = (*Settings.__struct_fields__, "person")
        changes = {name: options[name] for name in own if name in options}
        if "envelope_delay" in options:
            delay = {"envelope_delay": options["envelope_delay"]}
            changes["parameters"] = delay | options.get("parameters", {})
        if changes.get("reject", True) is None or changes.get("reject") is False:
            changes |= {"reject": None, "repair": False}
        locking = {"start": options.get("locked"), "markers": options.get("markers")}
        if locked := {key: value for key, value in locking.items() if value is not None}:
            changes["locked"] = locked
        if method := options.get("sources"):
            changes["sources"] = None if method == "none" else {"method": method}
        if options.get("rolling"):
            changes["baseline_mode"] = "rolling"
        return replace(self.updated(changes), version=VERSION)

"""The table of options. Flags, keys of a settings file, keywords and the reference follow from it.

It loads no NumPy, so that ``--help`` is quick.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict, get_type_hints

from rtmon.config import values
from rtmon.config.values import file_in, path_in, profile_in
from rtmon.settings import Settings
from rtmon.stored import model_in

if TYPE_CHECKING:
    from rtmon.estimators.base import Model
    from rtmon.normalisation.baseline import Baseline
else:
    Model = Baseline = Any

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5556"
ANY_PORT = "tcp://127.0.0.1:*"
KEYS_VARIABLE = "RTMON_ZMQ_KEYS"
DEFAULT_FEATURES = ("power.*", "relpower.*")

_USUAL = Settings()

File = str | os.PathLike[str]
Files = File | Sequence[File]
Names = str | Sequence[str]
Numbers = float | Sequence[float]
Models = File | Model | Sequence[File | Model]
SavedBaseline = File | Baseline
Addresses = int | str | Sequence[int | str]


@dataclass(frozen=True)
class Option:
    """How an option is written, and what it means."""

    metavar: str
    """What the flag takes; empty for a switch."""
    meaning: str
    default: Any = None
    flag: str | None = ""
    """The flag, if it is not the option's name. None if there is none, and no key either."""
    parse: Callable[[Any], object] | None = None
    """From the flag's text to the value."""
    place: Callable[[Path, str], str] | None = None
    """How a path in a settings file counts from the file's folder."""
    off: str = ""
    """The meaning of ``--no-NAME``, which gives the value False."""
    within: tuple[float, float] | None = None
    key: bool = True
    """Whether a settings file may give it."""


class DeviceOptions(TypedDict, total=False):
    """Options that supply or correct what a source says of itself."""

    device: Annotated[File, Option("NAME", "A device profile's name or file.", place=profile_in)]
    rate: Annotated[float, Option("HZ", "The sampling rate, if missing or wrong.")]
    channels: Annotated[Names, Option("A,B,...", "Pick these channels, or name them all in order.")]
    unit: Annotated[str, Option("uV|mV|V", "The unit, if missing or wrong.")]


class FeatureOptions(TypedDict, total=False):
    """Options for cleaning and features."""

    features: Annotated[
        Names, Option("PATTERN", "Features, such as 'z.power.alpha.*'.", DEFAULT_FEATURES)
    ]
    window: Annotated[float, Option("S", "Seconds in a window.", _USUAL.window)]
    hop: Annotated[float, Option("S", "Seconds between windows.", _USUAL.hop)]
    bands: Annotated[
        Mapping[str, tuple[float, float]],
        Option("NAME=LOW-HIGH", "Add or redefine a band.", flag="band", parse=values.bands),
    ]
    parameters: Annotated[
        Mapping[str, bool | int | float | str],
        Option("NAME=VALUE", "A parameter of a feature.", flag="set", parse=values.parameters),
    ]
    highpass: Annotated[float, Option("HZ", "The high-pass cutoff.", _USUAL.highpass)]
    notch: Annotated[
        Numbers, Option("HZ,...|none", "Mains frequencies.", _USUAL.notch, parse=values.notches)
    ]
    line_removal: Annotated[
        Literal["notch", "regression"],
        Option("notch|regression", "How mains hum is removed.", _USUAL.line_removal),
    ]
    sources: Annotated[
        Literal["fastica", "infomax", "none"],
        Option("fastica|infomax|none", "Take the features on ICA sources: IC1, IC2..."),
    ]
    locked: Annotated[
        float, Option("S", "Take the features on one window a marker, from S seconds after it.")
    ]
    reference: Annotated[
        Names, Option("average|A,B,...|none", "Subtract these channels' mean.", parse=values.items)
    ]
    reject: Annotated[
        float | bool | None,
        Option(
            "UV",
            "The amplitude of an artefact.",
            _USUAL.reject,
            off="Neither reject nor repair artefacts.",
        ),
    ]
    repair: Annotated[
        bool, Option("", "Repair artefacts.", off="Reject artefacts, and do not repair them.")
    ]


class PluginOptions(TypedDict, total=False):
    plugins: Annotated[
        Files, Option("FILE.py", "Features of your own.", (), flag="plugin", key=False)
    ]


class AnalysisOptions(FeatureOptions, DeviceOptions, PluginOptions, total=False):
    """All options that decide the numbers."""

    markers: Annotated[Names, Option("TEXT", "Lock windows only to these markers.", flag="marker")]
    envelope_delay: Annotated[
        float, Option("S", "The delay of envelope features, 0 to 0.5. Otherwise 0.1.")
    ]
    baseline: Annotated[float, Option("S", "Seconds of baseline.", _USUAL.baseline)]
    rolling: Annotated[bool, Option("", "Score against the latest seconds, not the first.")]
    load_baseline: Annotated[SavedBaseline, Option("FILE", "Use a saved baseline.", place=path_in)]
    models: Annotated[
        Models, Option("NAME|FILE", "An index or model, or none.", flag="model", place=model_in)
    ]
    config: Annotated[File, Option("FILE.toml", "Read options from a settings file.", key=False)]
    duration: Annotated[float, Option("S", "Stop after S seconds of EEG.")]


class RunOptions(AnalysisOptions, total=False):
    """The options of a live run."""

    wait: Annotated[bool, Option("", "Show the signal, and begin at the command start.")]
    person: Annotated[str, Option("CODE", "Who is measured, to check a personal model against.")]
    save_baseline: Annotated[
        File, Option("FILE", "Keep the baseline for later runs.", place=path_in)
    ]
    protocol: Annotated[
        File, Option("NAME|FILE", "A neurofeedback protocol, or none.", place=file_in)
    ]
    reward_model: Annotated[
        File, Option("NAME|FILE", "Reward this model in place of the protocol's.", place=model_in)
    ]
    sham: Annotated[
        File, Option("FILE", "Blind the run: feedback may come from this recording.", place=file_in)
    ]
    sham_chance: Annotated[float, Option("P", "That the feedback is sham.", 0.5, within=(0, 1))]
    allocation: Annotated[
        File, Option("FILE", "Keep a person's arm between sessions.", place=path_in)
    ]
    zmq: Annotated[
        str, Option("ENDPOINT|none", f"Publish here. The command line uses {DEFAULT_ENDPOINT}.")
    ]
    control: Annotated[
        str, Option("ENDPOINT|none", "Take commands here. The command line uses a free port.")
    ]
    zmq_keys: Annotated[File, Option("FOLDER", "Encrypt with these keys.", place=path_in)]
    zmq_insecure: Annotated[bool, Option("", "Let other computers connect, unencrypted.")]
    osc: Annotated[Addresses, Option("[HOST:]PORT", "Send OSC here.", ())]
    osc_topics: Annotated[Names, Option("TOPIC", "Send only these over OSC.", (), "osc-topic")]
    osc_bundles: Annotated[bool, Option("", "Send each message's values as one OSC bundle.")]
    websocket: Annotated[int, Option("PORT", "Send the messages to web pages.")]
    websocket_origins: Annotated[
        Names, Option("ORIGIN", "Allow pages from here to connect.", (), "websocket-origin")
    ]
    lsl_out: Annotated[str, Option("NAME", "Serve the results as LSL outlets.")]
    record: Annotated[File, Option("FILE.xdf", "Record samples and messages.", place=path_in)]
    speed: Annotated[
        float | str, Option("N|max", "Replay a file or simulation N times faster than life.", 1)
    ]
    loop: Annotated[bool, Option("", "Start a file again when it ends.")]
    cues: Annotated[
        Sequence[tuple[float, str, str]],
        Option("", "A (seconds, marker, prompt) for each cue to give, in order.", (), None),
    ]
    terminal: Annotated[
        Literal["view", "log", "jsonl"],
        Option(
            "",
            "Show the run as the command does: 'view', 'log' for notices on stderr alone, "
            "or 'jsonl' for those and every message on stdout.",
            flag=None,
        ),
    ]


class CommandOptions(RunOptions, total=False):
    """The options of ``rtmon run``."""

    jsonl: Annotated[bool, Option("", "Print every message, one a line.")]
    dashboard: Annotated[bool, Option("", "Serve the dashboard, and print its address.")]


@dataclass(frozen=True)
class Entry:
    """An option with its name and its type."""

    name: str
    type: Any
    option: Option

    @property
    def flag(self) -> str | None:
        flag = self.option.flag
        return None if flag is None else f"--{flag or self.name.replace('_', '-')}"

    @property
    def is_list(self) -> bool:
        """Whether its value is a list, which one item may stand for."""
        return self.type in (Files, Names, Numbers, Models, Addresses)

    @property
    def repeats(self) -> bool:
        """Whether its flag may be given several times."""
        metavar = self.option.metavar
        return "=" in metavar or (self.is_list and ",..." not in metavar)

    @property
    def default_text(self) -> str:
        if not (default := self.option.default) or default is True:
            return ""
        items = default if isinstance(default, tuple) else (default,)
        texts = (f"{item:g}" if isinstance(item, float) else str(item) for item in items)
        return (" and " if self.repeats else ",").join(texts)

    @property
    def help(self) -> str:
        return self.option.meaning + (f" Default: {self.default_text}" if self.default_text else "")


@cache
def table(group: type = CommandOptions) -> dict[str, Entry]:
    """The options of one of the groups above, by name."""
    hints = get_type_hints(group, include_extras=True).items()
    return {name: Entry(name, hint.__origin__, *hint.__metadata__) for name, hint in hints}

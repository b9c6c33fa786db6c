"""The files of tests/released, and the numbers that a command gives for them.

`results` reads only what the command line shows, so it serves every release alike.
"""

import csv
import html
import json
import lzma
import math
import re
import shlex
import shutil
import tarfile
import tomllib
from collections import Counter, defaultdict
from contextlib import chdir
from pathlib import Path

import numpy as np

from rtmon import Monitor
from tests.helpers.wire import FAST, messages_of

RELEASED = Path(__file__).parents[1] / "released"
RELEASES = ("7477714", "cbbccee")

_FIELDS = {
    "features": ("values", "marker"),
    "estimate": ("value", "interval", "label", "probabilities", "evidence"),
    "feedback": ("state", "block", "left", "reward", "level", "reward_rate", "rules"),
    "quality": ("channels", "baseline_left"),
}
_REPAIRED = re.compile(r"features/|estimate|quality/channels|feedback/(reward|level|rules)")
_LISTS = {"model": "models", "features": "features"}
_META = ("channels", "rate", "device", "simulated", "settings", "protocol", "blinded")
_FIGURE = re.compile(r"[-+−]?\d[\d.:, ]*%?")


def unpack(folder):
    """Copy the saved files into ``folder``, each as its release left it."""
    for path in RELEASED.rglob("*"):
        target = folder / path.relative_to(RELEASED)
        if path.is_dir() or path.suffix in (".py", ".pyc"):
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        if path.name.endswith(".tar.xz"):
            with tarfile.open(path) as archive:
                archive.extractall(target.parent, filter="data")
        elif path.suffix == ".xz":
            target.with_suffix("").write_bytes(lzma.decompress(path.read_bytes()))
        else:
            shutil.copyfile(path, target)
    return folder


def commands_of(release):
    return tomllib.loads((RELEASED / release / "commands.toml").read_text("utf-8"))


def stored(release, name):
    """The content of the release's ``NAME.json.xz``."""
    return json.loads(lzma.decompress((RELEASED / release / f"{name}.json.xz").read_bytes()))


def flat(value, path=""):
    """Nested dictionaries and lists as one dictionary, with keys such as ``rules/alpha/met``."""
    if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        value = dict(enumerate(value)) | {"count": len(value)}
    if not isinstance(value, dict):
        return {path.removeprefix("/"): value}
    return {k: v for key, item in value.items() for k, v in flat(item, f"{path}/{key}").items()}


def _same(found, expected):
    if isinstance(found, list) and isinstance(expected, list):
        return len(found) == len(expected) and all(map(_same, found, expected))
    if isinstance(found, float | int) and isinstance(expected, float):
        return math.isclose(found, expected, rel_tol=1e-4, abs_tol=1e-5)
    return found == expected


def assert_holds(found, expected):
    """``found`` has all that ``expected`` has. A later release may add to it."""
    found, expected = flat(found), flat(expected)
    wrong = [
        f"{key} is {found.get(key, 'absent')}, and was {value}"
        for key, value in expected.items()
        if key not in found or not _same(found[key], value)
    ]
    assert expected
    assert not wrong, "\n".join([f"{len(wrong)} of {len(expected)} differ:", *wrong[:20]])


def assert_near(found, expected):
    """As `assert_holds`, but what passes through repair need only be near to what it was."""
    columns = {key: column for key, column in expected.items() if _REPAIRED.match(key)}
    if exact := {key: value for key, value in expected.items() if key not in columns}:
        assert_holds(found, exact)
    for key, column in columns.items():
        pairs = [(found[key].get(sample), old) for sample, old in column.items()]
        numbers = np.array([p for p in pairs if all(isinstance(x, float | list) for x in p)])
        others = [p for p in pairs if not all(isinstance(x, float | list) for x in p)]
        assert sum(new != old for new, old in others) <= 0.25 * len(pairs), key
        if numbers.size:
            new, old = numbers[:, 0], numbers[:, 1]
            assert np.median(abs(new - old)) <= 0.5 * old.std() + 0.01 * abs(old).mean(), key


def run_results(messages):
    """What a run published. Each number has a column of its own, by sample."""
    columns, counts, events = defaultdict(dict), Counter(), []
    for message in messages:
        topic, sample = message["topic"], message["sample"]
        if topic in ("marker", "control"):
            events.append(f"{sample} {topic} {message.get('text') or message['command']}")
        elif fields := _FIELDS.get(topic.partition(".")[0]):
            counts[topic] += 1
            for key, value in flat({f: message[f] for f in fields if f in message}, topic).items():
                columns[key][str(sample)] = value
    meta = next(message for message in messages if message["topic"] == "meta")
    described = flat({key: meta[key] for key in _META}, "meta")
    described.pop("meta/settings/drop_dead", None)  # The numbers show whether it is obeyed.
    return columns | described | flat(counts, "messages") | {"events": sorted(events)}


def monitor_results(command, folder):
    """As `results` of a ``run``, through `Monitor`. That saves starting a process."""
    _, source, *flags = shlex.split(command)
    options, messages = {}, []
    for flag, value in zip(flags[::2], flags[1::2], strict=True):
        name = flag.removeprefix("--").replace("-", "_")
        if name in _LISTS:
            options.setdefault(_LISTS[name], []).append(value)
        else:
            options[name] = float(value) if _FIGURE.fullmatch(value) else value
    with chdir(folder), Monitor(source, speed="max", on_message=messages.append, **options) as run:
        run.run()
    return run_results(messages)


def report_results(page):
    """The figures of a report's tiles and table rows, without its wording."""
    found = re.findall(r'class="tile"><b>(.*?)</b>', page)
    for row in re.findall(r"<tr.*?(?=<tr|</table>)", page, re.DOTALL):
        cells = (re.sub("<.*?>", "", cell).strip() for cell in re.split("<t[dh][^>]*>", row))
        figures = [cell for cell in map(html.unescape, cells) if _FIGURE.fullmatch(cell)]
        found += [" | ".join(figures)] if len(figures) > 1 else []
    return {f"figures/{each}": found.count(each) for each in found if _FIGURE.match(each)}


def manifest_results(path):
    """The trials of a manifest, and the ratings beside it."""
    found = {}
    for file in sorted(path.parent.glob(f"{path.stem}*.csv")):
        rows = list(csv.DictReader(file.read_text("utf-8").splitlines()))
        for column in rows[0].keys() & {"label", "start", "stop", "time", "value"}:
            cells = [row[column] for row in rows]
            found[f"{file.stem}/{column}"] = cells if column == "label" else [*map(float, cells)]
    return found


def results(rtmon, command, folder, output):
    """What ``rtmon COMMAND`` gives in ``folder``. Its files go to the empty folder ``output``."""
    arguments = shlex.split(command)

    def run(*more):
        return rtmon(*arguments, *more, cwd=folder).stdout

    match arguments[0]:
        case "run":
            return run_results(messages_of(run(*FAST)))
        case "info":
            return flat(json.loads(run("--json")))
        case "reveal":
            return {"arms": [line.split()[0] for line in run().splitlines()]}
        case "report":
            run("-o", output / "report.html")
            return report_results((output / "report.html").read_text("utf-8"))
        case "manifest":
            run("-o", output / "manifest.csv")
            return manifest_results(output / "manifest.csv")
        case "train":
            run("-o", output / "new.onnx", "--no-card", "--no-cache", "--jobs", 1)
            model = flat(json.loads(rtmon("info", output / "new.onnx", "--json").stdout))
            kept = {k: v for k, v in model.items() if k.startswith(("recipe/", "features"))}
            use = (
                f"run ../eeg.csv --baseline 10 --hop 1 --model {shlex.quote(str(output))}/new.onnx"
            )
            ran = results(rtmon, f"{use} --features power.alpha.O1", folder, output)
            return kept | {k: v for k, v in ran.items() if k.startswith("estimate")}

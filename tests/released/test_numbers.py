"""Each saved file gives the numbers that its release computed from it."""

import gzip
import shlex
import shutil

import pytest

from rtmon import reveal
from tests.helpers.released import (
    RELEASES,
    assert_holds,
    assert_near,
    commands_of,
    monitor_results,
    results,
    stored,
)

NUMBERS = {release: stored(release, "numbers") for release in RELEASES}

# A new run repairs artefacts and drops dead channels since cbbccee. These options turn that off.
AS_VERSION_1 = "--config ../cbbccee/settings-as-version-1.toml"
ADDED_OPTIONS = {
    ("7477714", "models"): AS_VERSION_1,
    ("7477714", "profile"): AS_VERSION_1,
    ("7477714", "protocol"): AS_VERSION_1,
    ("7477714", "protocol-with-model"): AS_VERSION_1,
    ("7477714", "settings"): "--no-repair",
}

# The starts of the keys that a later release changed on purpose. README.md gives the reasons.
CHANGED = {
    ("7477714", "ratings"): ("manifest/label", "manifest/start", "manifest/stop"),
    ("7477714", "recipe"): ("estimate.new/value",),
    ("7477714", "report"): (
        *("figures/1:08", "figures/0:06"),
        *("figures/100% |", "figures/92% |", "figures/89% |", "figures/82% |"),
    ),
    ("7477714", "settings-study"): ("feedback/reward", "feedback/level"),
    ("cbbccee", "ratings"): ("manifest/label", "manifest/start", "manifest/stop"),
    ("cbbccee", "report"): (
        *("figures/4.7", "figures/0:13 | 0:17 | 1", "figures/4.5", "figures/0:30 | 0:35 | 4.5"),
    ),
    ("cbbccee", "replay-with-saved-baseline"): ("meta/protocol/rules/hypnosis:quick/estimate",),
    # Its threshold adapts to a few seconds with a blink in them, and the reward follows.
    ("cbbccee", "replay-from-the-library"): (
        *("meta/protocol/rules/hypnosis:quick/estimate", "feedback/level", "feedback/reward_rate"),
        "feedback/rules/hypnosis:quick/threshold",
    ),
}

# The runs of cbbccee that repair nothing, and so give exactly what they gave.
UNREPAIRED = ("replay-of-sham", "replay-of-a-recorded-replay", "version-1-settings-study")


def check(found, release, name):
    exact = release == "7477714" or name in UNREPAIRED
    (assert_holds if exact else assert_near)(found, expected(release, name))


def expected(release, name):
    changed = CHANGED.get((release, name), ())
    return {k: v for k, v in NUMBERS[release][name].items() if not k.startswith(changed)}


@pytest.mark.parametrize(("release", "name"), [(r, n) for r in RELEASES for n in NUMBERS[r]])
def test_a_command_gives_what_it_gave(rtmon, saved, tmp_path, release, name):
    command = f"{commands_of(release)[name]} {ADDED_OPTIONS.get((release, name), '')}"
    # The command line has its own way with a settings file. Other runs take the quicker route.
    if command.startswith("run") and not name.startswith("settings"):
        found = monitor_results(command, saved / release)
    else:
        found = results(rtmon, command, saved / release, tmp_path)
    check(found, release, name)


@pytest.mark.parametrize("release", RELEASES)
def test_a_model_and_an_index_are_found_beside_their_recording(saved, tmp_path, release):
    command = shlex.join(["run", str(saved / release / "session.xdf")])
    check(monitor_results(command, tmp_path), release, "replay")


@pytest.mark.parametrize("packing", ["gzip", "zip"])
def test_a_packed_session_keeps_its_setup_and_commands(saved, tmp_path, packing):
    folder = shutil.copytree(saved / "cbbccee", tmp_path / "moved", ignore=lambda *_: ["library"])
    for name in ("session", "sham"):
        if packing == "gzip":
            (folder / f"{name}.xdfz").write_bytes(
                gzip.compress((folder / f"{name}.xdf").read_bytes())
            )
        else:
            shutil.make_archive(folder / name, "zip", folder, f"{name}.xdf")
    ending = ".xdfz" if packing == "gzip" else ".zip"
    command = shlex.join(["run", str(folder / f"session{ending}")])
    check(monitor_results(command, tmp_path), "cbbccee", "replay")
    assert reveal(folder / f"sham{ending}") == reveal(folder / "sham.xdf")

"""Each saved file gives the numbers that its release computed from it."""

import shlex
import shutil

import pytest

from tests.helpers.released import (
    RELEASES,
    assert_holds,
    commands_of,
    monitor_results,
    results,
    stored,
)
from tests.helpers.wire import FAST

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

# The starts of the keys that cbbccee changed on purpose. README.md gives the reasons.
CHANGED = {
    ("7477714", "ratings"): ("manifest/label", "manifest/start", "manifest/stop"),
    ("7477714", "recipe"): ("estimate.new/value",),
    ("7477714", "report"): (
        *("figures/1:08", "figures/0:06"),
        *("figures/100% |", "figures/92% |", "figures/89% |", "figures/82% |"),
    ),
    ("7477714", "settings-study"): ("feedback/reward", "feedback/level"),
}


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
    assert_holds(found, expected(release, name))


@pytest.mark.parametrize("release", RELEASES)
def test_a_trained_model_is_found_beside_its_recording(saved, tmp_path, release):
    shutil.copy(saved / release / "index.toml", tmp_path)
    command = shlex.join(["run", str(saved / release / "session.xdf")])
    assert_holds(monitor_results(command, tmp_path), expected(release, "replay"))


@pytest.mark.xfail(strict=True, reason="Only an .onnx file is looked for beside the recording.")
def test_an_index_is_found_beside_its_recording(rtmon, saved, tmp_path):
    rtmon("run", saved / "cbbccee/session.xdf", "--duration", 1, *FAST, cwd=tmp_path)

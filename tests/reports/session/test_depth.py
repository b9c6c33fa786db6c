"""A report's depth, on a real nap and across two versions of the model."""

import re

import numpy as np
import pytest

import rtmon
from benchmarks.depth import recordings


@pytest.fixture(scope="module")
def nap(data, tmp_path_factory):
    """Awake for 150 s and then in N2, recorded with today's model and with the earlier one."""
    folder = tmp_path_factory.mktemp("nap")
    person = recordings.falling_asleep(data, recordings.awake(data)[0])
    header = ",".join(person.info.channels)
    np.savetxt(folder / "nap.csv", person.samples, "%.2f", ",", header=header, comments="")
    for name, model in (("new", "hypnosis"), ("old", "v2/hypnosis")):
        options = {"rate": 128, "hop": 1, "speed": "max", "record": folder / f"{name}.xdf"}
        with rtmon.Monitor(folder / "nap.csv", models=[model], **options) as monitor:
            monitor.run()
    return folder


def test_sleep_is_named_and_left_out_of_the_depth(nap, read_page):
    path, (outcome,) = rtmon.report(nap / "new.xdf", nap / "new.html", depth_model="hypnosis")
    changes = [m["change"] for m in rtmon.read_session(nap / "new.xdf").messages("estimate")]
    assert changes[-1] > 3 and outcome.depth_verdict == "no clear change"
    page = read_page(path)
    assert re.search(r"deeper for (\d|<1)% of the time", page.text)
    assert "5:00: The person may have slept" in page.text and "Spectrogram" in page.text


def test_a_course_keeps_the_earlier_model_apart(nap, read_page):
    files = [nap / "old.xdf", nap / "new.xdf"]
    path, (old, new) = rtmon.report(files, nap / "both.html", depth_model="hypnosis")
    assert old.depth_model == new.depth_model and old.depth_fit != new.depth_fit
    assert read_page(path).text.count("gave the estimate in session ") == 2

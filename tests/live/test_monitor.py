"""`rtmon.Monitor`, as a program would use it."""

import asyncio
import logging
import subprocess
import sys
import threading
import uuid
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

import rtmon as package
from rtmon import (
    Monitor,
    Pipeline,
    StreamInfo,
    Subscriber,
    UserError,
    load_model,
    open_file,
    read_session,
)
from tests.helpers.outlets import EPOC, Sender, outlet
from tests.helpers.signals import noise
from tests.helpers.wire import FAST, messages_of

SHORT = "sim:rest?duration=12"
QUICK = {"speed": "max", "models": [], "features": "power.alpha.O1"}


def test_it_gives_the_numbers_of_rtmon_run(rtmon, tmp_path):
    file = tmp_path / "s.xdf"
    options = {"protocol": "alpha-up", "features": ["z.power.alpha.*"], "baseline": 10}
    with Monitor("sim:rest?duration=20", record=file, speed="max", **options) as monitor:
        hops = list(monitor)
    flags = ("--protocol", "alpha-up", "--features", "z.power.alpha.*", "--baseline", 10)
    for output in (
        rtmon("run", "sim:rest?duration=20", *flags, *FAST).stdout,
        rtmon("run", file, *FAST).stdout,
    ):
        values = [m["values"] for m in messages_of(output, "features")]
        assert values == [hop.features for hop in hops if hop.names]
        levels = [m["level"] for m in messages_of(output, "feedback")]
        assert levels == [hop.feedback.level for hop in hops if hop.feedback]
        depth = [m["value"] for m in messages_of(output, "estimate.hypnosis") if m["interval"]]
        found = [hop.estimates["hypnosis"].value for hop in hops if "hypnosis" in hop.estimates]
        assert depth == [value for value in found if value is not None]
    assert levels[-1] is not None and depth and monitor.missed == 0


def test_on_a_live_stream_it_takes_commands_and_opens_no_socket_of_its_own(tmp_path):
    name, file, samples = uuid.uuid4().hex, tmp_path / "s.xdf", noise(120, 14, rate=128)
    with (
        closing(Sender(outlet(name, EPOC, 128), 128, samples.__getitem__)),
        Monitor(
            f"lsl:{name}", features=["power.alpha.*"], protocol="alpha-up", record=file
        ) as live,
    ):
        hops = iter(live)
        next(hop for hop in hops if hop.features.get("power.alpha.O1"))
        marked = live.marker("now")["sample"]
        live.rating(depth=np.float64(7))
        live.exclude("O1")
        assert next(hop for hop in hops if hop.quality.get("O1") == "excluded").feedback
        with pytest.raises(UserError, match="no channel called"):
            live.restore("Q9")
        live.pause()
        assert live.addresses == {}
        live.stop()
        assert all(hop.time < 100 for hop in hops)
    assert [(m.sample, m.text) for c in open_file(file).chunks() for m in c.markers] == [
        (marked - 1, "now")
    ]
    assert [type(c).__name__ for _, c in read_session(file).commands] == [
        "Rate",
        "Exclude",
        "Pause",
    ]
    with pytest.raises(UserError, match="has ended"):
        live.marker("late")


def test_sockets_are_opened_only_when_asked_for():
    def listening():
        return {c.laddr for c in psutil.Process().net_connections() if c.status == "LISTEN"}

    before = listening()
    with Monitor(SHORT, models=[]):
        assert listening() <= before
    with (
        Monitor(SHORT, models=[], zmq="tcp://127.0.0.1:*") as monitor,
        Subscriber(monitor.addresses["zmq"], topics=["meta"]) as subscriber,
    ):
        assert subscriber.receive(30)["simulated"]
    assert listening() <= before


def test_async_iteration_and_callbacks_get_every_hop_of_a_file():
    async def gather():
        async with Monitor(SHORT, **QUICK) as monitor:
            return [hop.features async for hop in monitor]

    called, markers = [], []
    Monitor(
        SHORT,
        on_hop=lambda hop: called.append(hop.features),
        on_message=lambda message: markers.append(message["topic"]),
        topics=["marker"],
        **QUICK,
    ).run()
    assert asyncio.run(gather()) == called and len(called) == 96
    assert set(markers) == {"marker"}


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["blocks", "fails"])
def test_a_bad_callback_costs_the_recording_nothing(tmp_path, caplog, fault):
    release = threading.Event()

    def callback(hop):
        return release.wait() if fault == "blocks" else 1 / 0

    options = QUICK | {"speed": 40, "record": tmp_path / "s.xdf"}
    with (
        caplog.at_level(logging.ERROR),
        Monitor("sim:rest?duration=60", on_hop=callback, **options) as monitor,
    ):
        assert list(monitor)[-1].time == 60
    release.set()
    assert open_file(tmp_path / "s.xdf").info.duration == 60
    assert caplog.text.count("A callback failed") == (fault == "fails")
    assert fault == "fails" or monitor.missed > 200


def test_a_blinded_run_conceals_its_hops(tmp_path):
    blinding = {"protocol": "alpha-up", "sham": "sim:rest?duration=40", "baseline": 8}
    with Monitor(SHORT, allocation=tmp_path / "a.json", speed="max", **blinding) as monitor:
        last = [hop for hop in monitor if hop.feedback and hop.estimates][-1]
    assert set(last.features.values()) == {None} and set(last.reasons.values()) == {"concealed"}
    assert {estimate.value for estimate in last.estimates.values()} == {None}
    assert last.feedback.level is not None and not last.feedback.rules


def test_a_model_is_a_name_a_path_or_loaded(tmp_path):
    path = Path(package.__file__).parents[1] / "models" / "valence-index.toml"
    info = StreamInfo(EPOC, 128)
    for model in ("valence-index", path, load_model("valence-index")):
        assert list(Pipeline(info, models=[model]).describe()["models"]) == ["valence-index"]
        with Monitor(SHORT, **QUICK | {"models": model, "duration": 1}) as monitor:
            assert list(next(iter(monitor)).estimates) == ["valence-index"]


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (SHORT, {"model": "hypnosis"}, "Did you mean models"),
        (SHORT, {"models": [object()]}, "model"),
        (SHORT, {"window": "long"}, "window cannot be long"),
        (SHORT, {"features": [3]}, "features cannot be"),
        (SHORT, {"protocol": 3}, "protocol cannot be"),
        (SHORT, {"load_baseline": 3}, "Give a file or a Baseline"),
        (SHORT, {"on_hop": 3}, "not a plain function"),
        (SHORT, {"speed": 0}, "not a speed"),
        (3, {}, "int"),
    ],
)
def test_a_wrong_option_is_a_user_error(source, options, words):
    with pytest.raises(UserError, match=words):
        Monitor(source, **options)


def test_a_program_that_forgets_to_close_still_leaves_a_whole_recording(tmp_path):
    script = f"import rtmon; next(iter(rtmon.Monitor({SHORT!r}, models=[], record='s.xdf')))"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=120)
    assert b"<sample_count>" in (tmp_path / "s.xdf").read_bytes()[-2000:]


@pytest.mark.slow
def test_the_example_prints_alpha():
    example = Path(__file__).parents[2] / "examples" / "live_callback.py"
    command = [sys.executable, example, "sim:rest?duration=3"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    assert "alpha" in done.stdout and "baseline" in done.stdout


def test_the_package_lists_its_names_and_each_has_help():
    assert set(package.__all__) <= set(dir(package))
    assert all(getattr(package, name).__doc__ for name in package.__all__)

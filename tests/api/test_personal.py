"""Personal models from recorded sessions. The EEG is simulated, so this tests the plumbing."""

import json
import shutil

import msgspec
import numpy as np
import pytest

import rtmon
from rtmon import train_personal
from rtmon.training import personal
from tests.helpers import rated_sessions as made

COURSES = [(2, 5, 3, 8, 9), (1, 2, 7, 5, 8, 4), (4, 3, 6, 9, 7), (2, 6, 8, 4, 6, 9, 10)]
VALENCES = (0.8, -0.6, -0.2, 1.0, -0.9, 0.3, 0.6, -1.0, 0.1, -0.5, 0.9, -0.3)


@pytest.fixture(scope="module")
def sessions(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sessions")
    return [
        made.session(folder / f"{n}.xdf", course, seed=n, every=30, dead="F7" if n == 1 else None)
        for n, course in enumerate(COURSES)
    ]


@pytest.fixture(scope="module")
def brief(tmp_path_factory):
    folder = tmp_path_factory.mktemp("brief")
    return [made.session(folder / f"{n}.xdf", COURSES[n][:3], seed=n, every=8) for n in range(2)]


def estimates(model, path):
    recording = rtmon.open_file(path)
    pipeline = rtmon.Pipeline(recording.info, rtmon.Settings(baseline=15), models=[model])
    hops = (hop for chunk in recording.chunks() for hop in pipeline.push(chunk.samples))
    return {hop.time: next(iter(hop.estimates.values())) for hop in hops}


@pytest.mark.slow
def test_a_planted_depth_is_validated_and_read_on_a_new_day_with_a_dead_electrode(
    sessions, tmp_path
):
    output, card = tmp_path / "mine.onnx", tmp_path / "mine.html"
    result = train_personal("depth", sessions, output, person="c7")
    assert "Better than chance on sessions" in card.read_text(encoding="utf-8")
    assert (result.saved, result.evidence, result.needed) == (True, "validated", None)
    assert (result.sessions, result.ratings, result.left_out) == (4, 23, {})
    assert result.verdict.startswith("The model followed this client's ratings in sessions")
    assert result.score > 0.6 and result.p_value < 0.05
    metadata = rtmon.load_model(output).metadata
    assert (metadata.person, metadata.validation.by) == ("c7", "session")

    new = made.session(tmp_path / "new.xdf", (8, 2), seed=9, every=30, dead="O2")
    found = estimates(output, new)
    for time, rating in ((45.0, 8), (75.0, 2)):
        low, high = found[time].interval
        assert found[time].value == pytest.approx(rating, abs=1.5) and low < high
    assert estimates(f"{output}:quick", new)[52.0].value < 4 < found[52.0].value


def test_two_brief_sessions_give_an_untested_model_and_a_card(brief, tmp_path):
    cache, output = tmp_path / "cache", tmp_path / "m.onnx"
    result = train_personal("depth", brief, output, person="c", cache=cache)
    assert (result.saved, result.evidence, result.score) == (True, "not-above-chance", None)
    assert result.needed == (
        "Two more sessions with at least three ratings each, and 14 more ratings in all."
    )
    assert rtmon.load_model(output).metadata.residuals and any(cache.iterdir())
    assert "Too few sessions" in (tmp_path / "m.html").read_text(encoding="utf-8")


def test_real_resting_eeg_under_rising_ratings_is_seldom_validated(data, tmp_path):
    results = []
    for name in ("s02", "s05", "s11", "s18", "s27"):
        recording, files = rtmon.open_file(data / "epoc_rest" / f"{name}.edf"), []
        samples = np.concatenate([chunk.samples for chunk in recording.chunks()])
        for n, part in enumerate(np.array_split(samples, 4)):
            given = enumerate((1 + n % 2, 3, 4 + n, 6, 10 - n))
            rated = [(25 + 10 * i, "rating", {"values": {"depth": value}}) for i, value in given]
            path = tmp_path / f"{name}-{n}.xdf"
            files.append(made.write(path, part, commands=rated, channels=recording.info.channels))
        results.append(train_personal("depth", files, tmp_path / "m.onnx", person="c", card=False))
    assert {(result.sessions, result.ratings) for result in results} == {(4, 20)}
    # A test at the level of 5% passes one in twenty.
    failed = [result for result in results if result.evidence == "not-above-chance"]
    assert len(failed) >= 4
    assert all("no better than chance" in each.verdict and each.p_value > 0.05 for each in failed)


def test_sessions_that_cannot_be_used_are_left_out_and_said_so(brief, tmp_path):
    (broken := tmp_path / "broken.xdf").write_bytes(b"not a recording")
    noise = np.random.default_rng(0).normal(0, 10, (50 * made.RATE, 6))
    rated = [(time, "rating", {"values": {"depth": time / 10}}) for time in (25.0, 35.0, 45.0)]
    other = ("AF3", "T7", "Pz", "T8", "AF4", "Cz")
    reasons = {
        made.session(tmp_path / "a.xdf", (1, 5, 3), seed=5, channels=other): "from another headset",
        broken: "that could not be read",
        tmp_path / "deleted.xdf": "that could not be read",
        made.write(tmp_path / "b.xdf", noise[:900]): "with no finished baseline",
        made.write(tmp_path / "c.xdf", noise): "with no ratings after the baseline",
        made.write(tmp_path / "d.xdf", noise, commands=rated[:2]): "with fewer than three ratings",
        made.write(tmp_path / "e.xdf", 0 * noise, commands=rated): "with too little clean signal",
    }
    result = train_personal(
        "depth", [*reasons, brief[0]], tmp_path / "m.onnx", person="c", card=False
    )
    assert result.left_out == {str(path): reason for path, reason in reasons.items()}
    assert (result.saved, result.sessions, result.ratings) == (False, 1, 3)
    assert "two sessions that could not be read; one session with no finished" in result.verdict
    assert result.needed.startswith("One more session with at least three ratings for a first")
    assert not (tmp_path / "m.onnx").exists()

    flat = train_personal(
        "depth", [tmp_path / "e.xdf"], tmp_path / "m.onnx", person="c", card=False
    )
    assert (flat.saved, flat.sessions, len(flat.left_out)) == (False, 0, 1)


@pytest.mark.parametrize("kind", ["depth", "valence"])
def test_no_recordings_are_a_result(kind, tmp_path):
    result = train_personal(kind, [], tmp_path / "m.onnx", person="c", card=False)
    assert not result.saved and result.verdict.startswith("There is no model yet") and result.needed


def test_equal_ratings_give_no_model(tmp_path):
    files = [made.session(tmp_path / f"{n}.xdf", (5, 5, 5), seed=n, every=6) for n in range(2)]
    result = train_personal("depth", files, tmp_path / "m.onnx", person="c", card=False)
    assert not result.saved and "every rating is the same" in result.verdict


def test_a_copy_of_a_session_is_no_evidence(brief, tmp_path):
    copy = shutil.copy(brief[0], tmp_path / "copy.xdf")
    result = train_personal("depth", [*brief, copy], tmp_path / "m.onnx", person="c", card=False)
    assert result.evidence == "not-above-chance" and "the same recording" in result.verdict


@pytest.mark.slow
@pytest.mark.parametrize(("effect", "evidence"), [(0.5, "validated"), (0.0, "not-above-chance")])
def test_valence_is_validated_only_where_it_was_planted(effect, evidence, tmp_path):
    files = [
        made.calibration(tmp_path / f"{n}.xdf", VALENCES[6 * n :][:6], seed=n, effect=effect)
        for n in range(2)
    ]
    result = train_personal("valence", files, tmp_path / "m.onnx", person="c", card=False)
    assert (result.saved, result.evidence, result.ratings) == (True, evidence, 12)
    assert (result.needed is None) == bool(effect)


def test_three_short_excerpts_give_an_untested_model(tmp_path):
    file = made.calibration(tmp_path / "a.xdf", VALENCES[:3], seed=0)
    result = train_personal("valence", [file], tmp_path / "m.onnx", person="c", card=False)
    assert result.saved and "too little to test" in result.verdict
    assert result.needed.startswith("About nine more rated excerpts")


def test_the_command_trains_what_the_function_does(rtmon, brief, tmp_path):
    command = ("train-personal", "depth", *brief, "-o", tmp_path / "a.onnx", "--no-card")
    assert "with --person" in rtmon(*command, status=2).stderr
    printed = json.loads(rtmon(*command, "--person", "c", "--json").stdout)
    result = train_personal("depth", brief, tmp_path / "b.onnx", person="c", card=False)
    assert printed == msgspec.to_builtins(result) and result.saved
    assert (tmp_path / "a.onnx").read_bytes() == (tmp_path / "b.onnx").read_bytes()
    one = ("train-personal", "depth", brief[0], "-o", tmp_path / "c.onnx", "--person", "c")
    assert "There is no model yet" in rtmon(*one, status=2).stderr


def test_the_person_is_the_one_in_the_recordings(brief, tmp_path):
    def as_person(code, path):
        copy = tmp_path / f"{code}-{path.name}"
        rtmon.Monitor(path, speed="max", models=[], person=code, record=copy).run()
        return copy

    own = [as_person("c7", path) for path in brief]
    assert train_personal("depth", own, tmp_path / "m.onnx", card=False).saved
    assert rtmon.load_model(tmp_path / "m.onnx").metadata.person == "c7"
    with pytest.raises(rtmon.UserError, match="do not all name one person"):
        train_personal("depth", [own[0], as_person("c8", brief[1])], tmp_path / "n.onnx")


def test_the_function_keeps_its_earlier_name_and_arguments(tmp_path):
    steps = []
    result = personal.train_personal(
        kind="depth", recordings=[], output=tmp_path / "m.onnx", person="c", progress=steps.append
    )
    assert not result.saved and steps == ["Reading the sessions"]

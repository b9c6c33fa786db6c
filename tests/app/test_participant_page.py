"""Feedback on the participant's page, in Chromium, on levels that the test dictates."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.helpers.live_view import METER, assert_usable, session, tone
from tests.helpers.video import video

pytestmark = pytest.mark.slow

NO_FRAMES = "window.requestAnimationFrame = () => 0;"  # as in a tab in the background
FUTURE = """(element) => {
  const { effect } = element.getAnimations()[0];
  const seconds = effect.getTiming().duration / 1000;
  return effect.getKeyframes().map((frame) => [frame.offset * seconds, Number(frame.scale)]);
}"""


def hear(page, condition):
    return page.wait_for_function(f"() => window.meter && {condition}", polling=50)


def test_without_a_value_the_light_holds_and_then_falls_slowly(scripted, visit_session):
    run, address = scripted
    run.begin(eyes_closed=True)
    run.feedback["level"] = 1.0
    page = visit_session(address + "participant", session("hypnosis"))
    light = page.locator("#light")
    expect(page.locator("#stage")).to_have_class("training")
    times, sizes = np.transpose(light.evaluate(FUTURE))
    assert sizes.max() == pytest.approx(1.6)
    assert (abs(np.diff(sizes)) <= 0.43 * np.diff(times) + 1e-4).all()
    expect(light).to_have_css("scale", "1.6")
    expect(page.get_by_role("button", name="Rating pad")).to_be_hidden()
    assert_usable(page)

    run.feedback |= {"level": None, "reason": "artefact: O1"}
    expect(light).to_have_css("scale", re.compile(r"^(1\.[0-5]|0\.)"))
    times, sizes = np.transpose(light.evaluate(FUTURE))
    assert sizes.tolist() == pytest.approx([1.6, 1.6, 1.6, 0.4])
    assert times[2] >= 3
    assert times[3] - times[2] >= 10


def test_music_follows_the_level_and_loops_with_no_frames_drawn(scripted, visit_session):
    run, address = scripted
    run.begin()
    music = {"kind": "music", "urls": [f"/media/{number}" for number in range(3)]}
    page = visit_session(
        address + "participant",
        session("neurofeedback", feedback=music),
        media=[tone(1500, 1.5), b"no music", tone(3000, 1.5)],
        script=METER + NO_FRAMES,
    )
    expect(page.get_by_role("button", name="Turn sound on")).to_be_visible()
    page.keyboard.press("s")
    # A sine of amplitude 0.49 reads about -20 dB through the meter's Blackman window.
    for hertz in (1500, 3000, 1500):
        hear(page, f"Math.abs(decibels({hertz}) + 40) < 2")
    run.feedback["level"] = 1.0
    hear(page, "Math.abs(decibels(3000) + 20) < 2")
    hear(page, "Math.abs(decibels(1500) + 20) < 2 && decibels(110) < -70")
    run.feedback |= {"state": "rest", "level": None}
    hear(page, "document.getElementById('media').paused")


def test_the_hum_stands_in_for_music_that_will_not_play(scripted, visit_session):
    run, address = scripted
    run.begin()
    record = session("neurofeedback", feedback={"kind": "music", "urls": ["/media/0"]})
    page = visit_session(address + "participant", record, media=[b"no music"], script=METER)
    expect(page.locator("#hint")).to_contain_text("The music cannot be played")
    page.keyboard.press("s")
    hear(page, "decibels(110) > -60")


def test_a_chosen_video_plays_and_dims_in_the_plain_dashboard(scripted, visit):
    run, address = scripted
    run.begin()
    page = visit(address + "participant")
    film = video(page)
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Music or video").click()
    chooser.value.set_files({"name": "a.webm", "mimeType": "video/webm", "buffer": film})
    screen = page.locator("video")
    expect(screen).to_be_visible()
    expect(screen).to_have_css("opacity", "0.12")
    page.wait_for_function("() => media.videoWidth === 32 && media.currentTime > 0")
    run.feedback["level"] = 1.0
    expect(screen).to_have_css("opacity", "1")
    expect(page.locator("#light")).to_be_hidden()


def test_the_screen_is_kept_awake_until_the_run_ends(scripted, visit):
    run, address = scripted
    run.begin()
    spy = """navigator.wakeLock.request = async () => {
      window.awake = true;
      return Object.assign(new EventTarget(), { release: () => (window.awake = false) });
    };"""
    page = visit(address + "participant", script=spy)
    page.wait_for_function("() => window.awake")
    run.send("status", code="stopped", level="info", text="Stopped.", lost=0)
    page.wait_for_function("() => !window.awake")

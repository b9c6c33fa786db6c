"""What commands and markers mean, and for how long a rating applies."""

from rtmon import Timeline
from rtmon.session.ratings import AGREEMENT, HELD, TRAINING


def timeline(*events, baseline=60, saved=False):
    """An event is (time, marker), (time, ratings) or (time, command, arguments)."""
    found = Timeline(baseline, saved=saved)
    for time, what, *arguments in sorted(events, key=lambda event: event[0]):
        if isinstance(what, dict):
            what, arguments = "rating", [{"values": what}]
        if arguments:
            found.take(
                {"topic": "control", "time": time, "command": what, "arguments": arguments[0]}
            )
        else:
            found.take({"topic": "marker", "time": time, "text": what})
    return found


def test_a_rating_describes_the_time_around_it_and_can_be_corrected():
    given = [(100, 3), (110, 7), (112, 4), (500, 9)]
    ratings = timeline(*((time, {"depth": value}) for time, value in given)).ratings["depth"]
    assert TRAINING.spans(ratings) == [(85, 100, 3), (100, 110, 4), (485, 500, 9)]
    assert AGREEMENT.spans(ratings) == [(80, 100, 3), (90, 110, 4), (480, 500, 9)]
    assert HELD.spans(ratings, 520) == [(100, 110, 3), (110, 410, 4), (500, 520, 9)]


def test_a_move_of_the_pad_is_no_correction():
    found = timeline((1, {"valence": 0.1}), (2, {"valence": 0.2}))
    assert found.ratings == {"valence": [(1, 0.1), (2, 0.2)]}


def test_an_excerpt_needs_an_end_and_a_rating():
    given = [(22, 0.5), (25, -0.5), (35, 1.0), (69.5, 0.2), (85, 0.9)]
    events = [(time, {"valence": value}) for time, value in given]
    events += [(10, "music 1"), (20, "music end"), (30, "music 2"), (40, "music 3")]
    events += [
        (45, "cough"),
        (50, "music end"),
        (60, "music 4"),
        (70, "music end"),
        (80, "music 5"),
    ]
    found = timeline(*events)
    rated = [
        (each.start, each.stop, each.rating["valence"]) for each in found.excerpts if each.rating
    ]
    assert rated == [(10, 20, -0.5), (60, 70, 0.2)]
    assert (len(found.excerpts), found.excerpts_done, found.excerpt_step) == (5, 2, "playing")


def test_a_skipped_excerpt_is_done_and_takes_no_rating():
    found = timeline((1, "music 1"), (5, "excerpt skipped"), (6, "music end"), (7, {"valence": 1}))
    assert (found.excerpts_done, found.excerpt_step, found.excerpts[0].rating) == (1, "silence", {})


def test_a_pause_holds_the_baseline():
    pauses = [(10, "pause", {}), (12, "pause", {}), (30, "resume", {})]
    pauses += [(90, "pause", {}), (95, "resume", {})]
    assert timeline(*pauses).baselines[0].parts == [(0, 10), (30, 80)]
    first, second = timeline(*pauses, (20, "restart_baseline", {})).baselines
    assert (first.parts, second.parts) == ([(0, 10)], [(30, 90)])
    assert not timeline(pauses[0]).baselines[0].is_up(1000)
    assert timeline((10, "pause", {"hold_baseline": False})).baselines[0].parts == [(0, 60)]
    assert timeline(*pauses).pauses.spans(100) == [(10, 30), (90, 95)]


def test_a_saved_baseline_is_over_at_once_and_a_restart_measures_one():
    found = timeline((100, "restart_baseline", {}), saved=True)
    assert [clock.end for clock in found.baselines] == [0, 160]
    assert [found.baseline_at(time) for time in (0, 100, 100.5)] == [0, 0, 1]

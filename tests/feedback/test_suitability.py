"""Which electrodes each bundled protocol uses on each headset, and how that is said."""

import pytest
from msgspec.structs import replace

from rtmon import StreamInfo, UserError
from rtmon.feedback.protocol import Block, Protocol, Rule, load_protocol
from rtmon.feedback.session import FeedbackSession
from rtmon.feedback.suitability import assess_protocol
from tests.helpers.outlets import EPOC
from tests.helpers.protocols import pipeline_for, sit
from tests.helpers.signals import noise

HEADSETS = (
    StreamInfo(tuple(EPOC), 128),
    StreamInfo(("AF3", "T7", "Pz", "T8", "AF4"), 128),
    StreamInfo(("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"), 250),
    StreamInfo(("TP9", "AF7", "AF8", "TP10"), 256),
)
# On an EPOC, an Insight, a Unicorn and a Muse. A star marks stand-ins, and None is impossible.
USED = {
    "alpha-up": ("O1 O2", "*Pz", "Oz", "*TP9 TP10"),
    "alpha-theta": ("*O1 O2", "Pz", "Pz", "*TP9 TP10"),
    "smr": ("*FC6", None, "Cz", None),
    "frontal-asymmetry": ("F3 F4", "*AF3 AF4", None, "*AF7 AF8"),
    "z-score": ("*FC5 P7 P8 FC6", "*T7 Pz T8", "C3 Cz C4 Pz", "*TP9 AF7 AF8 TP10"),
    "hypnosis-deepening": (*(" ".join(info.channels) for info in HEADSETS[:3]), None),
}


def session_on(protocol, info):
    return FeedbackSession(protocol, pipeline_for(protocol, info))


@pytest.mark.parametrize("name", USED)
def test_the_assessment_is_what_a_run_does(name):
    protocol = load_protocol(name)
    for info, expected in zip(HEADSETS, USED[name], strict=True):
        found = assess_protocol(protocol, info)
        if expected is None:
            assert not found.possible and "headset" in found.reason
            with pytest.raises(UserError):
                session_on(protocol, info)
            continue
        assert found.possible and " ".join(found.channels) == expected.lstrip("*")
        assert len(found.stand_ins) == expected.count("*")
        rules = session_on(protocol, info).describe()["rules"].values()
        assert {c for rule in rules for c in rule["channels"]} == set(found.channels)
        assert {rule["stand_in"] for rule in rules} == set(found.stand_ins or [None])


def test_the_words_are_plain():
    def titles(name):
        rules = session_on(load_protocol(name), HEADSETS[0]).describe()["rules"]
        return [rule["title"] for rule in rules.values()]

    assert titles("alpha-up") == ["Alpha at O1 and O2"]
    assert titles("smr") == ["SMR at FC6", "Theta at FC6", "High beta at FC6"]
    assert titles("alpha-theta")[0] == "Theta/alpha ratio at O1 and O2"
    assert titles("hypnosis-deepening") == ["Hypnosis estimate"]
    (notice,) = session_on(load_protocol("smr"), HEADSETS[0]).notices()
    assert notice.text == "The protocol uses FC6. This headset has no Cz: FC6 stands in."


def test_with_too_few_electrodes_everywhere_the_pattern_with_the_most_is_used():
    assert assess_protocol(load_protocol("z-score"), StreamInfo(("Cz", "Fz"), 128)).channels == (
        "Cz",
        "Fz",
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"settings": {"window": "long"}}, "setting is not valid"),
        ({"rewards": (Rule("power.nothing.O1", rate=0.5),)}, "nothing"),
        ({"rewards": (Rule(estimate="gone.onnx", rate=0.5),)}, "no model called"),
    ],
)
def test_a_faulty_protocol_is_impossible_with_its_own_reason(changes, words):
    found = assess_protocol(replace(load_protocol("alpha-up"), **changes), HEADSETS[0])
    assert not found.possible and words in found.reason


def test_an_open_ended_block_counts_up_and_never_ends():
    blocks = (Block("baseline", 5), Block("rest", 2), Block("training"))
    protocol = Protocol(blocks=blocks, rewards=(Rule("power.alpha.O2", rate=0.5),))
    last = sit(protocol, noise(20, 2, rate=128))[20]
    assert (last.state, last.block, last.left, last.elapsed) == ("training", 2, 0, 13)
    described = session_on(load_protocol("hypnosis-deepening"), HEADSETS[0]).describe()
    assert [block["seconds"] for block in described["blocks"]] == [60, None]


@pytest.mark.parametrize(
    "text",
    [
        'blocks = [{kind = "training"}, {kind = "rest", seconds = 5}]',
        'blocks = [{kind = "training"}]\nrepeat = 2',
    ],
)
def test_only_a_last_block_that_is_not_repeated_may_be_open_ended(tmp_path, text):
    file = tmp_path / "p.toml"
    file.write_text(text + '\nrewards = [{feature = "power.alpha.O2", rate = 0.5}]')
    with pytest.raises(UserError, match="seconds"):
        load_protocol(str(file))

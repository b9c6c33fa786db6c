"""OSC's choice of topics and its bundles, as a UDP listener sees them."""

import socket

import pytest
from pythonosc.osc_bundle import OscBundle
from pythonosc.osc_message import OscMessage

from rtmon.errors import UserError
from rtmon.outputs.bus import Bus
from rtmon.outputs.osc import OscSender

VALUES = {f"power.alpha.E{n}": float(n) if n else None for n in range(60)}
ESTIMATE = {"value": 0.5, "evidence": "literature"} | dict.fromkeys(
    ["label", "probabilities", "reason", "marker"]
)
FIELDS = {
    "features": {"values": VALUES, "reasons": {}, "marker": None},
    "estimate.a": ESTIMATE,
    "estimate.b": ESTIMATE,
    "marker": {"text": "long " * 300},
}


def datagrams(**options):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(30)
        sender = OscSender(str(listener.getsockname()[1]), **options)
        bus = Bus([sender], rate=1, concealing=False)
        for topic, fields in FIELDS.items():
            bus.publish(topic, 0, 0.0, dict, fields)
        sender.close()
        listener.sendto(b"end", listener.getsockname())
        return list(iter(lambda: listener.recv(65536), b"end"))


def test_bundles_hold_the_same_messages_in_few_small_datagrams():
    plain, bundled = datagrams(), datagrams(bundles=True)
    assert [message.dgram for each in bundled for message in OscBundle(each)] == plain
    assert (len(plain), len(bundled)) == (60 + 2 + 2 + 1, 3 + 1 + 1 + 1)
    assert max(map(len, bundled[:-1])) <= 1200 and OscBundle(bundled[-1]).num_contents == 1
    assert all(each.startswith(b"#bundle\0" + (1).to_bytes(8)) for each in bundled)  # "at once"


def test_only_the_chosen_topics_are_sent():
    addresses = [OscMessage(each).address for each in datagrams(topics=["estimate.b", "m"])]
    assert addresses == ["/rtmon/estimate/b", "/rtmon/estimate/b/evidence", "/rtmon/marker"]


@pytest.mark.parametrize("topic", ["quality", "eeg", "estimates", "features.power", 3])
def test_a_topic_that_osc_does_not_carry_is_refused(topic):
    with pytest.raises(UserError, match="estimate, features, feedback, marker"):
        OscSender("9000", [topic])

"""Tokens and the licence, against the tests' own Cortex server."""

import pytest

from rtmon.errors import UserError
from rtmon.sources.cortex.client import Account
from rtmon.sources.cortex.connector import Connector


@pytest.fixture
def connector(cortex):
    return Connector(Account.from_environment(), "")


@pytest.mark.parametrize("code", [-32034, -32130, -32135, -32170, -39999])
def test_a_token_refused_in_any_words_is_renewed(cortex, connector, code):
    connector.connect().close()
    cortex.token, cortex.stale_token_error = "a-new-token", code
    connector.connect().close()
    assert [params["debit"] for params in cortex.asked("authorize")] == [0, 0]
    assert cortex.sessions_left == 8


@pytest.mark.parametrize(
    ("method", "code", "renewed"),
    [
        ("queryHeadsets", -32170, True),
        ("createSession", -32135, True),
        ("subscribe", -32130, True),
        ("createSession", -32004, False),
    ],
)
def test_after_a_refusal_the_next_attempt_authorizes_first(
    cortex, connector, method, code, renewed
):
    cortex.errors = {method: (code, "No.")}
    with pytest.raises(UserError, match=str(code)):
        connector.connect()
    cortex.errors, cortex.requests = {}, []
    connector.connect().close()
    assert len(cortex.asked("authorize")) == renewed


def test_without_the_internet_the_old_token_is_tried_again(cortex, connector):
    connector.connect().close()
    offline = dict.fromkeys(("authorize", "getLicenseInfo"), (-32003, "No internet."))
    cortex.errors = offline | {"createSession": (-39999, "Novel.")}
    with pytest.raises(UserError, match="Novel"):
        connector.connect()
    cortex.errors = offline
    connector.connect().close()
    assert cortex.sessions_left == 8


@pytest.mark.parametrize("left", [0, 10])
@pytest.mark.parametrize(
    ("licence", "words"),
    [
        ({"licenseName": "Basic", "scopes": ["pm"]}, "Basic.*does not include raw EEG.*lsl:"),
        ({"expired": True}, "has expired.*Renew"),
    ],
)
def test_a_licence_that_cannot_give_eeg_costs_nothing(cortex, connector, licence, words, left):
    cortex.licence |= licence
    cortex.sessions_left = left
    with pytest.raises(UserError, match=words):
        connector.connect()
    assert cortex.sessions_left == left and not cortex.asked("createSession")


@pytest.mark.parametrize(
    "state", [{"licence": None}, {"errors": {"getLicenseInfo": (-32601, "No such method.")}}]
)
def test_a_licence_that_cannot_be_read_does_not_stop_the_run(cortex, connector, state):
    vars(cortex).update(state)
    connector.connect().close()
    assert cortex.sessions_left == 9

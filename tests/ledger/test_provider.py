"""What a node's HTTP refusals are said to mean, and how long we wait."""

import time
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from ledger.chains import provider
from ledger.chains.connection import connect
from ledger.errors import SurroundingsError, TontineError
from tests.ledger.nodes import Http, error, relay


@pytest.fixture
def waits(monkeypatch):
    slept = []
    monkeypatch.setattr(provider, "time", SimpleNamespace(sleep=slept.append, time=time.time))
    return slept


def chain_id_after(*replies):
    queue = iter(replies)
    with relay(None, lambda *_: next(queue, {"result": "0x5"})) as url, connect(url + "/secret") as chain:
        return chain.chain_id


@pytest.mark.parametrize(
    ("replies", "cause", "tries"),
    [
        ([Http(401)], r"refuses access \(HTTP 401\). It says: `sorry`. Check the access key", 1),
        ([Http(403, body="")], r"refuses access \(HTTP 403\). Check that the node admits this machine", 1),
        ([Http(403, body="invalid host specified\n")], "`invalid host specified`. Add the host name", 1),
        ([Http(403, body='{"message":"Host not authorized."}')], "`Host not authorized.`. Add the host name", 1),
        ([Http(404)], "no JSON-RPC at this URL .* `sorry`", 1),
        ([Http(429)] * 8, r"limits the rate of requests \(HTTP 429\)", 8),
        ([error("limit exceeded", -32005)] * 8, r"rate of requests \(error -32005\). It says: `limit exceeded`", 8),
        ([Http(429, [("Retry-After", "3600")])], "in 3,600 s", 1),
        ([Http(502)] * 6, r"\(HTTP 502\). It says: `sorry`. Check that it is running", 6),
        ([Http(200, body="<h1>Log in &amp; pay</h1>")] * 6, r"\(not JSON-RPC\). It says: `Log in & pay`", 6),
        ([Http(413)] * 6, "Raise the limit on the size", 6),
        ([error("request timed out", -32002)] * 6, "`request timed out`. The node is too busy", 6),
        ([error("Timeout expired", -32603)] * 6, "`Timeout expired`. The node is too busy", 6),
        ([error("Invalid signature", -32002)], "`Invalid signature`. Remove that cause", 1),
        ([error("start me with --sync-mode full")], "`start me with --sync-mode full`", 1),
    ],
)
def test_each_refusal_has_its_own_remedy(waits, replies, cause, tries):
    with pytest.raises(SurroundingsError, match=cause) as caught:
        chain_id_after(*replies)
    assert len(waits) == tries - 1
    assert "secret" not in str(caught.value)


def test_we_wait_as_long_as_the_node_asks(waits):
    date = formatdate(time.time() + 100, usegmt=True)
    asked = [Http(status, [("Retry-After", text)]) for status, text in [(429, "17"), (503, date), (429, "soon")]]
    assert chain_id_after(*asked, error("limit exceeded", -32005)) == 5
    assert waits == [17, pytest.approx(95, abs=5), 4, 8]


def test_a_request_that_timed_out_in_the_node_is_repeated(waits):
    assert chain_id_after(error("request timed out", -32002)) == 5


ADDRESS = "0x" + "11" * 20
QUESTIONS = {
    "call": lambda chain: chain.call(ADDRESS, b""),
    "estimate": lambda chain: chain.estimate(ADDRESS, ADDRESS, b""),
    "nonce": lambda chain: chain.nonce(ADDRESS),
    "time": lambda chain: chain.time(),
}
ECHO = "method \x1b[2J\nat /eth/PathKey123?key=query%2Bkey, query+key, for ann:pw (Basic YW5uOnB3) " + 500 * "x"


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(
    "reply",
    [Http(403, body=ECHO), Http(500, body=ECHO), error(ECHO), error(ECHO, -32005), error(ECHO, data=None)],
    ids=["refused", "failed", "error", "rationed", "taken for a revert"],
)
def test_the_nodes_words_repeat_no_secret_and_steer_no_terminal(waits, question, reply):
    with relay(None, lambda method, _: {"result": "0x5"} if method == "eth_chainId" else reply) as url:
        secret_url = url.replace("//", "//ann:pw@") + "/eth/PathKey123?key=query%2Bkey"
        with connect(secret_url) as chain, pytest.raises(TontineError) as caught:
            QUESTIONS[question](chain)
    text = str(caught.value)
    assert r"method \x1b[2J at /***/***?key=***, ***, for ***:*** (Basic ***) xxx" in text
    assert text.isprintable()
    assert len(text) < 550


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("gas required exceeds allowance (30000000)", "Use a node with a higher limit"),
        ("Initial sync is still in progress", "Remove that cause"),
    ],
)
def test_only_an_estimate_that_lacks_gas_is_blamed_on_the_limit(words, remedy):
    replies = {"eth_chainId": {"result": "0x5"}, "eth_getBlockByNumber": {"result": {"gasLimit": "0x1000000"}}}
    with (
        relay(None, lambda method, _: replies.get(method, error(words))) as url,
        pytest.raises(SurroundingsError) as caught,
    ):
        QUESTIONS["estimate"](connect(url))
    assert f"`{words}`. {remedy}" in str(caught.value)

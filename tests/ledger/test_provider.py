"""What a node's HTTP refusals are said to mean, and how long we wait."""

import time
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from ledger.chains import provider
from ledger.chains.chain import connect
from ledger.errors import SurroundingsError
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
        ([Http(401)], r"refuses access \(HTTP 401\). Check the access key", 1),
        ([Http(403)], "refuses access", 1),
        ([Http(404)], "no JSON-RPC at this URL", 1),
        ([Http(429)] * 8, r"limits the rate of requests \(HTTP 429\)", 8),
        ([error("limit exceeded", -32005)] * 8, r"limits the rate of requests \(error -32005\)", 8),
        ([Http(429, [("Retry-After", "3600")])], "in 3,600 s", 1),
        ([Http(502)] * 6, r"\(HTTP 502\). Check that it is running", 6),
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

"""Fee rises and rejections, against mocks of geth's and Besu's pools of waiting transactions.

The rules are those of `list.Add` in geth's legacy pool, and of Besu's `TransactionReplacementByFeeMarketRule`.
"""

from itertools import product

import pytest

from ledger.chains import delivery, node
from ledger.chains.chain import operator
from ledger.chains.connection import connect
from ledger.chains.embedded import decode_transaction
from ledger.chains.fees import GasPrices
from ledger.chains.outbox import Outbox
from ledger.errors import SurroundingsError
from ledger.hashing import from_hex, keccak, to_hex
from tests.ledger.nodes import COUNTER, error, lines, relay

GWEI = 10**9
ETHER = 10**18
CREATION_GAS = 5_000_000
CEILING, TIP = "maxFeePerGas", "maxPriorityFeePerGas"


def price(fees, base_fee):
    return min(fees[CEILING], base_fee + fees[TIP])


def geth_refusal(held, new, base_fee):
    if CREATION_GAS * new[CEILING] > ETHER:
        return "tx fee (1.12 ether) exceeds the configured cap (1.00 ether)"
    if held and any(new[name] <= held[name] or new[name] < held[name] * 110 // 100 for name in (CEILING, TIP)):
        return "replacement transaction underpriced"
    return None


def besu_refusal(held, new, base_fee):
    if held and 100 * price(new, base_fee) < 110 * price(held, base_fee):
        return "Replacement transaction underpriced"
    return None


class BusyNode:
    """Makes a block at every look, and mines only a transaction whose tip is at least `wanted_tip`."""

    def __init__(self, refusal, base_fee, wanted_tip):
        self.refusal = refusal
        self.base_fee = base_fee
        self.wanted_tip = wanted_tip
        self.height = 0
        self.held_hash = self.held_fees = None
        self.refused = []

    def __call__(self, method, params):
        if method == "eth_sendRawTransaction":
            return self.take(from_hex(params[0]))
        if method == "eth_blockNumber":
            self.height += 1
        is_held = params and params[0] == self.held_hash
        is_mined = is_held and price(self.held_fees, self.base_fee) - self.base_fee >= self.wanted_tip
        receipt = {"status": "0x1", "gasUsed": "0x1", "blockNumber": "0x1", "logs": []}
        results = {
            "eth_chainId": hex(1337),
            "eth_blockNumber": hex(self.height),
            "eth_getBalance": hex(10_000 * ETHER),
            "eth_getTransactionCount": "0x0",
            "eth_estimateGas": hex(CREATION_GAS * 4 // 5),
            "eth_gasPrice": hex(self.base_fee + GWEI),
            "eth_getBlockByNumber": {"baseFeePerGas": hex(self.base_fee), "gasLimit": hex(30_000_000)},
            "eth_getTransactionByHash": {"hash": self.held_hash} if is_held else None,
            "eth_getTransactionReceipt": receipt if is_mined else None,
        }
        return {"result": results[method]}

    def take(self, raw):
        if to_hex(keccak(raw)) == self.held_hash:
            return error("already known")
        fees = decode_transaction(raw).fees
        if refusal := self.refusal(self.held_fees, fees, self.base_fee):
            self.refused.append(refusal)
            return refusal if isinstance(refusal, dict) else error(refusal)
        self.held_hash = to_hex(keccak(raw))
        self.held_fees = fees
        return {"result": self.held_hash}


@pytest.fixture
def create(tmp_path, monkeypatch):
    """Sends a creation to a mock, and returns the journal's lines."""
    monkeypatch.setattr(delivery, "STUCK_SECONDS", 0)
    monkeypatch.setattr(node, "MINING_SECONDS", 20)

    def send(mock):
        with relay(None, mock) as url, connect(url) as chain:
            Outbox(operator(chain), tmp_path / "journal").send("deploy", None, COUNTER, year=2025)
        return lines(tmp_path / "journal")

    return send


@pytest.mark.parametrize("refusal", [geth_refusal, besu_refusal])
@pytest.mark.parametrize("base_fee", [10 * GWEI, 50 * GWEI])
def test_a_creation_that_is_passed_over_is_replaced_until_it_is_mined(create, refusal, base_fee):
    mock = BusyNode(refusal, base_fee, wanted_tip=base_fee // 2)
    assert len(create(mock)) > 2
    assert mock.refused == []


@pytest.mark.parametrize("refusal", [geth_refusal, besu_refusal])
def test_six_rises_are_taken_also_if_the_base_fee_rises_before_the_node_looks(refusal):
    for base_fee, tip in product([0, 7, GWEI, 30 * GWEI, 50 * GWEI, 80 * GWEI], [0, 1, 2 * GWEI]):
        prices = GasPrices(suggested=base_fee + tip, base_fee=base_fee)
        held = prices.first_offer(CREATION_GAS)
        for _ in range(6):
            new = prices.higher_offer(CREATION_GAS, held)
            assert new[TIP] <= new[CEILING]
            assert refusal(held, new, base_fee) is None
            assert refusal(held, new, base_fee + base_fee // 8) is None
            held = new


def test_no_rise_passes_the_cap_and_one_that_is_signed_at_the_cap_still_gets_a_higher_tip():
    prices = GasPrices(suggested=51 * GWEI, base_fee=50 * GWEI)
    at_cap = {CEILING: 200 * GWEI, TIP: GWEI}
    fees = prices.higher_offer(CREATION_GAS, at_cap)
    assert besu_refusal(at_cap, fees, 50 * GWEI) is None
    for _ in range(30):
        fees = prices.higher_offer(CREATION_GAS, fees)
    assert fees == {CEILING: 200 * GWEI, TIP: 200 * GWEI}


def test_a_chain_without_a_base_fee_gets_a_higher_gas_price():
    prices = GasPrices(suggested=80, base_fee=None)
    assert prices.higher_offer(CREATION_GAS, prices.first_offer(CREATION_GAS)) == {"gasPrice": 91}


def test_a_page_leaves_room_for_a_rise():
    for base_fee, fits in [(80 * GWEI, True), (170 * GWEI, False)]:  # 0.46 and 0.96 ether
        with relay(None, BusyNode(geth_refusal, base_fee, 0)) as url, connect(url) as chain:
            assert chain.fits("0x" + "11" * 20, "0x" + "22" * 20, b"") == fits


def test_a_refused_rise_is_quoted_when_our_patience_ends(create, monkeypatch):
    mock = BusyNode(lambda held, *_: held and "no replacements here", GWEI, wanted_tip=ETHER)

    def impatient(method, params):
        if mock.refused:
            monkeypatch.setattr(node, "MINING_SECONDS", 0)
        return mock(method, params)

    with pytest.raises(SurroundingsError, match=r"makes blocks, but .* `no replacements here`. Try again when gas"):
        create(impatient)


@pytest.mark.parametrize(
    ("words", "code", "remedy"),
    [
        ("Transaction gas limit cap exceeded", -32005, "Its gas limit of 5,000,000 is above the node's cap"),
        ("Transaction gas limit exceeds block gas limit", -32005, "Its gas limit of 5,000,000 is above"),
        ("Transaction fee cap exceeded", -32000, "It may cost 0.025 ether. Wait until gas is cheaper"),
        ("replacement transaction underpriced", -32000, "Check that nothing else uses the account's key"),
        ("Sender account not authorized to send transactions", -32007, "Remove that cause"),
    ],
)
def test_a_rejection_is_quoted_at_once_and_gets_the_remedy_for_its_words(create, words, code, remedy):
    with pytest.raises(SurroundingsError) as caught:
        create(BusyNode(lambda *_: error(words, code), GWEI, wanted_tip=0))
    assert f"It says: `{words}`. {remedy}" in str(caught.value)

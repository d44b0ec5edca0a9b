"""Journalled sending to a node that lags, reorganises, forgets and charges. The errors are worded as geth's."""

import pytest

from ledger.chains import delivery, node
from ledger.chains.chain import MAX_GAS, Reverted, TooBig, operator
from ledger.chains.connection import connect
from ledger.chains.embedded import Embedded, decode_transaction
from ledger.chains.journal import steps
from ledger.chains.outbox import Outbox
from ledger.errors import InputError, SurroundingsError
from ledger.hashing import from_hex, keccak
from tests.conftest import running_anvil
from tests.ledger.nodes import COUNTER, ask, count, counted, deploy, error, lines, relay

GWEI = 10**9
SEND, RECEIPT, NONCE = "eth_sendRawTransaction", "eth_getTransactionReceipt", "eth_getTransactionCount"
INDEXING = error("transaction indexing is in progress", data="transaction indexing is in progress")


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(node, "MINING_SECONDS", 20)
    monkeypatch.setattr(delivery, "RESEND_SECONDS", 0.02)


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "ledger.jsonl"


def outbox(url, journal, checkpoint=None, **options):
    return Outbox(operator(connect(url, **options)), journal, checkpoint)


def replayed(journal):
    """The count that an audit arrives at, from the last line of each step."""
    chain, contract = Embedded(), None
    for step in steps(lines(journal)):
        signed = decode_transaction(step[-1].raw)
        chain.adopt(signed.sender, signed.nonce)
        receipt = chain.submit(step[-1].raw)
        assert receipt.succeeded
        contract = contract or receipt.contract
    return counted(chain, contract)


def nonces(journal):
    return [decode_transaction(line.raw).nonce for line in lines(journal)]


def stranger_sends(url):
    operator(connect(url)).send("0x" + "11" * 20, b"", 21_000)


def test_a_stale_nonce_is_never_signed(anvil, journal):
    with relay(anvil, lambda method, _: method == NONCE and {"result": "0x0"}) as url:
        box = outbox(url, journal)
        count(box, deploy(box), 0, 1, 2)
    assert (nonces(journal), replayed(journal)) == ([0, 1, 2, 3], 3)


def test_a_stale_first_nonce_is_replaced(anvil, journal):
    stranger_sends(anvil)
    stale = iter([{"result": "0x0"}] * 2)
    with relay(anvil, lambda method, _: method == NONCE and next(stale, None)) as url:
        box = outbox(url, journal)
        count(box, deploy(box), 0)
    assert (nonces(journal), replayed(journal)) == ([0, 1, 2], 1)


@pytest.mark.parametrize("keeps_old_states", [True, False])
def test_a_journalled_call_whose_nonce_a_stranger_spent_is_signed_again(anvil, journal, monkeypatch, keeps_old_states):
    monkeypatch.setattr(delivery, "LAG_SECONDS", 20 if keeps_old_states else 0.3)
    box = outbox(anvil, journal)
    contract = deploy(box)
    before = ask(anvil, "evm_snapshot")
    count(box, contract, 0)
    ask(anvil, "evm_revert", before)
    stranger_sends(anvil)
    ask(anvil, "anvil_mine", 11)

    def play(method, params):
        return not keeps_old_states and method == NONCE and params[1] != "latest" and error("missing trie node")

    with relay(anvil, play) as url:
        box = outbox(url, journal)
        count(box, deploy(box), 0, 1)
    assert nonces(journal) == [0, 1, 2, 3]
    assert [line.replaces for line in lines(journal)] == [False, False, True, False]
    assert replayed(journal) == counted(connect(anvil), contract) == 2


def test_a_call_that_was_mined_after_its_line_was_removed_is_taken_back(anvil, journal):
    box = outbox(anvil, journal)
    count(box, deploy(box), 0, 1)
    whole = journal.read_bytes()
    journal.write_bytes(b"".join(whole.splitlines(keepends=True)[:-1]))
    ask(anvil, "anvil_mine", 6)
    box = outbox(anvil, journal)
    count(box, deploy(box), 0, 1)
    assert journal.read_bytes() == whole


@pytest.mark.parametrize("resumed", [False, True])
def test_what_a_reorganisation_loses_is_sent_again(anvil, journal, resumed):
    box = outbox(anvil, journal)
    contract = deploy(box)
    before = ask(anvil, "evm_snapshot")
    count(box, contract, 0, 1, 2)
    checkpoint = box.checkpoint(contract)
    ask(anvil, "evm_revert", before)
    count(outbox(anvil, journal, checkpoint) if resumed else box, contract, 3)
    assert (nonces(journal), counted(connect(anvil), contract)) == ([0, 1, 2, 3, 4], 4)


def test_confirmations_outlast_a_reorganisation(anvil, journal):
    waiting = []

    def play(method, _):
        if method == "eth_blockNumber" and waiting:
            waiting.append(method)
            ask(anvil, "evm_revert", before) if len(waiting) == 3 else ask(anvil, "evm_mine")

    with relay(anvil, play) as url:
        box = outbox(url, journal, confirmations=9)
        contract = deploy(box)
        before = ask(anvil, "evm_snapshot")
        [receipt] = count(box, contract, 0)
        waiting.append(True)
        box.confirm()
    chain = connect(anvil)
    assert len(waiting) > 3
    assert chain.height() - chain.receipt(receipt.transaction).block + 1 >= 9


def test_confirmations_that_never_come_are_named(anvil, journal, monkeypatch):
    box = outbox(anvil, journal, confirmations=2)
    deploy(box)
    monkeypatch.setattr(node, "MINING_SECONDS", 0.05)
    with pytest.raises(SurroundingsError, match=r"2 blocks that \W*confirmations"):
        box.confirm()


def test_a_transaction_that_the_node_drops_is_sent_again(anvil, journal):
    dropped = iter([{"result": "0x" + "00" * 32}] * 2)
    with relay(anvil, lambda method, _: method == SEND and next(dropped, None)) as url:
        deploy(outbox(url, journal))
    assert nonces(journal) == [0]


@pytest.mark.parametrize("winner", [0, -1])
def test_a_stuck_fee_is_raised_and_either_version_may_be_mined(anvil, journal, monkeypatch, winner):
    box = outbox(anvil, journal)
    contract = deploy(box)
    monkeypatch.setattr(delivery, "STUCK_SECONDS", 0.02)
    pool = {}

    def play(method, params):
        if method == SEND:
            pool[params[0]] = decode_transaction(from_hex(params[0])).fees
            ask(anvil, SEND, list(pool)[winner]) if len(pool) == 3 else ask(anvil, "evm_mine")
            return {"result": "0x" + "00" * 32}
        return None

    with relay(anvil, play) as url:
        box = outbox(url, journal)
        [receipt] = count(box, deploy(box), 0)
    first, second, third = pool.values()
    assert all(third[name] > 1.1 * second[name] > 1.21 * first[name] for name in first)  # geth's rule for a replacement
    assert receipt.transaction == keccak(from_hex(list(pool)[winner]))
    monkeypatch.setattr(delivery, "STUCK_SECONDS", 60)
    box = outbox(anvil, journal)
    count(box, deploy(box), 0, 1)
    assert nonces(journal) == [0, 1, 1, 1, 2]
    assert replayed(journal) == counted(connect(anvil), contract) == 2


def test_no_fee_is_raised_while_no_blocks_are_made(journal, monkeypatch):
    monkeypatch.setattr(delivery, "STUCK_SECONDS", 0.01)
    monkeypatch.setattr(node, "MINING_SECONDS", 0.2)
    with running_anvil("--no-mining") as url, pytest.raises(SurroundingsError, match="has not mined"):
        deploy(outbox(url, journal))
    assert nonces(journal) == [0]


def test_a_node_that_is_still_indexing_is_waited_for(anvil, journal):
    replies = iter([INDEXING] * 6)
    with relay(anvil, lambda method, _: method == RECEIPT and next(replies, None)) as url:
        box = outbox(url, journal)
        count(box, deploy(box), 0)
    assert nonces(journal) == [0, 1]


def test_forgotten_receipts_stop_a_resume_but_not_a_pool_with_a_checkpoint(anvil, journal, monkeypatch):
    box = outbox(anvil, journal)
    contract = deploy(box)
    count(box, contract, 0)
    checkpoint, old = box.checkpoint(contract), {keccak(line.raw) for line in lines(journal)}
    with relay(
        anvil, lambda method, params: method == RECEIPT and from_hex(params[0]) in old and {"result": None}
    ) as url:
        with monkeypatch.context() as patch, pytest.raises(SurroundingsError, match="forgotten"):
            patch.setattr(delivery, "LAG_SECONDS", 0)
            deploy(outbox(url, journal))
        count(outbox(url, journal, checkpoint), contract, 1)
    assert (nonces(journal), replayed(journal)) == ([0, 1, 2], 2)


def capped(method, params):
    signed = method == SEND and decode_transaction(from_hex(params[0]))
    if signed and signed.gas * signed.fees["maxFeePerGas"] > 10**18:
        return error("tx fee (1.50 ether) exceeds the configured cap (1.00 ether)")
    return None


def set_base_fee(url, fee):
    ask(url, "anvil_setNextBlockBaseFeePerGas", hex(fee))
    ask(url, "evm_mine")


def test_the_fee_stays_under_the_cap_where_it_can_and_the_cap_is_named_where_it_cannot(anvil, journal):
    with relay(anvil, capped) as url:
        set_base_fee(anvil, 100 * GWEI)  # four times that would be two ether
        box = outbox(url, journal)
        contract = box.send("deploy", None, COUNTER, year=2025, gas=5_000_000).contract
        set_base_fee(anvil, 50_000 * GWEI)
        with pytest.raises(SurroundingsError, match="txfeecap") as caught:
            count(box, contract, 0)
        assert "balance" not in str(caught.value)
        set_base_fee(anvil, GWEI)
        box = outbox(url, journal)
        count(box, deploy(box), 0)
    assert replayed(journal) == counted(connect(anvil), contract) == 1


def test_gas_is_estimated_and_a_creation_may_need_more_than_a_call_can_have(journal):
    needed, capped_gas = 33_600_000, True  # the ledger's creation under EIP-8037

    def play(method, params):
        if method == SEND and decode_transaction(from_hex(params[0])).gas < needed:
            return error("intrinsic gas too low")
        if method == SEND and capped_gas:
            return error("Transaction gas limit exceeds transaction gas cap of 16777216")
        if method == "eth_estimateGas" and "gas" not in params[0]:  # as hardhat answers
            return error("Transaction ran out of gas", data={"data": "0x"})
        return method == "eth_estimateGas" and {"result": hex(needed)}

    with running_anvil("--gas-limit", "60000000") as anvil, relay(anvil, play) as url:
        with pytest.raises(SurroundingsError, match="transactionGasCap"):
            outbox(url, journal).send("deploy", None, COUNTER, year=2025, gas=5_000_000)
        capped_gas, box = False, outbox(url, journal)
        deploy(box)
        assert box.sender.send(None, COUNTER).succeeded
        needed = 70_000_000
        with pytest.raises(TooBig, match="70,000,000"):
            deploy(box)
    assert decode_transaction(lines(journal)[0].raw).gas > MAX_GAS
    assert replayed(journal) == 0


def test_pages_are_sized_by_the_node_and_then_by_the_journal(anvil, journal):
    pages = [bytes(size) for size in (200_000, 256, 128, 64, 32)]

    def play(method, params):
        if method == "eth_estimateGas" and "to" in params[0]:
            size = len(from_hex(params[0]["data"]))
            return {256: error("gas required exceeds allowance (30000000)"), 128: {"result": hex(MAX_GAS + 1)}}.get(
                size
            )
        return None

    with relay(anvil, play) as url:
        box = outbox(url, journal)
        contract = deploy(box)
        assert box.choose(contract, pages) == 3
        box.send("count", contract, pages[3], year=2025)
    box = outbox(anvil, journal)
    assert (deploy(box), box.choose(contract, pages)) == (contract, 3)
    assert outbox(None, None).choose(contract, pages) == 0


def test_a_call_that_the_contract_would_refuse_is_not_journalled(anvil, journal):
    box = outbox(anvil, journal)
    with pytest.raises(Reverted):
        count(box, deploy(box), 5)
    assert nonces(journal) == [0]


def test_a_journal_of_other_calls_or_another_chain_is_refused(anvil, journal):
    box = outbox(None, journal)
    count(box, deploy(box), 0)
    box = outbox(None, journal)
    with pytest.raises(InputError, match="line 2 is not what"):
        count(box, deploy(box), 1)
    with pytest.raises(InputError, match="line 1 was signed by"):
        deploy(outbox(anvil, journal))

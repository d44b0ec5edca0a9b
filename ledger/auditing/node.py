"""Holds the journal against the chain on which the run says it was made."""

from ledger.auditing.evidence import Evidence
from ledger.chains.chain import EMBEDDED_CHAIN_ID, Chain
from ledger.findings import Findings, NotChecked
from ledger.hashing import keccak, to_hex

NODE = "node"


def chain_name(chain_id: int | None) -> str:
    return "the embedded chain" if chain_id == EMBEDDED_CHAIN_ID else f"chain {chain_id}"


def check_node(evidence: Evidence, findings: Findings) -> None:
    """The node is trusted about what its chain holds."""
    replay, before = evidence.replay, findings.by_check.total()
    if evidence.node is None:
        if replay.chain_id != EMBEDDED_CHAIN_ID:
            evidence.not_proved["node"] = f"that chain {replay.chain_id} has these transactions. Give --rpc"
        raise NotChecked("no --rpc was given")
    _compare(evidence.node, evidence, findings)
    if findings.by_check.total() == before:
        evidence.confirmed.append("the node's ledger")


def _compare(chain: Chain, evidence: Evidence, findings: Findings) -> None:
    replay, manifest = evidence.replay, evidence.stated
    if replay.chain_id != chain.chain_id:
        embedded = " (the embedded chain, which no node has: leave out --rpc)" * (replay.chain_id == EMBEDDED_CHAIN_ID)
        findings.add(NODE, "chain id", f"{replay.chain_id}{embedded}", chain.chain_id)
        return
    code = chain.code(replay.contract)
    found = keccak(code) if code else "no contract"
    if not findings.compare(NODE, f"code hash at {replay.contract}", keccak(replay.build.runtime), found):
        return
    head = chain.call(replay.contract, replay.build.calldata("head"))
    same_head = replay.head is not None and findings.compare(NODE, "head", replay.head, head)
    gas, forgotten = {}, 0
    for ours, nonce, transactions in replay.steps:
        theirs = next(filter(None, map(chain.receipt, transactions)), None)
        check = f"receipt of {to_hex(ours.transaction)}"
        if theirs is None and same_head and chain.nonce(replay.operator) > nonce:
            forgotten += 1
        elif theirs is None or not theirs.succeeded:
            findings.add(NODE, check, "success", "a failure" if theirs else "no such transaction")
        else:
            gas[to_hex(ours.transaction)] = theirs.gas
            if theirs.logs != ours.logs:
                findings.add(NODE, check, "the logs of the replay", "other logs")
    if forgotten:
        evidence.not_proved["node"] = (
            f"that {forgotten:,} of the transactions were mined as the journal has them. The node has no receipts for "
            "them, as nodes forget old ones; an archive node keeps them"
        )
    stated = manifest.ledger.years if manifest and manifest.ledger else []
    for settled, year in zip(replay.settlements, stated, strict=False):
        if gas.keys() >= set(settled.transactions):
            used = sum(map(gas.__getitem__, settled.transactions))
            findings.compare(NODE, "gas in run.json", used, year.gas, year.year, None, year.period)

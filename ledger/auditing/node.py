"""Holds the journal against the chain on which the run says it was made."""

from ledger.auditing.evidence import Evidence
from ledger.chains.chain import EMBEDDED_CHAIN_ID, Chain
from ledger.findings import Findings, NotChecked
from ledger.hashing import keccak, to_hex
from ledger.replay import Replay

NODE = "node"


def chain_name(chain_id: int | None) -> str:
    """Return what the audit's summary calls a chain."""
    return "the embedded chain" if chain_id == EMBEDDED_CHAIN_ID else f"chain {chain_id}"


def check_node(evidence: Evidence, findings: Findings) -> None:
    """Check that the auditor's node has the replayed ledger. The node is trusted about what its chain holds."""
    replay = evidence.replay
    if evidence.node is None:
        if replay.chain_id != EMBEDDED_CHAIN_ID:
            evidence.not_proved["node"] = f"that chain {replay.chain_id} has these transactions. Give --rpc"
        raise NotChecked("no --rpc was given")
    faults_before = findings.by_check.total()
    if _has_contract(evidence.node, replay, findings):
        gas_used = _check_receipts(evidence.node, evidence, findings)
        _check_gas(gas_used, evidence, findings)
    if findings.by_check.total() == faults_before:
        evidence.confirmed.append("the node's ledger")


def _has_contract(chain: Chain, replay: Replay, findings: Findings) -> bool:
    """Return whether the node is on the journal's chain and has its contracts. If not, that is a finding."""
    if replay.chain_id != chain.chain_id:
        expected = str(replay.chain_id)
        if replay.chain_id == EMBEDDED_CHAIN_ID:
            expected += " (the embedded chain, which no node has: leave out --rpc)"
        findings.add(NODE, "chain id", expected, chain.chain_id)
        return False
    verdicts = []
    for address, build in replay.builds.items():
        code = chain.code(address)
        found = keccak(code) if code else "no contract"
        verdicts.append(findings.compare(NODE, f"code hash at {address}", keccak(build.runtime), found))
    return all(verdicts)


def _check_receipts(chain: Chain, evidence: Evidence, findings: Findings) -> dict[str, int]:
    """Compare the head and each call's receipt, and return the gas that the node gives for each transaction."""
    replay = evidence.replay
    head = chain.call(replay.contract, replay.build.calldata("head"))
    same_head = replay.head is not None and findings.compare(NODE, "head", replay.head, head)
    gas_used = {}
    forgotten = 0
    for call in replay.steps:
        transaction = to_hex(call.receipt.transaction)
        theirs = next(filter(None, map(chain.receipt, call.transactions)), None)
        check = f"receipt of {transaction}"
        if theirs is None and same_head and chain.nonce(call.signer) > call.nonce:
            forgotten += 1
        elif theirs is None or not theirs.succeeded:
            findings.add(NODE, check, "success", "a failure" if theirs else "no such transaction")
        else:
            gas_used[transaction] = theirs.gas
            if theirs.logs != call.receipt.logs:
                findings.add(NODE, check, "the logs of the replay", "other logs")
    if forgotten:
        evidence.not_proved["node"] = (
            f"that {forgotten:,} of the transactions were mined as the journal has them. The node has no receipts for "
            "them, as nodes forget old ones; an archive node keeps them"
        )
    return gas_used


def _check_gas(gas_used: dict[str, int], evidence: Evidence, findings: Findings) -> None:
    """Compare the gas in run.json, for each settlement of which the node has all receipts."""
    manifest = evidence.stated
    if manifest is None or manifest.ledger is None:
        return
    for settled, listed in zip(evidence.replay.settlements, manifest.ledger.years, strict=False):
        if all(transaction in gas_used for transaction in settled.transactions):
            used = sum(gas_used[transaction] for transaction in settled.transactions)
            findings.compare(NODE, "gas in run.json", used, listed.gas, year=listed.year, period=listed.period)

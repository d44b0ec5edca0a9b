"""Holds the journal against the chain on which the run says it was made."""

from ledger.auditing.findings import Findings
from ledger.auditing.replay import Replay
from ledger.chains.chain import EMBEDDED_CHAIN_ID, Chain
from ledger.hashing import keccak, to_hex
from ledger.manifest import Manifest

NODE = "node"


def chain_name(chain_id: int | None) -> str:
    return "the embedded chain" if chain_id == EMBEDDED_CHAIN_ID else f"chain {chain_id}"


def check_node(chain: Chain, replay: Replay, manifest: Manifest | None, findings: Findings) -> None:
    if replay.chain_id != chain.chain_id:
        embedded = " (the embedded chain, which no node has: leave out --rpc)" * (replay.chain_id == EMBEDDED_CHAIN_ID)
        findings.add(NODE, "chain id", f"{replay.chain_id}{embedded}", chain.chain_id)
        return
    code = chain.code(replay.contract)
    found = keccak(code) if code else "no contract"
    if not findings.compare(NODE, f"code hash at {replay.contract}", keccak(replay.build.runtime), found):
        return
    gas = {}
    for ours in replay.receipts:
        theirs = chain.receipt(ours.transaction)
        check = f"receipt of {to_hex(ours.transaction)}"
        if theirs is None or not theirs.succeeded:
            findings.add(NODE, check, "success", "a failure" if theirs else "no such transaction")
        elif theirs.logs != ours.logs:
            findings.add(NODE, check, "the logs of the replay", "other logs")
        gas[ours.transaction] = theirs.gas if theirs else 0
    if replay.reader.final_head is not None:
        head = chain.call(replay.contract, replay.build.calldata("head"))
        findings.compare(NODE, "head", replay.reader.final_head, head)
    stated = manifest.ledger.years if manifest and manifest.ledger else []
    for settled, year in zip(replay.reader.years, stated, strict=False):
        findings.compare(NODE, "gas in run.json", sum(map(gas.__getitem__, settled.transactions)), year.gas, year.year)

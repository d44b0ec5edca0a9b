"""Holds run.json against the replayed ledger."""

from ledger.auditing.evidence import Evidence
from ledger.chains.chain import EMBEDDED_CHAIN_ID
from ledger.findings import Findings
from ledger.folder import MANIFEST
from ledger.hashing import to_hex
from ledger.manifest import LedgerYear, read_manifest


def check_manifest(evidence: Evidence, findings: Findings) -> None:
    """Gas is compared only for the embedded chain, as another chain may price the same work otherwise."""
    manifest = evidence.stated or read_manifest(evidence.folder)  # which says what is wrong with it
    replay = evidence.replay
    if replay.head is not None:
        findings.compare(MANIFEST, "head", to_hex(replay.head), manifest.head)
    if (facts := manifest.ledger) is None:
        findings.add(MANIFEST, "ledger", "its description", "none")
        return
    findings.compare(MANIFEST, "build", replay.build.name, facts.build)
    findings.compare(MANIFEST, "chain id", replay.chain_id, facts.chain_id)
    findings.compare(MANIFEST, "signer", replay.operator, facts.operator)
    findings.compare(MANIFEST, "contract", replay.contract, facts.contract)
    if replay.head is not None:
        findings.compare(MANIFEST, "closed", replay.closed, facts.closed)
        findings.compare(MANIFEST, "number of years or periods", len(replay.settlements), len(facts.years))
    last_signed = {to_hex(sent): to_hex(step.transactions[-1]) for step in replay.steps for sent in step.transactions}
    for ours, listed in zip(replay.settlements, facts.years, strict=False):
        stated = listed.model_copy(update={"transactions": [last_signed.get(t, t) for t in listed.transactions]})
        for field in LedgerYear.model_fields:
            if replay.chain_id == EMBEDDED_CHAIN_ID or field != "gas":
                expected, found = getattr(ours, field), getattr(stated, field)
                findings.compare(MANIFEST, field, expected, found, ours.year, None, ours.period)

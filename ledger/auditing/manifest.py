"""Holds run.json against the replayed ledger."""

from ledger.auditing.evidence import Evidence
from ledger.chains.chain import EMBEDDED_CHAIN_ID
from ledger.findings import Findings
from ledger.folder import MANIFEST
from ledger.hashing import to_hex
from ledger.manifest import LedgerYear, read_manifest
from ledger.replay import Replay


def check_manifest(evidence: Evidence, findings: Findings) -> None:
    """Check all that run.json says of the ledger."""
    manifest = evidence.stated or read_manifest(evidence.folder)  # which says what is wrong with it
    replay = evidence.replay
    if replay.head is not None:
        findings.compare(MANIFEST, "head", to_hex(replay.head), manifest.head)
    facts = manifest.ledger
    if facts is None:
        findings.add(MANIFEST, "ledger", "its description", "none")
        return
    findings.compare(MANIFEST, "build", replay.build.name, facts.build)
    findings.compare(MANIFEST, "chain id", replay.chain_id, facts.chain_id)
    findings.compare(MANIFEST, "signer", replay.operator, facts.operator)
    findings.compare(MANIFEST, "contract", replay.contract, facts.contract)
    if replay.head is not None:
        findings.compare(MANIFEST, "closed", replay.closed, facts.closed)
        findings.compare(MANIFEST, "number of years or periods", len(replay.settlements), len(facts.years))
    _check_settlements(replay, facts.years, findings)


def _check_settlements(replay: Replay, listed: list[LedgerYear], findings: Findings) -> None:
    """Compare each settlement's fields. run.json may name any version of a call that was signed more than once.

    Gas is compared only for the embedded chain, as another chain may price the same work otherwise.
    """
    last_version = {to_hex(sent): to_hex(step.transactions[-1]) for step in replay.steps for sent in step.transactions}
    fields = list(LedgerYear.model_fields)
    if replay.chain_id != EMBEDDED_CHAIN_ID:
        fields.remove("gas")
    for ours, theirs in zip(replay.settlements, listed, strict=False):
        transactions = [last_version.get(sent, sent) for sent in theirs.transactions]
        stated = theirs.model_copy(update={"transactions": transactions})
        for field in fields:
            expected = getattr(ours, field)
            findings.compare(MANIFEST, field, expected, getattr(stated, field), year=ours.year, period=ours.period)

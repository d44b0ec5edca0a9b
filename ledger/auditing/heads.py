"""Holds the replay against what the auditor knows from elsewhere than the folder."""

from ledger.auditing.evidence import Evidence
from ledger.chains.keys import is_well_known_address
from ledger.findings import Findings, NotChecked
from ledger.folder import JOURNAL
from ledger.formats.codec.history import Transcript
from ledger.hashing import to_hex
from ledger.replay import Replay

NO_HEAD = "none, as the replay did not reach the end"


def check_head(evidence: Evidence, findings: Findings) -> None:
    """Check that the replay ends at the auditor's head.

    An earlier head is easily taken for the present one, but vouches for nothing that came after it.
    """
    replay = evidence.replay
    transcript = replay.transcript
    if transcript and transcript.opened is not None and transcript.opening is None:
        evidence.not_proved["opening"] = (
            "that the open period's entrants and moves cannot be changed: a head of format 2 does not bind them. "
            "`tontine operate upgrade` ends that"
        )
    if evidence.head is None:
        raise NotChecked("no --head was given")
    evidence.not_proved.pop("history", None)
    if evidence.head == replay.head:
        evidence.confirmed.append("the head you gave")
        return
    found = NO_HEAD if replay.head is None else to_hex(replay.head)
    if when := _when(replay, evidence.head):
        found += f"; yours is the head {when}, so ask for the present one, or give it as --earlier-head"
    findings.add(JOURNAL, "head kept elsewhere", evidence.head, found)


def check_earlier_head(evidence: Evidence, findings: Findings) -> None:
    """Check that the ledger once had the auditor's earlier head, and say up to which period that vouches."""
    replay = evidence.replay
    earlier_head = evidence.earlier_head
    if earlier_head is None:
        raise NotChecked("no --earlier-head was given")
    when = _when(replay, earlier_head)
    if when is None:
        findings.add(JOURNAL, "earlier head kept elsewhere", earlier_head, "a ledger that never had this head")
        return
    evidence.confirmed.append(f"the earlier head you gave, which is that {when}")
    findings.note(f"It is the head {when}, and vouches for all up to then.")
    if earlier_head == replay.head:
        evidence.not_proved.pop("history", None)
    elif "history" in evidence.not_proved:
        evidence.not_proved["history"] = (
            f"that the history is the only one beyond the head {when}. Give the present --head, kept elsewhere"
        )


def check_signer(evidence: Evidence, findings: Findings) -> None:
    """Check that the auditor's signer is the operator. A signature says nothing where everyone has the key.

    A former key passes with a warning. It signed the hand-over, but whoever still has it could sign another.
    """
    *former, operator = evidence.replay.operators
    if is_well_known_address(operator):
        evidence.not_proved["signer"] = "who signed it: the key is one that everyone knows"
    elif evidence.signer == operator:
        evidence.not_proved.pop("signer", None)
    if evidence.signer is None:
        raise NotChecked("no --signer was given")
    if evidence.signer != operator and evidence.signer in former:
        evidence.confirmed.append("the signer you gave, as a former key")
        findings.warn(
            f"The signer you gave has handed the ledger over, and the present key is {operator}. "
            "Confirm that key by another route than this folder, and give it as --signer."
        )
    elif findings.compare(JOURNAL, "signer known from elsewhere", evidence.signer, operator):
        evidence.confirmed.append("the signer you gave")


def _when(replay: Replay, head: bytes) -> str | None:
    """Return when the ledger had this head."""
    if head == replay.reader.final_head:
        return "at the close"
    if head == replay.reader.first_head:
        return "before the first settlement"
    yearly = replay.reader.periods_per_year == 1
    for settled in replay.settlements:
        if settled.head == to_hex(head):
            return f"after {settled.year}" if yearly else f"after {settled.year}-{settled.period:02d}"
    return _heads_between_settlements(replay.transcript).get(head) if replay.transcript else None


def _heads_between_settlements(transcript: Transcript) -> dict[bytes, str]:
    """Return when the ledger had each head that an opening, a change of key or an upgrade gave it."""
    openings = [*(recorded.opening for recorded in transcript.periods), transcript.opening]
    heads = {opening.head: f"after the opening of {opening.period}" for opening in openings if opening}
    heads |= {handed.head: f"after the change of key in {handed.period}" for handed in transcript.all_hand_overs}
    heads |= {upgrade.head: f"at the upgrade in {upgrade.period}" for upgrade in transcript.upgrades}
    return heads

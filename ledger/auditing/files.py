"""Holds run.json against the operator's signature, and the side files against their hashes."""

import os
import re
from contextlib import suppress
from itertools import islice

from eth_account import Account
from eth_account.messages import encode_defunct

from ledger.auditing.evidence import Evidence
from ledger.findings import Findings
from ledger.folder import COHORTS, JOURNAL, LISTS, MANIFEST, POOL, REGISTER, Damaged, plain_file
from ledger.hashing import from_hex
from ledger.side_files import file_hash, seal_of

_SHOWN_AS_RESULTS = ("events.csv", "fairness.csv", "premiums.csv", "deletion.csv", "report.html")
"""A reader takes these for the run's own, so they may not stand in its folder without a hash."""
_OF_AN_OPENING = re.compile(rf"{LISTS}/[0-9-]+\.csv")
"""The check of the payments reads these."""
_NAMED_AT_MOST = 6


def check_signature(evidence: Evidence, findings: Findings) -> None:
    """It is a personal message (EIP-191) over the hash of all the rest of run.json."""
    manifest, operator, signer = evidence.manifest, evidence.replay.operator, None
    with suppress(Exception):  # eth-account and eth-keys each have their own for bytes that are no signature
        message = encode_defunct(primitive=manifest.signed_hash)
        signer = Account.recover_message(message, signature=from_hex(manifest.signature, 65)).lower()
    if signer != operator:
        found = "none" if manifest.signature is None else "that of another text, or of another key"
        findings.add(MANIFEST, "signature", f"that of {operator}", found)


def check_files(evidence: Evidence, findings: Findings) -> None:
    """A file that is left out is named, and is no fault."""
    manifest, replay, folder = evidence.manifest, evidence.replay, evidence.folder
    if replay.closed:
        findings.compare(
            MANIFEST, "hash of the sealed files' hashes", replay.reader.seal, seal_of(manifest.sealed_files)
        )
    elif replay.whole:
        findings.compare(MANIFEST, "sealed files of a ledger that is not closed", 0, len(manifest.sealed_files))
    present = {path.name for path in islice(folder.iterdir(), 10_000)}
    present |= {name for name in _SHOWN_AS_RESULTS if os.path.lexists(folder / name)}
    listed = {**manifest.signed_files, **manifest.sealed_files}
    if manifest.operated and (folder / LISTS).is_dir() and not (folder / LISTS).is_symlink():
        present |= {f"{LISTS}/{path.name}" for path in islice((folder / LISTS).iterdir(), 10_000)}
        present.discard(LISTS)
    for name in sorted(listed.keys() & present):
        with findings.of_damage():
            try:
                findings.compare(name, "SHA-256", listed[name], file_hash(plain_file(folder, name)))
            except OSError as error:
                raise Damaged(name, "a readable file", str(error.strerror).lower()) from None
    for name in sorted(present.intersection(_SHOWN_AS_RESULTS) - listed.keys()):
        findings.add(name, "SHA-256", "a hash in run.json", "none")

    limits = evidence.not_proved
    evidence.side_files = {name for name in listed.keys() & present if not _OF_AN_OPENING.fullmatch(name)}
    limits.pop("files", None)
    if left_out := listed.keys() - present:
        limits["left out"] = f"anything about the files that were left out: {_names(left_out)}"
        findings.note(f"Left out: {_names(left_out)}.")
    if others := present - {*listed, *_SHOWN_AS_RESULTS, MANIFEST, JOURNAL, REGISTER, COHORTS, POOL}:
        limits["others"] = f"anything in the files that run.json does not list: {_names(others)}"


def side_files_limit(evidence: Evidence) -> str:
    """A hash does not show that a file was true when it was written."""
    files = f"{_names(evidence.side_files)}, or " if evidence.side_files else ""
    return f"that {files}the name, notes and warnings in run.json are true: a hash or a signature only binds them"


def _names(names: set[str]) -> str:
    more = f" and {len(names) - _NAMED_AT_MOST:,} more" if len(names) > _NAMED_AT_MOST else ""
    return ", ".join(f"{name!r:.60}"[1:].removesuffix("'") for name in sorted(names)[:_NAMED_AT_MOST]) + more

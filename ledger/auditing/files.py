"""Holds run.json against the operator's signature, and the side files against their hashes."""

import os
import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ledger.auditing.evidence import Evidence
from ledger.chains.signing import signer_of
from ledger.findings import Findings
from ledger.folder import COHORTS, JOURNAL, LISTS, MANIFEST, POOL, REGISTER, Damaged, plain_file
from ledger.hashing import from_hex
from ledger.manifest import Manifest
from ledger.side_files import file_hash, seal_of

_SHOWN_AS_RESULTS = ("events.csv", "fairness.csv", "premiums.csv", "deletion.csv", "report.html")
"""A reader takes these for the run's own, so they may not stand in its folder without a hash."""
_OF_PAYMENTS = re.compile(rf"{LISTS}/([0-9-]+|recoveries)\.csv")
"""The checks of the payments and the recoveries read these."""
_NAMED_AT_MOST = 6
_MOST_LISTED = 10_000
"""No more names than this are read from a stranger's folder."""


def check_signature(evidence: Evidence, findings: Findings) -> None:
    """Check that the operator signed run.json, as a personal message (EIP-191) over the hash of all the rest."""
    manifest = evidence.manifest
    operator = evidence.replay.operator
    signer = None
    with suppress(Exception):  # bytes that are no signature, or a manifest that cannot be hashed
        signer = signer_of(manifest.signed_hash, from_hex(manifest.signature, 65))
    if signer != operator:
        found = "none" if manifest.signature is None else "that of another text, or of another key"
        findings.add(MANIFEST, "signature", f"that of {operator}", found)


def check_files(evidence: Evidence, findings: Findings) -> None:
    """Hold each side file against its hash. A file that is left out is named, and is no fault."""
    manifest = evidence.manifest
    _check_seal(evidence, findings)
    present = _present_files(evidence.folder, manifest)
    hashes = {**manifest.signed_files, **manifest.sealed_files}
    for name in sorted(hashes.keys() & present):
        with findings.of_damage():
            findings.compare(name, "SHA-256", hashes[name], _hash_of(evidence.folder, name))
    for name in sorted(present.intersection(_SHOWN_AS_RESULTS) - hashes.keys()):
        findings.add(name, "SHA-256", "a hash in run.json", "none")
    _record_limits(evidence, set(hashes), present, findings)


def _check_seal(evidence: Evidence, findings: Findings) -> None:
    """Check that the ledger was closed with the hashes that run.json calls sealed."""
    sealed = evidence.manifest.sealed_files
    replay = evidence.replay
    if replay.closed:
        findings.compare(MANIFEST, "hash of the sealed files' hashes", replay.reader.seal, seal_of(sealed))
    elif replay.whole:
        findings.compare(MANIFEST, "sealed files of a ledger that is not closed", 0, len(sealed))


def _present_files(folder: Path, manifest: Manifest) -> set[str]:
    """Return the names in the folder, with an operated pool's lists for the bank in place of their folder."""
    present = {path.name for path in islice(folder.iterdir(), _MOST_LISTED)}
    present |= {name for name in _SHOWN_AS_RESULTS if os.path.lexists(folder / name)}
    lists = folder / LISTS
    if manifest.operated and lists.is_dir() and not lists.is_symlink():
        present |= {f"{LISTS}/{path.name}" for path in islice(lists.iterdir(), _MOST_LISTED)}
        present.discard(LISTS)
    return present


def _hash_of(folder: Path, name: str) -> str:
    try:
        return file_hash(plain_file(folder, name))
    except OSError as error:
        raise Damaged.unreadable(name, error) from None


def _record_limits(evidence: Evidence, listed: set[str], present: set[str], findings: Findings) -> None:
    """Record which files have only a hash, which were left out, and which run.json does not know."""
    limits = evidence.not_proved
    evidence.side_files = {name for name in listed & present if not _OF_PAYMENTS.fullmatch(name)}
    limits.pop("files", None)
    left_out = listed - present
    if left_out:
        limits["left out"] = f"anything about the files that were left out: {_names(left_out)}"
        findings.note(f"Left out: {_names(left_out)}.")
    unlisted = present - listed - {*_SHOWN_AS_RESULTS, MANIFEST, JOURNAL, REGISTER, COHORTS, POOL}
    if unlisted:
        limits["others"] = f"anything in the files that run.json does not list: {_names(unlisted)}"


def side_files_limit(evidence: Evidence) -> str:
    """Return what is not proved of the side files. A hash does not show that a file was true when written."""
    files = f"{_names(evidence.side_files)}, or " if evidence.side_files else ""
    return f"that {files}the name, notes and warnings in run.json are true: a hash or a signature only binds them"


def _names(names: set[str]) -> str:
    """List the first few names, each cut short and with its control characters spelt out."""
    shown = [f"{name!r:.60}"[1:].removesuffix("'") for name in sorted(names)[:_NAMED_AT_MOST]]
    more = f" and {len(names) - _NAMED_AT_MOST:,} more" if len(names) > _NAMED_AT_MOST else ""
    return ", ".join(shown) + more

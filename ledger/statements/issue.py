"""Makes a member's statement from a run's folder, in the folder's format."""

from __future__ import annotations

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.disk import write_whole
from ledger.errors import CheckError, InputError
from ledger.folder import Damaged, read_json, run_folder
from ledger.formats.descriptions import DESCRIPTIONS
from ledger.formats.one import document as document_1
from ledger.formats.one import register as register_1
from ledger.formats.one import statement as statement_1
from ledger.hashing import from_hex
from ledger.manifest import Manifest, finished_manifest
from ledger.register.reader import stored_register
from ledger.register.tables import schema
from ledger.side_files import seal_of
from ledger.statements.document import Statement
from ledger.statements.proofs import Prover
from ledger.statements.verify import check_statement, frame
from ledger.stored_register import UNREADABLE, read_only

if TYPE_CHECKING:
    import pandas as pd


def statement(folder: str | os.PathLike[str], member: str, out: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """Return a member's periods: what they paid in, their pension and why it changed, their inheritance and capital.

    With `out` it also writes them to a JSON file with their proofs, which `verify` checks against the head alone.
    """
    path = run_folder(folder)
    if out is not None:
        _check_free(Path(out))
    manifest = _with_ledger(path)
    with _holding_together(path):
        make = _from_journal if manifest.format == 1 else _from_register
        document = make(path, manifest, member)
        check_statement(document, from_hex(manifest.head))
    notes = []
    if out is not None:
        text = document.text() if isinstance(document, Statement) else document.model_dump_json(indent=1) + "\n"
        write_whole(Path(out), text)
        notes.append(f"written to {out}, to be verified against head {document.head}")
    return frame(document.rows, notes)


def every_statement(folder: str | os.PathLike[str]) -> Iterator[Statement]:
    """Yield the statement of each member who has entries, the dead included, in the order of their names."""
    path = run_folder(folder)
    manifest = _with_ledger(path)
    if manifest.format == 1:
        raise InputError(f"{path} is in format 1, whose statements are made one at a time. Name the member.")
    with _holding_together(path):
        yield from _statements(path, manifest, None)


def _with_ledger(folder: Path) -> Manifest:
    """Return a folder's run.json. Refuse a folder that has no entries on a ledger."""
    manifest = finished_manifest(folder)
    if manifest.ledger is None:
        raise InputError(f"{folder} was run with --no-ledger, so it has no register. Run it again without that.")
    if not manifest.ledger.years and not (manifest.format > 1 and DESCRIPTIONS[manifest.format].binds_opening):
        raise InputError(f"{folder} has not settled a period yet, so it has no statements. Settle the first one.")
    return manifest


@contextmanager
def _holding_together(folder: Path) -> Iterator[None]:
    """Turn whatever a damaged folder raises into one message, which points to the audit."""
    try:
        yield
    except InputError:
        raise
    except (Damaged, CheckError, LookupError, *UNREADABLE) as fault:
        cause = fault if isinstance(fault, Damaged | CheckError) else f"{type(fault).__name__}: {fault!s:.200}"
        raise CheckError(f"{folder} does not hold together ({cause}). `tontine audit` lists its faults.") from None


def _from_register(folder: Path, manifest: Manifest, member: str) -> Statement:
    """Return one member's statement in format 2 or later."""
    members = [member] if member.isprintable() else []
    document = next(_statements(folder, manifest, members), None)
    if document is None:
        raise _no_such_member(folder, schema(DESCRIPTIONS[manifest.format]), member)
    return document


def _statements(folder: Path, manifest: Manifest, members: list[str] | None) -> Iterator[Statement]:
    """Yield the statements of these members, or of all, in the order of their names."""
    closed = manifest.ledger is not None and manifest.ledger.closed
    seal = seal_of(manifest.sealed_files) if closed else None
    with stored_register(folder, DESCRIPTIONS[manifest.format]) as register:
        prover = Prover(register, seal)
        if prover.head != from_hex(manifest.head):
            raise CheckError("its register does not lead to the head in run.json, as after an interrupted settlement")
        # A statement needs only the balance or the mark under the last root.
        before_last_root = prover.links[-2].last_entry if len(prover.links) > 1 else 0
        entries = defaultdict(list)
        for entry in register.entries(members, balances_after=before_last_root):
            entries[entry.member].append(entry)
        yield from prover.statements(dict(sorted(entries.items())))


def _check_free(out: Path) -> None:
    """Refuse to replace any file but an earlier statement, which can be made again."""
    if not out.parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.parent}. Make it, or give another --out.")
    if out.exists() and not _is_statement(out):
        raise InputError(f"{out} exists and is no statement. Give another --out.")


def _is_statement(file: Path) -> bool:
    try:
        content = read_json(file)
    except Damaged:
        return False
    return isinstance(content, dict) and {"entries", "member"} <= content.keys()


def _from_journal(folder: Path, manifest: Manifest, member: str) -> document_1.Statement:
    """Return a statement in format 1. Its register has no figures of the cohorts, so its journal is replayed."""
    from ledger.findings import Findings
    from ledger.formats.readers import FORMATS
    from ledger.replay import replay

    entries = statement_1.proved_entries(folder, member)
    if not entries:
        raise _no_such_member(folder, register_1.SCHEMA, member)
    findings = Findings()
    replayed = replay(folder, FORMATS[1], findings)
    if replayed is None or findings.all():
        raise CheckError("its journal does not replay")
    return statement_1.make_statement(manifest, replayed.reader, member, entries)


def _no_such_member(folder: Path, tables: Sequence[str], member: str) -> InputError:
    """Return the error for a name that the register lacks, with a like name if it has one."""
    wanted = _letters_and_digits(member)
    with read_only(folder, tables) as database:
        names = database.execute("SELECT member FROM entries WHERE kind IN ('entry', 'fresh')")
        texts = (name for (name,) in names if isinstance(name, str))
        alike = next((name for name in texts if _letters_and_digits(name) == wanted), None)
    if alike is not None and alike != member:
        return InputError(f"the register in {folder} has no member {member!r}. Did you mean {alike!r}?")
    return InputError(
        f"the register in {folder} has no member {member!r}. Check the name: those of a [[cohorts]] block "
        "are NAME-1, NAME-2 and so on. A member whose record was erased at or after their death has no entry."
    )


def _letters_and_digits(name: str) -> str:
    """Return a name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))

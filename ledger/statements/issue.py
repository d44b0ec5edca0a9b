"""Makes a member's statement from a run's folder, in the folder's format."""

from __future__ import annotations

import os
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.errors import CheckError, InputError
from ledger.folder import Damaged, read_json, run_folder
from ledger.formats.one import document as document_1
from ledger.formats.one import register as register_1
from ledger.formats.one import statement as statement_1
from ledger.manifest import Manifest, finished_manifest
from ledger.statements.verify import check_statement, frame
from ledger.stored_register import read_only

if TYPE_CHECKING:
    import pandas as pd


def statement(folder: str | os.PathLike[str], member: str, out: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """A member's years: what they paid in, their pension and inheritance, and their closing capital.

    With `out` it also writes them to a JSON file with their proofs, which `verify` checks against the head alone.
    """
    path = run_folder(folder)
    if out is not None:
        _check_free(Path(out))
    manifest = finished_manifest(path)
    if manifest.ledger is None:
        raise InputError(f"{path} was run with --no-ledger, so it has no register. Run it again without that.")
    try:
        document = _of_format_1(path, manifest, member)
        check_statement(document, bytes.fromhex(document.head[2:]))
    except (Damaged, CheckError, LookupError) as fault:
        raise CheckError(f"{path} does not hold together ({fault}). `tontine audit` lists its faults.") from None
    if out is not None:
        Path(out).write_text(document.model_dump_json(indent=1) + "\n", "utf-8", newline="\n")
    return frame(document.rows, [f"written to {out}, to be verified against head {document.head}"] if out else [])


def _check_free(out: Path) -> None:
    """An earlier statement can be made again, so it may be replaced. No other file may."""
    if not out.parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.parent}. Make it, or give another --out.")
    try:
        earlier = read_json(out) if out.exists() else {"entries": [], "member": ""}
    except Damaged:
        earlier = None
    if not isinstance(earlier, dict) or not {"entries", "member"} <= earlier.keys():
        raise InputError(f"{out} exists and is no statement. Give another --out.")


def _of_format_1(folder: Path, manifest: Manifest, member: str) -> document_1.Statement:
    """Its register has no figures of the cohorts, so its journal must be replayed."""
    from ledger.auditing.formats import FORMATS
    from ledger.auditing.replay import replay
    from ledger.findings import Findings

    entries = statement_1.proved_entries(folder, member)
    if not entries:
        raise _no_such_member(folder, register_1.SCHEMA, member)
    findings = Findings()
    replayed = replay(folder, FORMATS[1], findings)
    if replayed is None or findings.all():
        raise CheckError("its journal does not replay")
    return statement_1.make_statement(manifest, replayed.reader, member, entries)


def _no_such_member(folder: Path, schema: tuple[str, ...], member: str) -> InputError:
    wanted = _bare(member)
    with read_only(folder, schema) as database:
        names = database.execute("SELECT member FROM entries WHERE kind IN ('entry', 'fresh')")
        alike = next((name for (name,) in names if isinstance(name, str) and _bare(name) == wanted), None)
    if alike is not None and alike != member:
        return InputError(f"the register in {folder} has no member {member!r}. Did you mean {alike!r}?")
    return InputError(
        f"the register in {folder} has no member {member!r}. Check the name: those of a [[cohorts]] block "
        "are NAME-1, NAME-2 and so on. A member whose record was erased at or after their death has no entry."
    )


def _bare(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))

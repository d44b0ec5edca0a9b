"""Checks a statement against a head hash, with nothing else at hand."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.errors import CheckError, InputError
from ledger.folder import Damaged, read_json
from ledger.formats.one import document as document_1
from ledger.formats.one import statement as statement_1
from ledger.hashing import given_hex
from ledger.manifest import checked, format_of
from ledger.statements.checking import check_against_head
from ledger.statements.document import Row, Statement
from ledger.statements.rows import in_order

if TYPE_CHECKING:
    import pandas as pd

AnyStatement = Statement | document_1.Statement
NOT_PROVED = (
    "It is what the operator committed to. That the other members' entries and the cohort's figures agree with the "
    "contract is shown by an audit of the whole pool. If that pool has erased entries, ask the auditor to make your "
    "statement from the audited folder, since a false one could be hidden among them."
)
_TEXT_COLUMNS = ("year", "period", "cohort", "class", "events", "settled", "dates")
_OPEN_PERIOD = "The last period is open. Its row has the pension that is due, and the capital that is left after it."
_WHICH_FILE = "Give the file that `tontine statement --out` wrote."
_STATEMENT_REMEDY = "Check the head, which must be that of the statement's day, or ask for the statement again."
_RECEIPT_REMEDY = "A receipt's head is that after the period of the erasure, as `audit --earlier-head` confirms."


def verify(file: str | os.PathLike[str], head: str) -> pd.DataFrame:
    """Return the rows of a statement or a receipt, once they are proved to follow from this head.

    Raises `CheckError` if they do not.
    """
    path = Path(file)
    head_hash = given_hex(head, 32, "--head")
    remedy = _STATEMENT_REMEDY
    try:
        document = _read_statement(path)
        if _is_receipt(document):
            remedy = _RECEIPT_REMEDY
        check_statement(document, head_hash)
    except (Damaged, CheckError) as fault:
        raise CheckError(f"{path} does NOT verify: {fault}. {remedy}") from None
    return frame(document.rows, _verdict(document))


def _read_statement(path: Path) -> AnyStatement:
    """Return the statement in a file. Raises `InputError` for a file of another sort, and `Damaged` for a bad one."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. {_WHICH_FILE}")
    if path.suffix.lower() in (".html", ".htm", ".pdf"):
        raise InputError(f"{path} is a page to read, and has no proofs. Give the .json file that came with it.")
    content = read_json(path)
    if not isinstance(content, dict) or not content.keys() & {"member", "entries"}:
        raise InputError(f"{path} is no statement with proofs. {_WHICH_FILE}")
    if format_of(content, path.name) == 1:
        return checked(document_1.Statement, content, path.name)
    return checked(Statement, content, path.name)


def _is_receipt(document: AnyStatement) -> bool:
    return any(entry.kind == "erased" for entry in document.entries)


def _last_kind(document: Statement) -> str:
    return in_order([proved.entry(document.member) for proved in document.entries])[-1].kind


def _verdict(document: AnyStatement) -> list[str]:
    """Return the sentences that say what was proved, and what was not."""
    if not isinstance(document, Statement):
        included = "its entries and figures are included under this head"
        return [f"The statement of {document.member!r} verifies: {included}.", statement_1.NOT_PROVED]
    first = document.rows[0]
    if _is_receipt(document):
        tied = "their fresh entry is worth exactly what they held when they were erased"
        sentences = [f"The receipt of {document.member!r} verifies: {tied}."]
        if first.paid_in is None:
            sentences.append(
                f"It takes the capital of {first.capital} after period {first.period} of {first.year} as given. "
                "Hold that against your statement of the time."
            )
    else:
        # A run marks nobody who has left, and in format 3 an entry may follow.
        may_go_on = document.format > 2 and _last_kind(document) not in ("mark", "balance", "fresh")
        complete = "complete up to the member's leaving" if may_go_on else "complete"
        sentences = [f"The statement of {document.member!r} verifies: it is {complete}, and stands under this head."]
        if first.events == "fresh":
            sentences.append(
                "Only the receipt of the erasure shows that the first balance is what the member held before."
            )
    return [*sentences, NOT_PROVED]


def check_statement(document: AnyStatement, head: bytes) -> None:
    """Raise `CheckError` unless all of a statement follows from the ledger with this head."""
    try:
        if isinstance(document, Statement):
            check_against_head(document, head)
        else:
            statement_1.check_statement(document, head)
    except (LookupError, TypeError, ValueError, ArithmeticError):
        raise CheckError("its entries and records do not fit together") from None


def frame(rows: Sequence[Row | document_1.Row], notes: Sequence[str]) -> pd.DataFrame:
    """Return the rows as a table, with these notes."""
    import pandas as pd

    table = pd.DataFrame([row.model_dump(exclude_unset=isinstance(row, Row)) for row in rows]).rename(
        columns={"health_class": "class"}
    )
    table = table.astype({column: float for column in table.columns if column not in _TEXT_COLUMNS})
    if rows[0].events == "fresh":
        notes = [f"Earlier entries were erased, so the statement starts with the balance in {rows[0].year}.", *notes]
    if isinstance(rows[-1], Row) and not rows[-1].settled:
        notes = [_OPEN_PERIOD, *notes]
    table.attrs["notes"] = list(notes)
    return table

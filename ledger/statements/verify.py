"""Checks a statement against a head hash, with nothing else at hand."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.errors import CheckError, InputError
from ledger.folder import Damaged, read_json
from ledger.formats.one import statement as statement_1
from ledger.formats.one.document import Row, Statement
from ledger.hashing import given_hex
from ledger.manifest import checked

if TYPE_CHECKING:
    import pandas as pd

_MONEY = ["paid_in", "pension", "inheritance", "death_benefit", "capital"]
_WHICH_FILE = "Give the file that `tontine statement --out` wrote."


def verify(file: str | os.PathLike[str], head: str) -> pd.DataFrame:
    """The rows of a statement, once they are proved to follow from the ledger with this head. Raises `CheckError`."""
    path, kept = Path(file), given_hex(head, 32, "--head")
    if not path.is_file():
        raise InputError(f"{path} is not a file. {_WHICH_FILE}")
    try:
        content = read_json(path)
        if not isinstance(content, dict) or not content.keys() & {"member", "entries"}:
            raise InputError(f"{path} is no statement with proofs. {_WHICH_FILE}")
        document = checked(Statement, content, path.name)
        check_statement(document, kept)
    except (Damaged, CheckError) as fault:
        raise CheckError(f"{path} does NOT verify: {fault}. Check the head, or ask for the statement again.") from None
    verdict = f"The statement of {document.member!r} verifies: its entries and figures are included under this head."
    return frame(document.rows, [verdict, statement_1.NOT_PROVED])


def check_statement(document: Statement, head: bytes) -> None:
    try:
        statement_1.check_statement(document, head)
    except (LookupError, TypeError, ValueError, OverflowError):
        raise CheckError("its entries and records do not fit together") from None


def frame(rows: Sequence[Row], notes: Sequence[str]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame([row.model_dump() for row in rows]).rename(columns={"health_class": "class"})
    table = table.astype(dict.fromkeys(_MONEY, float))
    if rows[0].events == "fresh":
        notes = [f"Earlier entries were erased, so the statement starts at the end of {rows[0].year}.", *notes]
    table.attrs["notes"] = list(notes)
    return table

"""The receipt of an erasure: a statement that runs from the member's last balance into their fresh entry.

It holds entries that the register is about to lose, so it is made once, goes to the member, and is stored nowhere.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from pydantic import ValidationError

from ledger.disk import make_folder, reporting, write_whole
from ledger.model.entries import Entry
from ledger.model.periods import When
from ledger.register.reader import StoredRegister
from ledger.register.writer import Receipts, Register
from ledger.statements.document import Statement, file_name
from ledger.statements.proofs import Prover, chain_of
from ledger.statements.rows import in_order


def receipts_into(folder: Path | None) -> Receipts | None:
    """Return what `Register.commit` needs in order to write receipts into a folder, or None without one."""
    return None if folder is None else partial(write_receipts, folder=folder)


def write_receipts(register: StoredRegister, erased: Sequence[Entry], folder: Path) -> None:
    """Write a file for each living member whose entries these were, against the head after the last period."""
    living = {entry.member for entry in erased if entry.kind == "erased"}
    if not living:
        return
    prover = Prover(register, seal=None)
    entries = _since_last_balance(erased, living)
    for fresh in register.entries(living, balances_after=0):
        entries[fresh.member].append(fresh)
    with reporting(folder):
        make_folder(folder)
    ending = _end_of_name(prover.links[-1].when)
    for receipt in prover.statements(entries):
        write_whole(folder / f"{file_name(receipt.member)}{ending}", receipt.text())


def extend_receipts(folder: Path | None, register: Register) -> None:
    """Lead the last settlement's receipts on through the opening after it, whose head is the one that is published."""
    periods = chain_of(register.stored) if folder else []
    if folder is None or len(periods) < 2:
        return
    settled, opened = periods[-2:]
    with reporting(folder):
        for file in sorted(folder.glob(f"*{_end_of_name(settled.when)}")):
            with suppress(ValidationError):  # A file of this name that is no receipt is not ours to change.
                receipt = Statement.model_validate_json(file.read_bytes())
                if receipt.head == settled.head:
                    further = {"head": opened.head, "periods": [*receipt.periods, opened.link]}
                    write_whole(file, receipt.model_copy(update=further).text())


def _end_of_name(erased_when: When) -> str:
    year, period = erased_when
    return f".receipt-{year}-{period:02d}.json"


def _since_last_balance(erased: Sequence[Entry], members: Collection[str]) -> dict[str, list[Entry]]:
    """Return each member's entries from their last balance on. A forgotten entry has no number, and is nobody's."""
    entries = defaultdict[str, list[Entry]](list)
    for entry in in_order([entry for entry in erased if entry.member in members and entry.number]):
        if entry.kind == "balance":
            entries[entry.member].clear()
        if entry.kind != "mark":
            entries[entry.member].append(entry)
    return entries

"""The receipt of an erasure: a statement that runs from the member's last balance into their fresh entry.

It holds entries that the register is about to lose, so it is made once, goes to the member, and is stored nowhere.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

from ledger.disk import make_folder, reporting, write_whole
from ledger.model.entries import Entry
from ledger.register.reader import StoredRegister
from ledger.register.writer import Receipts
from ledger.statements.document import file_name
from ledger.statements.proofs import Prover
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
    last = prover.links[-1]
    for receipt in prover.statements(entries):
        name = f"{file_name(receipt.member)}.receipt-{last.year}-{last.period:02d}.json"
        write_whole(folder / name, receipt.text())


def _since_last_balance(erased: Sequence[Entry], members: Collection[str]) -> dict[str, list[Entry]]:
    """Return each member's entries from their last balance on. A forgotten entry has no number, and is nobody's."""
    entries = defaultdict[str, list[Entry]](list)
    for entry in in_order([entry for entry in erased if entry.member in members and entry.number]):
        if entry.kind == "balance":
            entries[entry.member].clear()
        entries[entry.member].append(entry)
    return entries

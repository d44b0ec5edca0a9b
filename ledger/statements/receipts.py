"""The receipt of an erasure: a statement that runs from the member's last balance into their fresh entry.

It holds entries that the register is about to lose, so it is made once, goes to the member, and is kept nowhere.
"""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ledger.disk import make_folder, reporting, write_whole
from ledger.model.entries import Entry
from ledger.register.reader import StoredRegister
from ledger.statements.document import file_name
from ledger.statements.proofs import Prover
from ledger.statements.rows import in_order


def write_receipts(register: StoredRegister, erased: Sequence[Entry], folder: Path) -> None:
    """Write a file for each living member whose entries these were, against the head after the last period."""
    living = {entry.member for entry in erased if entry.kind == "erased"}
    if not living:
        return
    prover, entries = Prover(register, None), defaultdict[str, list[Entry]](list)
    for entry in in_order([entry for entry in erased if entry.member in living and entry.number]):
        if entry.kind == "balance":
            entries[entry.member].clear()
        entries[entry.member].append(entry)
    for fresh in register.entries(living, 0):
        entries[fresh.member].append(fresh)
    with reporting(folder):
        make_folder(folder)
    last = prover.links[-1]
    for receipt in prover.statements(entries):
        name = f"{file_name(receipt.member)}.receipt-{last.year}-{last.period:02d}.json"
        write_whole(folder / name, receipt.text())

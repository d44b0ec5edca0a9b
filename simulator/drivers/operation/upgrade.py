"""Carries an open pool of an earlier format over into the newest."""

import csv
import io
from collections.abc import Sequence

from ledger.chains.chain import Sender
from ledger.figures import money
from ledger.formats.descriptions import NEWEST
from simulator.drivers.operation.folder import Folder
from simulator.drivers.operation.recording import Recording
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.settled_period import table_headers
from simulator.errors import InputError


def upgrade(folder: Folder, sender: Sender) -> list[str]:
    """Carry a locked pool over, whole or not at all, and return notes for the user."""
    manifest, _ = folder.open_ledger()
    state = folder.state(manifest)
    recording = Recording(folder, sender, manifest, state)
    if manifest.format < NEWEST.number:
        pool = OpenPool.restored(state["standing"])
        headers = table_headers(pool.bookkeeper.terms, NEWEST)
        tables = {name: _widened(folder.table(name, state["sizes"][name]), header) for name, header in headers.items()}
        recording.upgrade(pool, NEWEST, tables)
    elif folder.is_unfinished("upgrade"):
        recording.finish()
    else:
        raise InputError(f"the pool is already in format {manifest.format}, the newest. There is nothing to do.")
    _, facts = folder.open_ledger()
    return [
        f"the pool is now in format {NEWEST.number}, in the contract {facts.contract}. No amount has changed, and "
        "earlier heads and statements stay good. Publish the new head."
    ]


def _widened(table: str, header: Sequence[str]) -> str:
    """Return a table with the columns that a later format appends. They are empty, or money that was not there."""
    rows = csv.reader(io.StringIO(table, newline=""))
    zeros = ["" if column == "still_to_come" else money(0) for column in header[len(next(rows, [])) :]]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([*row, *zeros] for row in rows)
    return text.getvalue()

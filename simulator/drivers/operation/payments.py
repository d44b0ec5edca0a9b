"""The lists for the bank: what is due at each opening, and how the lists are read and written."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ledger.disk import write_whole
from ledger.figures import money
from ledger.folder import LISTS
from ledger.manifest import Manifest
from ledger.model.kinds import KINDS, Figure
from ledger.model.periods import Period
from ledger.text import from_cell, to_cell
from simulator.drivers.operation.folder import Folder
from simulator.drivers.operation.holds import HeldPayment
from simulator.drivers.operation.state import OpenPool
from simulator.errors import InputError
from simulator.scenario import MONEY
from simulator.settlement import Bookings

if TYPE_CHECKING:
    import pandas as pd

RECOVERIES = f"{LISTS}/recoveries.csv"
CENT = 10_000
PENSION = "pension"
RELEASED = "released"
"""These two kinds of payment are no entries of the register. `KINDS` says which entries are paid, and as what."""
REFUND = "refund"
PAYMENT_COLUMNS = ("member", "kind", "amount", "payable")
RECOVERY_COLUMNS = ("member", "died", "reported", "period", "paid", "recoverable", "kind")
"""The headers of the lists. `Payment` and `Recovery` have their fields in the same order."""
_NUMBER_FORMATS = {"amount": "0.000000", "payable": "0.00", "paid": "0.00", "recoverable": "0.00"}


class Payment(NamedTuple):
    """A line of an opening's list, as its file has it."""

    member: str
    kind: str
    amount: str
    payable: str


class Recovery(NamedTuple):
    """Money that moved at an opening after the death. What came in is negative, since it goes back."""

    member: str
    died: str
    reported: str
    period: str
    paid: str
    recoverable: str
    """All of it, or what exceeds a spouse's share of a pension."""
    kind: str = PENSION


def list_of(period: Period) -> str:
    """Return the name of the file that has an opening's list."""
    return f"{LISTS}/{period}.csv"


def payments_due(pool: OpenPool, settled: Sequence[Bookings], released: Mapping[int, int]) -> list[Payment]:
    """Return the list of the open period, and hold what is due to those who are on hold.

    It has the pensions, what the settlement before gave to heirs and leavers, the lump sums, and what is `released`.
    What a payment leaves short of a whole cent is carried to the member's next one.
    """
    carried = pool.particulars.carried
    due = [*_amounts_due(pool, settled), *((member, RELEASED, amount) for member, amount in released.items())]
    payments = []
    for member, kind, amount in due:
        if not amount:
            continue
        if member in pool.holds.members:
            pool.holds.held.append(HeldPayment(member=member, period=pool.period.serial, kind=kind, amount=amount))
            continue
        cents, carried[member] = divmod(int(carried[member]) + amount, CENT)
        payments.append(
            Payment(member=pool.names[member], kind=kind, amount=money(amount), payable=cents_as_text(cents))
        )
    return payments


def _amounts_due(pool: OpenPool, settled: Sequence[Bookings]) -> Iterator[tuple[int, str, int]]:
    """Yield the member, the kind and the amount of each payment that the books make."""
    of_settlement = [bookings for bookings in settled if not KINDS[bookings.kind].at_opening]
    due: list[tuple[str | None, Bookings]] = [(PENSION, pool.bookkeeper.pensions(pool.current))]
    due += [(KINDS[bookings.kind].paid_as, bookings) for bookings in (*of_settlement, *pool.current.bookings)]
    for kind, bookings in due:
        if kind is not None:
            for member, amount in zip(bookings.members.tolist(), bookings.amounts.tolist(), strict=True):
                yield member, kind, amount


def without_pensions(pool: OpenPool, payments: Sequence[Payment]) -> list[Payment]:
    """Return what is left of a list when its opening is dropped, with its pensions and lump sums.

    The fractions that these carried are taken back, and those that were held are no longer owed.
    """
    of_opening = {PENSION, *(kind.paid_as for kind in KINDS.values() if kind.at_opening)}
    dropped = [row for row in payments if row.kind in of_opening]
    for member, row in zip(pool.members.numbers([row.member for row in dropped]), dropped, strict=True):
        pool.particulars.carried[member] -= int((Decimal(row.amount) - Decimal(row.payable)) * MONEY)
    now = pool.period.serial
    pool.holds.held = [held for held in pool.holds.held if held.period < now or held.kind not in of_opening]
    return [row for row in payments if row.kind not in of_opening]


def cents_as_text(cents: int) -> str:
    """Write whole cents as an amount with two decimals."""
    return str(Decimal(cents).scaleb(-2))


def recoveries_in(text: str) -> list[Recovery]:
    """Return the rows of the file of recoveries. One from before the column `kind` has only pensions."""
    return [Recovery(*row) for row in parsed(text)]


def debts(folder: Folder, manifest: Manifest) -> dict[str, Decimal]:
    """Return what was paid out after each member's death, and is to be recovered from their heirs."""
    paid_out = [name for name, kind in KINDS.items() if kind.paid_as]
    return _recoverable(folder, manifest, [PENSION, *paid_out])


def refunds(folder: Folder, manifest: Manifest, reported: Period | None = None) -> dict[str, Decimal]:
    """Return what came into the fund for each member after their death, and is to go back.

    With `reported`, only the deaths that were reported in that period count.
    """
    figures = (Figure.PAID_IN, Figure.PREMIUMS, Figure.PREMIUMS_BACK)
    paid_in = [name for name, kind in KINDS.items() if kind.figure in figures]
    totals = _recoverable(folder, manifest, paid_in, reported)
    return {member: -total for member, total in totals.items() if total < 0}


def refunds_due(folder: Folder, manifest: Manifest, opening: Period) -> list[Payment]:
    """Return the refunds that the settlement before an opening has found, as a list of their own."""
    owed = refunds(folder, manifest, reported=opening.after(-1))
    return [
        Payment(member=member, kind=REFUND, amount=f"{total:.6f}", payable=f"{total:.2f}")
        for member, total in owed.items()
    ]


def _recoverable(
    folder: Folder, manifest: Manifest, kinds: Collection[str], reported: Period | None = None
) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = {}
    for row in recoveries_in(folder.read(RECOVERIES, manifest)):
        if row.kind in kinds and (reported is None or row.reported == str(reported)):
            totals[row.member] = totals.get(row.member, 0) + Decimal(row.recoverable)
    return totals


def as_csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return the text of a list whose first column is the member. No name in it can be taken for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([to_cell(str(member)), *cells] for member, *cells in rows)
    return text.getvalue()


def parsed(text: str) -> list[list[str]]:
    """Return the rows that `as_csv` was given."""
    return [[from_cell(row[0]), *row[1:]] for row in csv.reader(text.split("\n")[1:-1])]


def without(text: str, members: Collection[str]) -> str:
    """Return a list less the lines of these members, whose pensions would show when they changed class."""
    starts = tuple(as_csv([], [[member, ""]]).strip("\n") for member in members)
    header, *lines = text.split("\n")
    return "\n".join([header, *(line for line in lines if not line.startswith(starts))])


def frame(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> pd.DataFrame:
    """Return a list as a table in which money is `Decimal`, and so exact."""
    import pandas as pd

    table = pd.DataFrame(rows, columns=list(columns), dtype=object)
    return table.assign(**{name: table[name].map(Decimal) for name in columns if name in _NUMBER_FORMATS})


def write_list(rows: pd.DataFrame, path: Path, overwrite: bool) -> None:
    """Write a list to a CSV, xlsx or JSON file, by the ending of its name."""
    writers = {".csv": _write_csv, ".json": _write_json, ".xlsx": _write_workbook}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path} cannot take the list. Give a file whose name ends in .csv, .xlsx or .json.")
    check_place(path, overwrite)
    writers[path.suffix.lower()](rows, path)


def check_place(path: Path, overwrite: bool) -> None:
    """Refuse a place where a list cannot be written, or where it would replace a file unasked."""
    if path.is_dir():
        raise InputError(f"{path} cannot take the list, as it is a folder. Give --out the name of a file.")
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent} for the list. Make it, or give another --out.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists. Give another --out, or replace it with --overwrite.")


def _write_csv(rows: pd.DataFrame, path: Path) -> None:
    """Write the rows, with the payees' texts guarded as `as_csv` guards the member's name."""
    guarded = (
        [member, *(to_cell(cell) if isinstance(cell, str) else cell for cell in cells)]
        for member, *cells in rows.itertuples(index=False)
    )
    write_whole(path, as_csv(list(rows.columns), guarded))


def _write_json(rows: pd.DataFrame, path: Path) -> None:
    """Write an object for each row. The amounts are numbers, written with all their digits."""

    def _as_json(value: object) -> str:
        return str(value) if isinstance(value, Decimal) else json.dumps(value)

    objects = (
        ", ".join(f'"{key}": {_as_json(value)}' for key, value in row.items()) for row in rows.to_dict("records")
    )
    write_whole(path, "[" + ",\n ".join(f"{{{text}}}" for text in objects) + "]\n")


def _write_workbook(rows: pd.DataFrame, path: Path) -> None:
    from xlsxwriter import Workbook

    from simulator.output.report.workbook import write_text_cell

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet(LISTS)
        sheet.freeze_panes(1, 0)
        for place, name in enumerate(map(str, rows.columns)):
            sheet.set_column(place, place, 20, book.add_format({"num_format": _NUMBER_FORMATS.get(name, "@")}))
            sheet.write_string(0, place, name, book.add_format({"bold": True}))
            for line, value in enumerate(rows[name], 1):
                if isinstance(value, Decimal):
                    sheet.write_number(line, place, value)
                else:
                    write_text_cell(sheet, line, place, value)
    write_whole(path, content.getvalue())

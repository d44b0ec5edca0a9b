"""What `operate payments` is told beside the period, and the table and the file that come of it."""

from __future__ import annotations

import datetime
import os
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.disk import write_whole
from ledger.model.periods import Period
from simulator.drivers.operation import payments as lists
from simulator.drivers.operation.bank.roles import roles_of
from simulator.drivers.operation.bank.sepa import credit_transfer, cut_names
from simulator.drivers.operation.bank.transfers import TRANSFER_COLUMNS, Batch, transfers_of
from simulator.drivers.operation.past import Past
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.told import File
from simulator.errors import InputError
from simulator.inputs.files import shown
from simulator.inputs.payees import PAYER, read_payees, read_sender

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Order:
    """How a list is to be paid. Only a file for SEPA has a sender and a date."""

    out: Path | None
    overwrite: bool
    payees: File | None
    sender: str | os.PathLike[str] | None
    date: str | datetime.date | None
    leave_out: Sequence[str]

    def __post_init__(self) -> None:
        needed = {"--payees": self.payees, "--sender": self.sender, "--date": self.date}
        missing = [flag for flag, value in needed.items() if value is None]
        if self.is_for_sepa and missing:
            raise InputError(f"a SEPA file says who pays whom, and on which day. Give {' and '.join(missing)}.")
        if not self.is_for_sepa and (self.sender is not None or self.date is not None):
            raise InputError("only a SEPA file has --sender and --date. Give an --out that ends in .xml, or omit them.")

    @property
    def is_for_sepa(self) -> bool:
        """Whether a credit transfer is to be written."""
        return self.out is not None and self.out.suffix.lower() == ".xml"

    def carry_out(self, listed: Sequence[lists.Payment], batch: Batch, pool: OpenPool, past: Past) -> pd.DataFrame:
        """Return the list as a table with its notes and warnings, and write it if there is an `out`."""
        payments = [payment for payment in listed if payment.member not in self.leave_out]
        warnings = self._of_those_left_out(listed, batch)
        if self.payees is None:
            return self._table(lists.PAYMENT_COLUMNS, payments, [], warnings)

        payees = read_payees(self.payees, need_iban=self.is_for_sepa)
        roles = [PAYER] * len(payments) if batch.is_of_refunds else roles_of(payments, batch.period, pool, past)
        transfers = transfers_of(payments, roles, payees, batch)
        notes = list(payees.notes)
        warnings += payees.warnings
        if self.out is not None and self.sender is not None:
            sender = read_sender(self.sender, need_iban=True)
            day = _day(self.date)
            lists.check_place(self.out, self.overwrite)
            write_whole(self.out, credit_transfer(transfers, sender, day, batch.identifier()))
            notes.append(f"the bank is to pay in euros from {sender.iban} on {day}, under {batch.identifier()}.")
            warnings += cut_names(transfers, sender)
            warnings += _doubts_about(day, batch.period)
        return self._table(TRANSFER_COLUMNS, [transfer.cells() for transfer in transfers], notes, warnings)

    def _table(
        self, columns: Sequence[str], rows: Sequence[Sequence[str]], notes: list[str], warnings: list[str]
    ) -> pd.DataFrame:
        """Return the rows as a table, and write them to an `out` that is not for SEPA."""
        table = lists.frame(columns, rows)
        if self.out is not None and not self.is_for_sepa:
            lists.write_list(table, self.out, self.overwrite)
        table.attrs.update(notes=notes, warnings=warnings)
        return table

    def _of_those_left_out(self, listed: Sequence[lists.Payment], batch: Batch) -> list[str]:
        """Return a warning for each member who is left out, since the books count them as paid."""
        remedy = "Pay it in another way"
        if not batch.is_of_refunds:
            remedy += f", or report it as `returned` with a date in {batch.period}, which holds it until a `release`"
        warnings = []
        for member in dict.fromkeys(self.leave_out):
            payables = [Decimal(payment.payable) for payment in listed if payment.member == member]
            if not payables:
                raise InputError(f"--leave-out names {shown(member)}, who is not on this list. Check the name.")
            warnings.append(f"{sum(payables):,.2f} for {member} is left out, and is still owed. {remedy}.")
        return warnings


def _day(date: str | datetime.date | None) -> datetime.date:
    """Return the day on which the bank is to pay."""
    if isinstance(date, datetime.date):
        return datetime.date(date.year, date.month, date.day)  # It may come with a time of day.
    try:
        return datetime.date.fromisoformat(str(date))
    except ValueError:
        raise InputError(f"the day of payment is {shown(str(date))}. Give --date a day such as 2028-01-03.") from None


def _doubts_about(day: datetime.date, period: Period) -> list[str]:
    """Return a warning if the day lies neither in the list's period nor in the month before it."""
    months = 12 // period.per_year
    since_opening = 12 * day.year + day.month - 1 - months * period.serial
    if -1 <= since_opening < months:
        return []
    return [f"the list is that of {period}, and {day} is not in that period. Check --date before you upload the file."]

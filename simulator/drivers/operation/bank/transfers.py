"""Makes a transfer to a named payee of each line of a list, or several where heirs share it."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.figures import money
from ledger.model.periods import Period
from simulator.drivers.operation.payments import PAYMENT_COLUMNS, Payment, cents_as_text
from simulator.inputs.files import shown
from simulator.inputs.files.problems import Problems
from simulator.inputs.payees import Payee, Payees, divided
from simulator.scenario import MONEY

_OF_PAYEE = ("role", "name", "iban", "bic", "account", "street", "postcode", "town", "country")
TRANSFER_COLUMNS = (*PAYMENT_COLUMNS, *_OF_PAYEE, "reference", "id")


class Batch(NamedTuple):
    """What tells one list from every other. The identifiers come from this alone, so no payee or day changes them."""

    pool: str
    """The hash of the scenario with which it started."""
    period: Period
    is_of_refunds: bool

    def identifier(self, *line: object) -> str:
        """Return that of the whole list, or of one of its transfers. It has at most 35 characters."""
        named = json.dumps([self.pool, str(self.period), self.is_of_refunds, *line])
        return f"{self.period}-{hashlib.sha256(named.encode()).hexdigest()[:24].upper()}"


class Transfer(NamedTuple):
    """A payee's part of a line of a list."""

    payment: Payment
    payee: Payee
    reference: str
    """What the payee reads on their bank statement."""
    identifier: str

    def cells(self) -> list[str]:
        """Return its row under `TRANSFER_COLUMNS`."""
        return [*self.payment, *(getattr(self.payee, name) for name in _OF_PAYEE), self.reference, self.identifier]


def transfers_of(payments: Sequence[Payment], roles: Sequence[str], payees: Payees, batch: Batch) -> list[Transfer]:
    """Return the transfers that pay these lines, without those of 0.00. Refuse every line that cannot be paid."""
    problems = Problems()
    transfers = []
    counts = Counter[tuple[str, str]]()
    for payment, role in zip(payments, roles, strict=True):
        if not Decimal(payment.payable):
            continue
        recipients = payees.of(payment.member, role)
        if not recipients:
            problems.add(
                f"{payees.file} has no row for {shown(payment.member)} with the role {role}, who is due a "
                f"{payment.kind} of {payment.payable}. Add the row, or pay the others first with --leave-out."
            )
            continue
        reference = f"{payment.kind.replace('_', ' ').capitalize()} {batch.period} {payment.member}"
        for payee, part in zip(recipients, _parts(payment, recipients), strict=True):
            counts[payment.member, payment.kind] += 1
            if not Decimal(part.payable):
                continue
            if not payee.iban and not payee.account:
                problems.add(
                    f"{payee.place}: {shown(payee.name)} is due {part.payable} for {shown(payment.member)}, and has "
                    "no account. Fill in the iban, or pay the others first with --leave-out."
                )
            identifier = batch.identifier(payment.member, payment.kind, counts[payment.member, payment.kind])
            transfers.append(Transfer(payment=part, payee=payee, reference=reference, identifier=identifier))
    if problems:
        raise problems.error()
    return transfers


def _parts(payment: Payment, payees: Sequence[Payee]) -> list[Payment]:
    """Divide a line among its payees, so that both of its figures add up."""
    amounts = divided(int(Decimal(payment.amount) * MONEY), payees)
    payables = divided(int(Decimal(payment.payable) * 100), payees)
    return [
        payment._replace(amount=money(amount), payable=cents_as_text(cents))
        for amount, cents in zip(amounts, payables, strict=True)
    ]

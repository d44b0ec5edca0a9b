"""Holds a SEPA credit transfer (pain.001) against the newest list of payments and the auditor's own payees.

It works out who is paid from the register alone, and also serves for a file that another program made from the list.
"""

import re
from collections import Counter, defaultdict
from decimal import Decimal
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from ledger.auditing.money import in_cents
from ledger.auditing.register.holds import RELEASED
from ledger.auditing.register.payments import CENT, Payment, list_file, read_list
from ledger.auditing.register.period import RegisterPeriod
from ledger.findings import Findings, NotChecked
from ledger.model.kinds import GONE
from simulator.auditing.known_inputs import KnownInputs
from simulator.auditing.own_files import BankFile
from simulator.errors import InputError
from simulator.inputs.payees import HEIR, MEMBER, SPOUSE, Payees, divided
from simulator.scenario import MONEY

_AMOUNT = re.compile(r"[0-9]{1,16}(\.[0-9]{1,2})?")


class _WithoutEntities(TreeBuilder):
    def doctype(self, name: str, pubid: str | None, system: str | None) -> None:
        raise ParseError("it has a DOCTYPE")


def read_bank_file(path: Path, payees: Payees) -> BankFile:
    """Read the transfers. Raises InputError for a file that is not of its kind."""
    parser = XMLParser(target=_WithoutEntities())
    try:
        parser.feed(path.read_bytes())
        document: Element = parser.close()
    except (OSError, ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} cannot be read as XML: {error}. Give the file that goes to the bank.") from None
    if document.find("{*}CstmrCdtTrfInitn") is None:
        raise InputError(f"{path} is no SEPA credit transfer (pain.001). Give the file that goes to the bank.")

    transfers = []
    for place, transfer in enumerate(document.iterfind(".//{*}CdtTrfTxInf"), 1):
        amount = transfer.find("{*}Amt/{*}InstdAmt")
        text = "" if amount is None else (amount.text or "").strip()
        if amount is None or amount.get("Ccy") != "EUR" or not _AMOUNT.fullmatch(text):
            raise InputError(f"{path}: transfer {place} has no amount in euros and cents. Ask for a sound file.")
        transfers.append((_bare(transfer.findtext("{*}CdtrAcct/{*}Id/{*}IBAN", "")), int(Decimal(text) * MONEY)))

    return BankFile(
        name=path.name,
        transfers=transfers,
        debited=sorted({_bare(each.text or "") for each in document.iterfind(".//{*}DbtrAcct/{*}Id/{*}IBAN")}),
        payees=payees,
    )


def _bare(iban: str) -> str:
    return "".join(iban.split()).upper()


def check_bank_file(inputs: KnownInputs, period: RegisterPeriod, findings: Findings) -> None:
    """Check that each account gets its part of the newest list, and no other account anything."""
    bank = inputs.own_files.bank
    if bank is None:
        raise NotChecked("--bank-file was not given")
    _follow_roles(bank, period)
    if not period.is_last:
        return
    evidence = inputs.evidence
    newest = evidence.replay.reader.first_terms.first_period.after(len(evidence.books))
    due = defaultdict[str, Counter[str]](Counter)
    payments = list(read_list(evidence.folder, list_file(newest)))
    leavers = {payment.member for payment in payments if payment.kind == "surrender"}
    for payment in payments:
        is_known = payment.member in period.held or payment.member in leavers  # An erasure takes the entries.
        has_died_unrecorded = payment.kind == RELEASED and not is_known
        role = HEIR if has_died_unrecorded else _role(bank, payment)
        payees = bank.payees.of(payment.member, role)
        if payees:
            for payee, cents in zip(payees, divided(payment.payable // CENT, payees), strict=True):
                due[payee.iban][payment.member] += cents * CENT
        elif payment.payable:
            found = f"no account with the role {role} in the payees file"
            findings.add(bank.name, f"paid for {payment.member}", in_cents(payment.payable), found)
    paid = Counter[str]()
    for account, amount in bank.transfers:
        paid[account] += amount

    for account, owed in due.items():
        what = f"paid for {', '.join(sorted(owed))} to {account or 'no IBAN'}"
        findings.compare(bank.name, what, in_cents(owed.total()), in_cents(paid.pop(account, 0)))
    for account, amount in paid.items():
        findings.add(bank.name, f"paid to {account or 'no IBAN'}", "nothing, as none is due there", in_cents(amount))
    total = in_cents(sum(amount for _, amount in bank.transfers))
    findings.note(f"{bank.name} takes {total} from {', '.join(bank.debited):.200}, for the list of {newest}.")
    evidence.not_proved["bank"] = "that the bank got this file, and only once"


def _follow_roles(bank: BankFile, period: RegisterPeriod) -> None:
    """Note who holds each account after a period, and which accounts a death has ended."""
    bank.widowed.difference_update(period.members("amendment"))
    bank.dead.difference_update(period.members("reinstatement"))
    bank.widowed.update(period.members("to_spouse"))
    for kind in ("death", "exit"):
        bank.dead.update(member for member in period.members(kind) if period.holding(member).state == GONE)


def _role(bank: BankFile, payment: Payment) -> str:
    """Return whose a line of the newest list is."""
    if payment.kind == "death_benefit" or payment.member in bank.dead:
        return HEIR
    return SPOUSE if payment.member in bank.widowed else MEMBER

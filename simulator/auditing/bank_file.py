"""Holds a SEPA credit transfer (pain.001) against the newest list of payments and the auditor's own payees.

It shares no code with what writes such a file, and so also serves for one that another program made from the list.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from ledger.auditing.money import in_cents
from ledger.auditing.register.payments import list_file, read_list
from ledger.findings import Findings, NotChecked
from simulator.auditing.known_inputs import KnownInputs
from simulator.auditing.own_files import BankFile
from simulator.errors import InputError
from simulator.inputs.files import FileLayout, FileOptions, read_layout
from simulator.inputs.members.columns import MEMBER_WORDS
from simulator.scenario import MONEY

_AMOUNT = re.compile(r"[0-9]{1,16}(\.[0-9]{1,2})?")
_PAYEES = FileLayout({"member": MEMBER_WORDS, "iban": ("IBAN",)}, ("member", "iban"), key="--payees")


class _WithoutEntities(TreeBuilder):
    def doctype(self, name: str, pubid: str | None, system: str | None) -> None:
        raise ParseError("it has a DOCTYPE")


@dataclass
class _Circle:
    """Members and accounts that belong together: heirs share a member, and two members may share an account."""

    members: set[str]
    accounts: set[str]


def read_bank_file(path: Path, payees: FileOptions) -> BankFile:
    """Read the transfers and the payees. Raises InputError for a file that is not of its kind."""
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

    columns = read_layout(payees, _PAYEES, Path())
    pairs = list(zip(columns.text("member", required=True), columns.text("iban"), strict=True))
    columns.check()
    return BankFile(
        name=path.name,
        transfers=transfers,
        debited=sorted({_bare(each.text or "") for each in document.iterfind(".//{*}DbtrAcct/{*}Id/{*}IBAN")}),
        payees=[(member, _bare(iban)) for member, iban in pairs if iban],
    )


def _bare(iban: str) -> str:
    return "".join(iban.split()).upper()


def check_bank_file(inputs: KnownInputs, findings: Findings) -> None:
    """Check that each member's accounts get what the list makes payable, and no other account anything."""
    bank = inputs.own_files.bank
    if bank is None:
        raise NotChecked("--bank-file was not given")
    evidence = inputs.evidence
    newest = evidence.replay.reader.first_terms.first_period.after(len(evidence.books))
    due = Counter[str]()
    for payment in read_list(evidence.folder, list_file(newest)):
        due[payment.member] += payment.payable
    paid = Counter[str]()
    for account, amount in bank.transfers:
        paid[account] += amount

    for circle in _circles(bank.payees):
        owed = sum(due.pop(member, 0) for member in circle.members)
        found = sum(paid.pop(account, 0) for account in circle.accounts)
        findings.compare(bank.name, f"paid for {', '.join(sorted(circle.members))}", in_cents(owed), in_cents(found))
    for account, amount in paid.items():
        findings.add(bank.name, f"paid to {account or 'no IBAN'}", "nothing, as no payee has it", in_cents(amount))
    for member, amount in (+due).items():
        findings.add(bank.name, f"paid for {member}", in_cents(amount), "no account in the payees file")
    total = in_cents(sum(amount for _, amount in bank.transfers))
    findings.note(f"{bank.name} takes {total} from {', '.join(bank.debited):.200}, for the list of {newest}.")
    evidence.not_proved["bank"] = (
        "that the bank got this file, and only once; or how a member's money is shared among their several accounts"
    )


def _circles(payees: list[tuple[str, str]]) -> Iterator[_Circle]:
    """Yield the smallest groups whose sums can be compared."""
    accounts_of = defaultdict[str, set[str]](set)
    members_of = defaultdict[str, set[str]](set)
    for member, account in payees:
        accounts_of[member].add(account)
        members_of[account].add(member)
    while accounts_of:
        circle = _Circle(members=set(), accounts=set())
        waiting = {next(iter(accounts_of))}
        while waiting:
            member = waiting.pop()
            circle.members.add(member)
            for account in accounts_of.pop(member):
                circle.accounts.add(account)
                waiting |= members_of.pop(account, set()) - circle.members
        yield circle

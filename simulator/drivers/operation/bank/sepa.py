"""Writes transfers as a SEPA credit transfer, pain.001.001.09. The same transfers and day give the same bytes."""

import datetime
import re
import unicodedata
from collections.abc import Iterator, Sequence
from decimal import Decimal
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from simulator.drivers.operation.bank.transfers import Transfer
from simulator.errors import InputError
from simulator.inputs.accounts import OUTSIDE_EEA, SEPA_LENGTHS
from simulator.inputs.files import shown
from simulator.inputs.files.problems import Problems
from simulator.inputs.payees import Sender

_LONGEST_NAME = 70
_LARGEST_AMOUNT = Decimal("999999999.99")
_NOT_ALLOWED = re.compile(r"[^A-Za-z0-9/?:().,'+ -]")
_SMALL_LETTERS = {
    "ä": "ae",
    "ö": "oe",
    "ü": "ue",
    "ß": "ss",
    "æ": "ae",
    "œ": "oe",
    "þ": "th",
    "ø": "o",
    "ł": "l",
    "đ": "d",
    "ð": "d",
    "ħ": "h",
    "\N{LATIN SMALL LETTER DOTLESS I}": "i",
}
_SPELLINGS = str.maketrans(
    {letter.upper(): plain.capitalize() for letter, plain in _SMALL_LETTERS.items() if len(letter.upper()) == 1}
    | _SMALL_LETTERS
    | {"&": "+", "_": "-", "\N{EN DASH}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'", '"': "'"}
)
"""For what is more than a plain letter with an accent."""


def credit_transfer(transfers: Sequence[Transfer], sender: Sender, day: datetime.date, identifier: str) -> str:
    """Return the file that has the bank make these transfers on a day. Refuse those that SEPA cannot make."""
    if not transfers:
        raise InputError("nothing is payable on this list, and a bank takes no empty file. There is nothing to send.")
    problems = Problems()
    for fault in _faults(transfers, sender):
        problems.add(fault)
    if problems:
        raise problems.error()

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True
    )
    environment.filters["text"] = _bank_text
    environment.filters["name"] = lambda name: _bank_text(name, _LONGEST_NAME)
    template = environment.from_string(files(__package__).joinpath("credit_transfer.xml").read_text("utf-8"))
    total = sum(Decimal(transfer.payment.payable) for transfer in transfers)
    return template.render(transfers=transfers, sender=sender, day=day, identifier=identifier, total=total)


def cut_names(transfers: Sequence[Transfer], sender: Sender) -> list[str]:
    """Return a warning for each name that is too long for a bank."""
    names = dict.fromkeys([sender.name, *(transfer.payee.name for transfer in transfers)])
    return [
        f"a bank takes {_LONGEST_NAME} characters of a name, so one is cut to {_bank_text(name, _LONGEST_NAME)!r}."
        for name in names
        if len(_in_plain_letters(name)) > _LONGEST_NAME
    ]


def _faults(transfers: Sequence[Transfer], sender: Sender) -> Iterator[str]:
    """Yield what a bank would refuse, each with its remedy."""
    in_latin = "Write it in Latin letters, as the bank has it."
    if not _can_be_spelled(sender.name + sender.town):
        yield f"the sender's name or town has letters that a bank does not take. {in_latin}"
    if sender.iban[:2] not in SEPA_LENGTHS:
        yield f"the sender's account {sender.iban} is outside SEPA. Give an --out that ends in .csv."
    countries = {sender.iban[:2], *(transfer.payee.iban[:2] for transfer in transfers)}
    if countries & OUTSIDE_EEA and not sender.town:
        yield (
            f"an account is in {min(countries & OUTSIDE_EEA)}, outside the EEA, so the bank needs the sender's "
            'address. Add town = "..." and country = "..." to the sender file.'
        )
    for payment, payee, _, _ in transfers:
        whose = f"{payee.place}: the payee of {shown(payment.member)}"
        if payee.iban[:2] not in SEPA_LENGTHS:
            yield f"{whose} has no IBAN of a SEPA country. Give one, or use --leave-out and pay them from a CSV list."
        if not _can_be_spelled(payee.name):
            yield f"{whose} is named {shown(payee.name)}, in letters that a bank does not take. {in_latin}"
        if Decimal(payment.payable) > _LARGEST_AMOUNT:
            yield f"{whose} is due more than {_LARGEST_AMOUNT:,}. Use --leave-out, and pay them in another way."


def _in_plain_letters(text: str) -> str:
    """Return a text with its umlauts spelled out, without accents, and with single blanks."""
    spelled = unicodedata.normalize("NFC", text).translate(_SPELLINGS)
    bare = "".join(part for part in unicodedata.normalize("NFKD", spelled) if not unicodedata.combining(part))
    return " ".join(bare.split())


def _can_be_spelled(name: str) -> bool:
    """Say whether a name has letters or digits, and loses none of them in the banks' character set."""
    letters = [character for character in _in_plain_letters(name) if character.isalnum()]
    return bool(letters) and "".join(letters).isascii()


def _bank_text(text: str, longest: int) -> str:
    """Return a text in the characters that every bank in SEPA takes. A point stands for any other."""
    return _NOT_ALLOWED.sub(".", _in_plain_letters(text))[:longest].rstrip()

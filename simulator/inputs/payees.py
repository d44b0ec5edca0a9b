"""Reads who is paid and written to, and who pays and writes. Nothing of this is kept in a pool's folder."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from simulator.errors import InputError
from simulator.inputs.accounts import bic_fault, compact, iban_fault
from simulator.inputs.files import Columns, FileLayout, file_options, read_layout, read_toml, shown, suggest
from simulator.inputs.members.columns import MEMBER_WORDS

MEMBER = "member"
SPOUSE = "spouse"
HEIR = "heir"
PAYER = "payer"
"""Whoever gets back what was paid in after the member's death."""
_ROLES = {
    MEMBER: ("Mitglied",),
    SPOUSE: ("widow", "widower", "partner", "Ehegatte", "Ehepartner", "Witwe", "Witwer"),
    HEIR: ("estate", "Erbe", "Erbin", "Nachlass"),
    PAYER: ("employer", "Arbeitgeber", "Beitragszahler"),
}
_LANGUAGES = {"en": ("English", "Englisch"), "de": ("German", "Deutsch")}
_WORDS = {
    "member": MEMBER_WORDS,
    "name": ("payee", "account holder", "full name", "Kontoinhaber", "Empfänger", "Zahlungsempfänger"),
    "iban": (),
    "bic": ("SWIFT", "SWIFT code"),
    "account": ("account number", "Kontonummer"),
    "street": ("Straße", "Strasse", "Straße und Hausnummer"),
    "postcode": ("postal code", "zip", "zip code", "PLZ", "Postleitzahl"),
    "town": ("city", "Ort", "Wohnort", "Stadt"),
    "country": ("Land",),
    "language": ("Sprache",),
    "role": ("Rolle",),
    "share": ("Anteil", "Erbteil", "Erbquote"),
    "birth_date": ("date of birth", "Geburtsdatum"),
}
_SHARE = re.compile(r"[0-9]{1,9}(\.[0-9]{1,20}|/[1-9][0-9]{0,8})?")
_FINEST_SHARE = 10**7
"""A workbook stores a third as 0.333333333333333, which is the third again with no larger denominator than this."""
_SENDER_TEXTS = ("name", "iban", "bic", "phone", "email", "town", "country")


@dataclass(frozen=True, kw_only=True)
class Payee:
    """A row of a payees file. What it does not say is empty."""

    member: str
    role: str
    name: str
    iban: str
    bic: str
    account: str
    """The number of an account that has no IBAN."""
    street: str
    postcode: str
    town: str
    country: str
    language: str
    share: Fraction
    """Of an heir, in proportion to the shares of the member's other heirs."""
    birth_date: date | None
    place: str
    """Where the row stands, for a message."""


@dataclass(frozen=True, kw_only=True)
class Payees:
    """A payees file, with what the user should know of how it was read."""

    file: str
    by_member_and_role: Mapping[tuple[str, str], list[Payee]]
    notes: list[str]
    warnings: list[str]

    def of(self, member: str, role: str) -> list[Payee]:
        """Return those who have this role for a member, in the file's order. Only heirs can be several."""
        return self.by_member_and_role.get((member, role), [])


@dataclass(frozen=True, kw_only=True)
class Sender:
    """The fund that pays and writes."""

    name: str
    iban: str = ""
    bic: str = ""
    address: tuple[str, ...] = ()
    phone: str = ""
    email: str = ""
    town: str = ""
    country: str = ""
    """These two are for the bank, which needs them apart from the address. Either both are given, or neither."""
    texts: Mapping[str, Any] = field(default_factory=dict)
    """The fund's own texts for its letters, which check them."""


def divided(cents: int, payees: Sequence[Payee]) -> list[int]:
    """Divide whole cents by the payees' shares. Spare cents go to the largest remainders, and then to the first."""
    whole = sum(payee.share for payee in payees)
    exact = [cents * payee.share / whole for payee in payees]
    parts = [int(part) for part in exact]
    by_remainder = sorted(range(len(parts)), key=lambda place: parts[place] - exact[place])
    for place in by_remainder[: cents - sum(parts)]:
        parts[place] += 1
    return parts


def read_payees(source: str | os.PathLike[str] | Mapping[str, Any], *, need_iban: bool = False) -> Payees:
    """Read a payees file, which may come with its options. With `need_iban` it must have that column."""
    required = ("member", "name", "iban") if need_iban else ("member", "name")
    columns = read_layout(file_options(source), FileLayout(_WORDS, required, key="--payees"), Path())
    columns.vouch_for_rows()
    cells: dict[str, Sequence[Any]] = {
        **{name: columns.text(name, required=True) for name in ("member", "name")},
        **{name: columns.text(name) for name in ("account", "street", "postcode", "town", "country")},
        "iban": _numbers(columns, "iban", iban_fault),
        "bic": _numbers(columns, "bic", bic_fault),
        "role": [role or MEMBER for role in _chosen(columns, "role", _ROLES)],
        "language": _chosen(columns, "language", _LANGUAGES),
        "share": _shares(columns),
        "birth_date": columns.dates("birth_date").astype("datetime64[D]").tolist(),
    }
    columns.check()

    groups: dict[tuple[str, str], list[Payee]] = {}
    for row in range(len(columns)):
        payee = Payee(**{name: column[row] for name, column in cells.items()}, place=columns.place(row))
        groups.setdefault((payee.member, payee.role), []).append(payee)
    for group in groups.values():
        if fault := _group_fault(group):
            columns.problems.add(f"{group[-1].place}: {fault}")
    columns.check()
    return Payees(file=columns.sheet.title, by_member_and_role=groups, notes=columns.notes, warnings=columns.warnings)


def _numbers(columns: Columns, name: str, fault_of: Callable[[str], str | None]) -> list[str]:
    """Return a column of IBANs or BICs, and note the faults of those that are given."""
    numbers = [compact(text) for text in columns.text(name)]
    faults = [fault_of(number) if number else None for number in numbers]
    columns.refuse(np.array([fault is not None for fault in faults], bool), lambda row: str(faults[row]))
    return numbers


def _chosen(columns: Columns, name: str, choices: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the choice that each cell's word stands for, or "" for an empty cell."""
    meanings = {word: place for place, choice in enumerate(choices) for word in (choice, *choices[choice])}
    by_place = dict(enumerate(choices))
    return [by_place.get(place, "") for place in columns.choice(name, meanings).tolist()]


def _shares(columns: Columns) -> list[Fraction]:
    """Return each row's share, exactly. An empty cell is the whole."""
    texts = columns.text("share")
    shares = [_share(text or "1") for text in texts]
    columns.refuse(
        np.array([not share for share in shares], bool),
        lambda row: f"share {shown(texts[row])} is no share above zero. Write it as 0.25, 25% or 1/4.",
    )
    return shares


def _share(text: str) -> Fraction:
    """Return the share that a text states, or zero if it states none."""
    number = "".join(text.split()).replace(",", ".").removesuffix("%")
    if not _SHARE.fullmatch(number):
        return Fraction(0)
    share = Fraction(number).limit_denominator(_FINEST_SHARE)
    return share / 100 if text.endswith("%") else share


def _group_fault(group: Sequence[Payee]) -> str | None:
    """Return the cause and the remedy if those who have one role for one member cannot share a payment."""
    first = group[0]
    if first.role != HEIR and len(group) > 1:
        return (
            f"{shown(first.member)} has a row with the role {first.role} already, in {first.place}. "
            "Remove one, or give it the role spouse or heir."
        )
    whole = sum(payee.share for payee in group)
    is_in_per_cent = whole == 100 and any(payee.share != 1 for payee in group)
    if whole == 1 or is_in_per_cent:
        return None
    if first.role != HEIR:
        return f"only heirs have a share, and this row has the role {first.role}. Empty the cell, or write heir."
    return (
        f"the shares of the heirs of {shown(first.member)} add up to {float(whole):.10g}, and not to 1. "
        "Give each heir a share, as in 0.25, 25% or 1/3."
    )


def read_sender(path: str | os.PathLike[str], *, need_iban: bool = False) -> Sender:
    """Read a sender file. With `need_iban` it must name the account that pays."""
    keys, origin = read_toml(Path(path))
    known = (*_SENDER_TEXTS, "address", "texts")
    for key, value in keys.items():
        if key not in known:
            raise InputError(f"{origin.place(key)}: the key is unknown. {suggest(key, known)}")
        if key in _SENDER_TEXTS and not isinstance(value, str):
            raise InputError(f'{origin.place(key)}: this must be a text. Write {key} = "...".')
    texts = {key: keys.get(key, "").strip() for key in _SENDER_TEXTS}
    for key in ("name", "iban") if need_iban else ("name",):
        if not texts[key]:
            raise InputError(f'{origin.name} has no {key}. Add the line {key} = "...", above any [table].')
    for key, fault_of in (("iban", iban_fault), ("bic", bic_fault)):
        texts[key] = compact(texts[key])
        if texts[key] and (fault := fault_of(texts[key])):
            raise InputError(f"{origin.place(key)}: {fault}")
    texts["country"] = texts["country"].upper()
    if (texts["town"] or texts["country"]) and not (texts["town"] and re.fullmatch("[A-Z]{2}", texts["country"])):
        raise InputError(f'{origin.name}: a bank needs the town with the country\'s two letters, as in country = "DE".')

    address = keys.get("address", [])
    lines = address.splitlines() if isinstance(address, str) else address
    if not isinstance(lines, list) or not all(isinstance(line, str) for line in lines):
        raise InputError(f'{origin.place("address")}: write it as address = ["Parkweg 1", "50667 Köln"].')
    if not isinstance(keys.get("texts", {}), dict):
        raise InputError(f"{origin.place('texts')}: write the texts under a heading such as [texts.en].")
    return Sender(**texts, address=tuple(filter(None, map(str.strip, lines))), texts=keys.get("texts", {}))

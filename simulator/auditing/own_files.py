"""Reads the auditor's own copies of the members and events files that an operated pool was given after its start."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ledger.auditing.register.trail import KnownDates
from simulator.drivers.operation.members import with_first_options
from simulator.errors import InputError
from simulator.inputs.facts.rows import EventRows, read_events
from simulator.inputs.files import ABSENT, FileOptions
from simulator.inputs.load import start_reading
from simulator.inputs.members.amounts import read_capital
from simulator.inputs.members.benefits import read_death_benefits, read_shares
from simulator.inputs.members.lives import AGE_KEYS, first_january, read_sexes
from simulator.inputs.members.rows import open_members
from simulator.inputs.members.sexes import SEXES
from simulator.inputs.payees import Payees
from simulator.inputs.reading import Reading
from simulator.scenario import Scenario
from simulator.scenario.facts import KINDS, Event
from simulator.scenario.limits import FIRST_YEAR, LAST_YEAR, MAX_AGE, MAX_MEMBERS
from simulator.scenario.names import Names


class Entrant(NamedTuple):
    """What a members file says of someone who enters later. None stands for what it does not say."""

    capital: int | None
    age: int | None
    birth_year: int | None
    sex: str
    table: str
    pricing_table: str
    """These three may be empty."""
    death_benefit: float
    spouse_share: float
    has_spouse: bool
    """Whether the row has a spouse's age or birth, and no date of their death."""


class Fact(NamedTuple):
    """A fact as the register should have it. A date or an amount of 0 is one that is not known."""

    kind: str
    member: str
    date: int
    amount: int
    share: int = 0
    """The part of the member's capital that leaves, in fixed point."""


@dataclass(kw_only=True)
class BankFile:
    """A file for the bank, with the auditor's payees."""

    name: str
    transfers: list[tuple[str, int]]
    """The IBAN and the millionths of each."""
    debited: list[str]
    payees: Payees
    widowed: set[str] = field(default_factory=set)
    dead: set[str] = field(default_factory=set)
    """These two are the members whose spouse is paid, and those whose heirs are, as far as the audit has read."""


@dataclass
class OwnFiles:
    """All that the auditor's later files say. None stands for a kind of file that was not given."""

    entrants: dict[str, Entrant] | None = None
    facts: list[Fact] | None = None
    bank: BankFile | None = None
    reading: Reading | None = None
    """The keys and tables of the auditor's scenario."""
    booked: list[Fact] = field(default_factory=list)
    """The register's entries of the same kinds, as far as the audit has read."""
    erased_kinds: set[str] = field(default_factory=set)
    started_afresh: set[str] = field(default_factory=set)
    """These two are the kinds of which entries were erased, and the living members who lost their entries."""

    @property
    def dates(self) -> KnownDates:
        """The dates of the deaths and surrenders, for entries that have none. Of several, the first is taken."""
        endings = [fact for fact in self.facts or () if fact.kind in ("death", "spouse_death", "surrender")]
        return {(fact.kind, fact.member): fact.date for fact in reversed(endings) if fact.date}


def read_own_files(own: Scenario | None, members: Sequence[FileOptions], events: Sequence[FileOptions]) -> OwnFiles:
    """Read the files as a settlement would. Raises InputError for one that cannot be read."""
    if not (members or events):
        return OwnFiles()
    if own is None:
        raise InputError("--members and --events go on from the pool's first members. Give those with --scenario.")
    reading = start_reading(own.document) if own.document else None
    first_options = reading.keys.pool.members if reading else None
    names = own.members.names
    entrants: dict[str, Entrant] = {}
    for source in members:
        entrants |= _entrants_in(with_first_options(source, first_options), names)
        names = Names([*own.members.names, *entrants])
    facts = []
    for source in events:
        rows = read_events(source, Path(), names, dated=False, key="--events")
        try:
            rows.columns.check()
        except InputError as fault:
            raise InputError(f"{fault}\nAn events file may name only those of --scenario and --members.") from None
        facts += _facts_in(rows)
    return OwnFiles(entrants=entrants if members else None, facts=facts if events else None, reading=reading)


def _entrants_in(source: FileOptions, known: Names) -> dict[str, Entrant]:
    """Return those whom a file names for the first time."""
    columns = open_members(source, Path(), known)
    names = columns.text("member", required=True)
    counts = columns.whole("count", 0, MAX_MEMBERS).tolist()
    capital = read_capital(columns).tolist()
    has_pension = columns.filled("pension").tolist()
    ages = columns.whole("age", 0, MAX_AGE).tolist()
    births = columns.dates("birth_date")
    stated_years = columns.whole("birth_year", FIRST_YEAR - MAX_AGE, LAST_YEAR)
    birth_years = np.where(np.isnat(births), stated_years, first_january(births)).tolist()
    columns.clear("sex", columns.filled("table"))  # A table outranks the sex.
    codes_of_sex = read_sexes(columns, "").tolist()
    sexes = [dict(enumerate(SEXES)).get(code, "") for code in codes_of_sex]
    tables = columns.text("table")
    pricing_tables = columns.text("pricing_table")
    death_benefits = read_death_benefits(columns).tolist()
    spouse_shares = read_shares(columns, "spouse_share").tolist()
    has_spouse = columns.filled(*(f"spouse_{key}" for key in AGE_KEYS)) & ~columns.filled("spouse_death_date")
    columns.check()

    entrants: dict[str, Entrant] = {}
    for row, name in enumerate(names):
        entrant = Entrant(
            capital=None if has_pension[row] and not capital[row] else capital[row],
            age=None if ages[row] == ABSENT else ages[row],
            birth_year=None if birth_years[row] == ABSENT else birth_years[row],
            sex=sexes[row],
            table=tables[row],
            pricing_table=pricing_tables[row],
            death_benefit=death_benefits[row],
            spouse_share=spouse_shares[row],
            has_spouse=bool(has_spouse[row]),
        )
        numbered = [name] if counts[row] in (ABSENT, 1) else [f"{name}-{place + 1}" for place in range(counts[row])]
        entrants |= dict.fromkeys(numbered, entrant)
    is_new = known.numbers(list(entrants)) < 0
    return {name: entrant for (name, entrant), new in zip(entrants.items(), is_new, strict=True) if new}


def _facts_in(rows: EventRows) -> list[Fact]:
    """Return the entries that the rows make. Those that the pool works out itself, or that are erased, are left out."""
    facts = []
    for row, member in enumerate(rows.names.take(rows.member)):
        event = Event(rows.event[row])
        kind = KINDS[event]
        if kind.entry is None or kind.derived or kind.erasable:
            continue
        amount = 0 if rows.amount is None else int(rows.amount[row])
        entry = "contribution_back" if amount < 0 else kind.entry
        fact = Fact(kind=entry, member=member, date=int(rows.date[row]), amount=abs(amount))
        facts.append(fact._replace(share=0 if rows.share is None else int(rows.share[row])))
        if kind.has_recipient and rows.to is not None:
            facts.append(fact._replace(kind="split_in", member=rows.names[int(rows.to[row])]))
    return facts
